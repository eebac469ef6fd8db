"""The driver alone against the simulated chip, and the objections of that chip."""

import ast
import importlib.util
import sys
from pathlib import Path
from unittest import mock

import pytest

from embecg_board import settings
from embecg_lab.virtual.chip import Chip
from embecg_lab.virtual.standin import Namespace, World

SOURCE = Path(settings.__file__).with_name("ads1292.py")
PINS = settings.defaults("pico")["pins"]
EXTREMES = [0, 1, -1, 2**23 - 1, -(2**23), 0x123456, -0x654321]


class Rig:
    def __init__(self, **options):
        self.chip = Chip((list(range(9999)), EXTREMES), 500, **options)
        self.world = World(self.chip, PINS)
        modules = self.world.modules() | {"micropython": Namespace(const=int)}
        spec = importlib.util.spec_from_file_location("ads1292", SOURCE)
        self.module = importlib.util.module_from_spec(spec)
        code = spec.loader.get_code("ads1292")
        with mock.patch.dict(sys.modules, time=modules["time"], micropython=modules["micropython"]):
            exec(code, vars(self.module))
        self.pins = {name: modules["machine"].Pin(PINS[name]) for name in PINS if name != "spi"}
        self.spi = modules["machine"].SPI(0)

    def driver(self, wires=("cs", "drdy", "reset", "start")):
        return self.module.ADS1292(self.spi, *(self.pins[name] for name in wires))

    def started(self, *arguments, **options):
        driver = self.driver()
        driver.configure(*arguments, **options)
        driver.start()
        return driver

    def inject(self, fault):
        self.chip.inject(fault, self.world.now)

    def send(self, *message, hz=1_000_000, mode=1, hold_us=10):
        """Past the driver."""
        self.spi.init(hz, mode >> 1, mode & 1)
        answer = bytearray(len(message))
        self.pins["cs"](0)
        self.spi.write_readinto(bytes(message), answer)
        self.world.spend(hold_us)
        self.pins["cs"](1)
        self.world.spend(10)
        return answer


@pytest.fixture
def rig():
    return Rig()


def test_the_driver_needs_no_other_file():
    tree = ast.parse(SOURCE.read_text())
    names = {getattr(node, "module", None) or node.names[0].name for node in tree.body
             if isinstance(node, ast.Import | ast.ImportFrom)}  # fmt: skip
    assert names == {"time", "micropython"}


@pytest.mark.parametrize("part", ["ADS1291", "ADS1292", "ADS1292R"])
@pytest.mark.parametrize("wires", [("cs", "drdy"), ("cs", "drdy", "reset", "start")])
def test_each_part_starts_within_the_datasheet(part, wires):
    rig = Rig(part=part, clock_error=-0.015, resp_defaults=(2, 5) if len(wires) == 2 else (0, 2))
    driver = rig.driver(wires)
    driver.self_test()
    driver.configure(lead_off=(1,), rld=(1,))
    driver.start()
    samples = [driver.read() for _ in range(14)]
    first = samples[0][1]
    two = [0] * 7 if part == "ADS1291" else EXTREMES
    assert samples == [[0, i, two[i % 7]] for i in range(first, first + 14)]
    assert (driver.part, rig.chip.violations) == (part, [])


@pytest.mark.parametrize(
    ("options", "registers"),
    [
        ({}, "02 a0 10 00 00 00 00 00 02 07 00"),
        ({"rate": 125, "gain": (4, 12), "rld": (2,), "lead_off": (2,)},
         "00 e0 10 40 60 2c 0c 00 02 07 00"),
        ({"rate": 8000, "mux": "test", "rld": (1, 2)}, "06 a3 10 05 05 2f 00 00 02 07 00"),
        ({"reference_mv": 4033, "lead_off": (1, 2), "lead_off_na": 6000, "lead_off_percent": 70},
         "02 f0 f8 00 00 00 0f 00 02 07 00"),
        ({"respiration": True, "gain": (4, 6)}, "02 a0 10 40 00 00 00 00 ea 03 00"),
        ({"respiration": True, "respiration_khz": 64, "respiration_degrees": 135},
         "02 a0 10 00 00 00 00 00 da 07 00"),
    ],
)  # fmt: skip
def test_options_give_the_datasheets_registers(rig, options, registers):
    rig.started(**options).read()
    assert rig.chip.registers[1:].hex(" ") == registers
    assert rig.chip.violations == []


@pytest.mark.parametrize(
    "options", [{"rate": 360}, {"gain": 5}, {"mux": "ecg"}, {"rld": (3,)}, {"lead_off_na": 7}]
)
def test_a_wrong_option_changes_nothing(rig, options):
    driver = rig.driver()
    before = bytes(rig.chip.registers)
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be one of"):
        driver.configure(**options)
    assert rig.chip.registers == before


def test_the_test_signal_is_a_square_wave_of_a_millivolt(rig):
    driver = rig.started(125, 12, "test")
    assert {driver.read()[2] for _ in range(125)} == {-41943, 41943}


def test_calibration_removes_the_offset():
    rig = Rig(offset_uv=100)
    driver = rig.started(mux="shorted")
    assert driver.read()[1] == 2080
    driver.stop()
    driver.calibrate_offset()
    driver.start()
    assert (driver.read()[1], rig.chip.violations) == (0, [])


