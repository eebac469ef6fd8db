"""Driver for the ADS1291, ADS1292 and ADS1292R. This file needs no other.

    chip = ADS1292(SPI(0), cs=Pin(17), drdy=Pin(20), reset=Pin(22), start=Pin(21))
    chip.configure(rate=500, gain=6)
    chip.start()
    lead_off, one, two = chip.read()

A wrong option raises ValueError; a chip that misbehaves raises OSError with the likely cause.
The chip needs a bus of its own, because any clock on it clears DRDY.
"""

import time

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import SPI, Pin

_WAKEUP = const(0x02)
_STANDBY = const(0x04)
_RESET = const(0x06)
_START = const(0x08)
_STOP = const(0x0A)
_RDATAC = const(0x10)
_SDATAC = const(0x11)
_OFFSETCAL = const(0x1A)
_RREG = const(0x20)
_WREG = const(0x40)

_ID = const(0)
_CONFIG2 = const(2)
_RLD_SENS = const(6)
_LOFF_SENS = const(7)
_RESP2 = const(10)
_CALIB_ON = const(0x80)

# For each register: its name, and the bits that read back as they were written.
_REGISTERS = (
    ("ID", 0x00), ("CONFIG1", 0xFF), ("CONFIG2", 0xFF), ("LOFF", 0xFF), ("CH1SET", 0xFF),
    ("CH2SET", 0xFF), ("RLD_SENS", 0xFF), ("LOFF_SENS", 0xFF), ("LOFF_STAT", 0x40),
    ("RESP1", 0xFF), ("RESP2", 0xFF), ("GPIO", 0x0C),
)  # fmt: skip
_PARTS = {0x52: "ADS1291", 0x53: "ADS1292", 0x73: "ADS1292R"}

# An option's place in its tuple is its code.
_RATES = (125, 250, 500, 1000, 2000, 4000, 8000)
_GAINS = (6, 1, 2, 3, 4, 8, 12)
_REFERENCES_MV = (2420, 4033)
_LEAD_OFF_NA = (6, 22, 6000, 22000)
_LEAD_OFF_PERCENT = (95, 92.5, 90, 87.5, 85, 80, 75, 70)
_RESPIRATION_KHZ = (32, 64)
_INPUTS = (
    "electrodes", "shorted", "rld", "supply", "temperature", "test",
    "rld-positive", "rld-negative", "rld-both", "in3",
)  # fmt: skip

_REGISTER_HZ = const(500_000)  # at most twice the chip's 512 kHz clock
_DECODE_US = const(9)  # four of its cycles, with the oscillator at its slowest
_POWER_UP_MS = const(1000)  # as in TI's flow chart
_REFERENCE_MS = const(100)
_CALIBRATION_SAMPLES = const(32)
_TEST_COUNTS = const(20972)  # at gain 6, to within 2 %
_TRIES = const(3)


def _code(name: str, value: "Any", choices: "tuple[Any, ...]") -> int:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value}")
    return choices.index(value)


def _codes(name: str, value: "Any", choices: "tuple[Any, ...]") -> list[int]:
    """For both channels, from one value or a pair."""
    pair = value if isinstance(value, (tuple, list)) and len(value) == 2 else (value, value)
    return [_code(name, one, choices) for one in pair]


