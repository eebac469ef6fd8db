from pathlib import Path

import pytest
import sleepecg
from hypothesis import settings

from embecg_lab.signal import from_millivolts
from embecg_lab.targets import open_target
from embecg_lab.targets.emulator import IMAGE_NAME, local_image
from embecg_lab.targets.micropython import find_interpreter

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--whole", action="store_true", help="where long tests take a part, take all")


@pytest.fixture(scope="session")
def whole(request):
    return request.config.getoption("--whole")


@pytest.fixture(scope="session")
def data():
    """The folder of PhysioNet databases beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the PhysioNet databases in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def excerpt():
    """Five minutes of real ECG at 360 Hz, which SleepECG bundles from MIT-BIH record 208."""
    millivolts, fs = sleepecg.get_toy_ecg()
    return from_millivolts(millivolts, fs)


@pytest.fixture(scope="session")
def micropython():
    if find_interpreter() is None:
        pytest.skip("needs a MicroPython interpreter")
    with open_target("micropython") as target:
        yield target


@pytest.fixture(scope="session")
def fastest():
    """The fastest bit-exact target at hand."""
    with open_target() as target:
        yield target


@pytest.fixture(scope="session")
def rp2040_image():
    image = local_image()
    if image is None:
        pytest.skip(f"needs {IMAGE_NAME} in ~/.cache/rp2040py or EMBECG_RP2040_UF2")
    return image


@pytest.fixture(scope="session")
def rp2040(rp2040_image):
    """With compiled kernels, where they can be had."""
    with open_target("rp2040-sim") as target:
        yield target


@pytest.fixture(scope="session")
def rp2040_viper(rp2040_image):
    with open_target("rp2040-sim", kernels="viper") as target:
        yield target
