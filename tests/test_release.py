"""What a stranger installs works outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, ROOT]
    subprocess.run(command, check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_four_packages_a_licence_and_types(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    packages = {name.split("/")[0] for name in names if ".dist-info/" not in name}
    assert packages == {"embecg", "embecg_board", "embecg_lab", "embecg_ref"}
    assert {f"{package}/py.typed" for package in packages} <= set(names)
    assert any(name.endswith("/LICENSE") for name in names)


def test_the_wheel_runs_outside_the_checkout(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def run(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment)

    assert run("-c", "import embecg_board; print(embecg_board.__file__)").startswith(
        bytes(tmp_path)
    )
    run("-m", "embecg_lab", "synth", "--seconds", "10", "--out-dir", "in")
    (record,) = (tmp_path / "in").glob("*.hea")
    run("-m", "embecg_lab", "analyze", record, "--out-dir", "out")
    run("-m", "embecg_lab", "report", record, "--out", "report.html")
    run("-m", "embecg_lab", "build", "--board", "esp32", "--out-dir", "board")
    found, truth = (tmp_path / name for name in ("out/synth.csv", "in/synth-truth.csv"))
    assert len(found.read_text().splitlines()) == len(truth.read_text().splitlines()) > 10
    assert (tmp_path / "board" / "main.py").is_file()
    assert (tmp_path / "board" / "lib" / "embecg" / "pipeline.mpy").is_file()