class ADS1292:
    """Resets and identifies the chip. Without `reset`, tie PWDN high; without `start`, START low.

    `baudrate` is for samples; registers are always accessed slowly.
    """

    def __init__(
        self,
        spi: "SPI",
        cs: "Pin",
        drdy: "Pin",
        reset: "Pin | None" = None,
        start: "Pin | None" = None,
        baudrate: int = 4_000_000,
    ) -> None:
        if not 100_000 <= baudrate <= 15_000_000:
            raise ValueError(f"the SPI clock must be from 100 kHz to 15 MHz, not {baudrate} Hz")
        self.spi = spi
        self.drdy = drdy
        self._cs = cs
        self._reset = reset
        self._baudrate = baudrate
        self._frame = bytearray(9)
        cs.init(cs.OUT, value=1)
        drdy.init(drdy.IN, drdy.PULL_UP)  # so that a loose wire is silent
        if start:
            start.init(start.OUT, value=0)  # conversions are started by command
        if reset:
            reset.init(reset.OUT, value=1)
        time.sleep_ms(_POWER_UP_MS)
        self.reset()

    def reset(self) -> None:
        """Return to the defaults, stopped, and set `part` from the chip's ID."""
        self._use_registers()
        if self._reset:
            self._reset(0)
            time.sleep_us(20)  # milliseconds would power it down
            self._reset(1)
            time.sleep_ms(1)
        self._command(_SDATAC)
        self._command(_RESET)
        time.sleep_ms(1)
        self._rate = 500
        self.part = self._identify()

    def configure(
        self,
        rate: int = 500,
        gain: "int | tuple[int, int]" = 6,
        mux: "str | tuple[str, str]" = "electrodes",
        *,
        reference_mv: int = 2420,
        rld: "tuple[int, ...]" = (),
        lead_off: "tuple[int, ...]" = (),
        lead_off_na: int = 6,
        lead_off_percent: float = 95,
        test_square: bool = True,
        respiration: bool = False,
        respiration_khz: int = 32,
        respiration_degrees: float = 112.5,
    ) -> None:
        """Write every register and read it back. `gain` and `mux` are one value or a pair.

        `rld` and `lead_off` list the channels that drive the right leg and that are watched. The
        "test" input is 1 Hz or DC, of the reference over 2400. Respiration takes channel 1.
        """
        self._require_stopped()
        gains, inputs = _codes("gain", gain, _GAINS), _codes("mux", mux, _INPUTS)
        channels = [gains[0] << 4 | inputs[0], gains[1] << 4 | inputs[1]]
        if self.part == "ADS1291":
            channels[1] = 0x81  # off and shorted
        reference = 0xA0 | _code("reference_mv", reference_mv, _REFERENCES_MV) << 4
        config2 = reference | (0x40 if lead_off else 0)
        if "test" in (_INPUTS[inputs[0]], _INPUTS[inputs[1]]):
            config2 |= 3 if test_square else 2
        threshold = _code("lead_off_percent", lead_off_percent, _LEAD_OFF_PERCENT)
        resp1, resp2 = 0x02, 0x07
        if respiration:
            if self.part != "ADS1292R":
                raise ValueError(f"respiration needs an ADS1292R, and this is an {self.part}")
            fast = _code("respiration_khz", respiration_khz, _RESPIRATION_KHZ)
            phases = tuple(11.25 * step for step in range(0, 16, 1 + fast))
            resp1 = 0xC2 | _code("respiration_degrees", respiration_degrees, phases) << 2
            resp2 = 0x03 | fast << 2
        values = (
            _code("rate", rate, _RATES),
            config2,
            threshold << 5 | 0x10 | _code("lead_off_na", lead_off_na, _LEAD_OFF_NA) << 2,
            channels[0],
            channels[1],
            (0x20 if rld else 0) | self._inputs_of("rld", rld),
            self._inputs_of("lead_off", lead_off),
            0x00,
            resp1,
            resp2,
            0x00,  # both GPIOs drive low, for as inputs they must not float
        )
        if 72 * rate * 2 > self._baudrate:
            raise ValueError(f"{rate} samples a second need an SPI clock of {144 * rate} Hz")
        if self.read_register(_CONFIG2) & 0xB0 != reference:
            self.write_register(_CONFIG2, reference)
            time.sleep_ms(_REFERENCE_MS)
        for address, value in enumerate(values, 1):
            self.write_register(address, value)
        self._rate = rate

    def calibrate_offset(self) -> None:
        """Null the amplifiers' offset. Repeat it after every `configure`."""
        self.write_register(_RESP2, self.read_register(_RESP2) | _CALIB_ON)
        self._command(_START)
        self._command(_OFFSETCAL)
        time.sleep_ms(_CALIBRATION_SAMPLES * 1000 // self._rate)  # TI gives no duration
        self._command(_STOP)

    def self_test(self) -> None:
        """Measure the test signal against the shorted input. Call `configure` afterwards."""
        levels = []
        for mux in ("shorted", "test"):
            self.configure(500, 6, mux, test_square=False)
            self.start()
            levels.append(self.read())
            self.stop()
        for channel in (1,) if self.part == "ADS1291" else (1, 2):
            step = abs(levels[1][channel] - levels[0][channel])
            if abs(step - _TEST_COUNTS) > _TEST_COUNTS // 20:
                raise OSError(
                    f"ADS1292 test signal on channel {channel} is {step} counts, "
                    f"not {_TEST_COUNTS}: check the analog supply"
                )

    def start(self) -> None:
        """Convert without pause. Reads the first sample, to be sure of those that follow.

        Sets `sensed` to the lead-off bits that mean something: an unused input may set any other.
        """
        self.sensed = self.read_register(_LOFF_SENS) & 0x0F | self.read_register(_RLD_SENS) & 0x10
        for _ in range(_TRIES):
            # The first sample takes four periods, so RDATAC cannot run into an update.
            self._command(_START)
            self._command(_RDATAC)
            self.spi.init(baudrate=self._baudrate)
            self._cs(0)
            self._running = True
            if self._read_frame():
                return
            self.stop()
        raise self._bad_frames()

    def stop(self) -> None:
        self._use_registers()
        self._command(_SDATAC)
        self._command(_SDATAC)  # the first is lost if it meets an update
        self._command(_STOP)
        time.sleep_ms(1000 // self._rate + 1)  # the running conversion still ends

    def standby(self) -> None:
        """Save power until `wake`."""
        self.stop()
        self._command(_STANDBY)

    def wake(self) -> None:
        self._command(_WAKEUP)

    def read(self) -> list[int]:
        """Wait for a sample: [lead-off bits, channel 1, channel 2], the channels in counts."""
        sample = [0, 0, 0]
        self.read_into(sample)
        return sample

    def read_into(self, sample: "Any") -> int:
        """As `read`, without allocating. Returns how many bad frames it had to skip.

        The lead-off bits are, from bit 0: IN1P, IN1N, IN2P, IN2N, RLD. Those not sensed are 0.
        """
        if not self._running:
            raise OSError("the ADS1292 is stopped: call start() first")
        frame = self._frame
        for skipped in range(_TRIES):
            if self._read_frame():
                sample[0] = (frame[0] << 1 | frame[1] >> 7) & self.sensed
                sample[1] = ((frame[3] ^ 0x80) << 16 | frame[4] << 8 | frame[5]) - 0x800000
                sample[2] = ((frame[6] ^ 0x80) << 16 | frame[7] << 8 | frame[8]) - 0x800000
                return skipped
            self.realign()
        raise self._bad_frames()

    def realign(self) -> None:
        """Reset the chip's serial logic after a bad frame. Safe in a hard interrupt."""
        self._deselect()
        self._cs(0)

    def read_register(self, address: int) -> int:
        self._require_stopped()
        _code("address", address, tuple(range(len(_REGISTERS))))
        return self._transfer(bytearray((_RREG | address, 0, 0)))[2]

    def write_register(self, address: int, value: int) -> None:
        """Write, and check by reading back."""
        self._require_stopped()
        _code("address", address, tuple(range(1, len(_REGISTERS))))
        name, kept = _REGISTERS[address]
        for _ in range(_TRIES):
            self._transfer(bytearray((_WREG | address, 0, value)))
            found = self.read_register(address)
            if not (found ^ value) & kept:
                return
        raise OSError(
            f"ADS1292 {name} reads {found:02x} after {value:02x} was written: "
            "check MOSI and the supply, and shorten the wires"
        )

    def _identify(self) -> str:
        for _ in range(_TRIES):
            self._command(_SDATAC)
            answers = [bytes(self._transfer(bytearray((_RREG | _ID, 0, 0)))) for _ in range(3)]
            steady = answers.count(answers[0]) == len(answers)
            found = answers[0][2]
            if steady and found in _PARTS:
                return _PARTS[found]
        if steady and answers[0][0] & 0xF0 == 0xC0:
            cause = "it stays in RDATAC and takes no command: check MOSI"
        elif steady and answers[0] in (b"\x00\x00\x00", b"\xff\xff\xff"):
            cause = "check power, CS, SCK and MISO, that PWDN is high, and the 3.3 V logic jumper"
        elif steady and found in (0x50, 0x51):
            cause = "that is a 16-bit ADS119x"
        else:
            cause = "the bus is noisy, too fast or not in SPI mode 1: check SCK, MISO and ground"
        reads = ", ".join(f"{answer[2]:02x}" for answer in answers)
        raise OSError(f"no ADS1292 found, its ID reads {reads}: {cause}")

    def _read_frame(self) -> bool:
        patience = 50 + 5000 // self._rate
        since = time.ticks_ms()
        while self.drdy():
            if time.ticks_diff(time.ticks_ms(), since) > patience:
                raise OSError("ADS1292 DRDY never falls: check its wire, PWDN, START and CLKSEL")
        frame = self._frame
        self.spi.readinto(frame)
        return frame[0] & 0xF0 == 0xC0 and frame[1] & 0x1F == 0 and frame[2] == 0

    def _bad_frames(self) -> OSError:
        if any(self._frame):
            return OSError("ADS1292 frames are out of step: lower the SPI clock, check SCK")
        return OSError("ADS1292 frames are all zero: it has left RDATAC, or MISO is loose")

    def _inputs_of(self, name: str, channels: "tuple[int, ...]") -> int:
        bits = 0
        for channel in channels:
            bits |= 3 << 2 * _code(name, channel, (1,) if self.part == "ADS1291" else (1, 2))
        return bits

    def _require_stopped(self) -> None:
        if self._running:
            raise OSError("the ADS1292 is converting: call stop() first")

    def _use_registers(self) -> None:
        self._deselect()
        self.spi.init(baudrate=_REGISTER_HZ, polarity=0, phase=1)
        self._running = False

    def _command(self, opcode: int) -> None:
        self._transfer(bytearray((opcode,)))

    def _transfer(self, message: bytearray) -> bytearray:
        self._cs(0)
        self.spi.write_readinto(message, message)
        self._deselect()
        return message

    def _deselect(self) -> None:
        time.sleep_us(_DECODE_US)
        self._cs(1)
        time.sleep_us(_DECODE_US)