def test_standby_and_the_order_of_calls(rig):
    driver = rig.started()
    with pytest.raises(OSError, match="call stop"):
        driver.read_register(1)
    driver.standby()
    assert rig.chip.next_conversion is None
    with pytest.raises(OSError, match="call start"):
        driver.read()
    driver.wake()
    driver.start()
    assert driver.read()[1] > 0
    assert rig.chip.violations == []


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("miso_low", "ID reads 00, 00, 00: check power, CS, SCK and MISO"),
        ("miso_high", "ID reads ff, ff, ff: check power"),
        ("noisy_bus", "noisy, too fast or not in SPI mode 1"),
        ("deaf", "stays in RDATAC"),
        ("logic_level", "3.3 V logic jumper"),
        ("pwdn_low", "PWDN is high"),
        ("drdy_cut", "DRDY never falls"),
        ("lead_off_unset", "LOFF_SENS reads 00 after 0c was written"),
    ],
)
def test_a_wiring_fault_is_named(rig, fault, message):
    rig.inject(fault)
    with pytest.raises(OSError, match=message):
        rig.started(lead_off=(2,))


@pytest.mark.parametrize(("hz", "phase"), [(4_000_000, 1), (500_000, 0)])
def test_a_bus_that_is_too_fast_or_in_the_wrong_mode_is_named(rig, hz, phase):
    rig.spi.init(hz, 0, phase)
    rig.spi.init = lambda **ignored: None
    with pytest.raises(OSError, match="too fast or not in SPI mode 1"):
        rig.driver()


def test_a_16_bit_sibling_is_named():
    with pytest.raises(OSError, match="16-bit"):
        Rig(part="ADS1192").driver()


def test_rdatac_that_is_lost_at_the_start_is_sent_again(rig):
    rig.inject("rdatac_lost")
    driver = rig.started()
    assert driver.read()[1] > 4
    rig.inject("rdatac_lost")
    with pytest.raises(OSError, match="all zero"):
        driver.read()


def test_a_frame_out_of_step_is_skipped_and_counted(rig):
    driver, sample = rig.started(), [0, 0, 0]
    rig.inject("stale_byte")
    assert (driver.read_into(sample), sample) == (1, [0, 2, -1])


@pytest.mark.parametrize(("watched", "bits"), [((), 0), ((2,), 0b100), ((1, 2), 0b101)])
def test_an_open_electrode_rails_and_is_reported_where_watched(rig, watched, bits):
    driver = rig.started(lead_off=watched)
    rig.inject("electrode_off")
    assert driver.read() == [bits, 2**23 - 1, 2**23 - 1]


@pytest.mark.parametrize(("watched", "stray"), [((), 0b11111), ((2,), 0b10011), ((1,), 0b11100)])
def test_lead_off_bits_that_are_not_sensed_are_ignored(watched, stray):
    rig = Rig(stray_lead_off=0b11111)
    driver = rig.started(lead_off=watched)
    assert driver.read()[0] == 0
    driver.stop()
    assert driver.read_register(8) == stray  # the chip itself does set them


def test_the_chip_objects_to_an_early_reset_and_to_floating_gpios(rig):
    for level in (0, 1):
        rig.world.spend(900_000 if level == 0 else 20)
        rig.pins["reset"](level)
    driver = rig.driver()
    driver.configure()
    driver.write_register(11, 0x0C)
    driver.start()
    assert rig.chip.violations == ["reset before power-up", "converting with a GPIO that floats"]


def test_the_chip_powers_up_in_rdatac(rig):
    assert rig.send(0x20, 0, 0).hex() == "c06000"
    assert rig.chip.violations == ["register access in RDATAC"]


@pytest.mark.parametrize(
    ("message", "how", "violation"),
    [
        ((0x20, 0, 0), {"hz": 2_000_000}, "too fast for a register"),
        ((0x11,), {"mode": 0}, "not mode 1"),
        ((0x11,), {"hold_us": 2}, "CS rose too soon"),
        ((0x41, 0), {}, "middle of a command"),
        ((0x42, 0, 0x20), {}, "20 may not be written"),
        ((0x41, 0, 0x07), {}, "07 may not be written"),
        ((0x06, 0x11), {}, "came too soon"),
        ((0x04, 0, 0x08), {}, "only WAKEUP"),
        ((0x10, 0, 0x08), {}, "08 in RDATAC"),
        ((0x1A,), {}, "without CALIB_ON"),
        ((0x08,), {}, "without a reference"),
    ],
)
def test_the_chip_objects(rig, message, how, violation):
    rig.send(0x11)
    assert rig.chip.violations == []
    rig.send(*message, **how)
    rig.world.spend(20_000)
    assert violation in rig.chip.violations[0]


def test_the_chip_keeps_the_datasheets_time_and_tears_a_late_read(rig):
    rig.started().stop()
    rig.send(0x08)
    assert rig.chip.next_conversion - rig.world.now == pytest.approx(8031, abs=25)
    rig.send(0x10)
    rig.world.spend(rig.chip.next_conversion + 1960 - rig.world.now)
    frame = rig.send(*bytes(9))
    assert (frame[0], frame.count(0xC0), rig.chip.torn_reads) == (0xC0, 2, 1)
