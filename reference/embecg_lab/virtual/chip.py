"""An ADS1292 at the level of its registers and pins, from TI's datasheet (SBAS502B).

It shares nothing with the driver. What the datasheet forbids is listed in `violations`.
Times are in microseconds. This file runs under MicroPython too.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

FAULTS = (
    "miso_low",  # no wiring
    "miso_high",
    "noisy_bus",
    "deaf",  # takes no command, and so stays in RDATAC
    "logic_level",  # the level shifter is set to 5 V: no input gets through
    "pwdn_low",
    "drdy_cut",
    "rdatac_lost",  # once: now, or at the next RDATAC
    "stale_byte",  # once
    "lead_off_unset",  # writes to LOFF_SENS do not arrive
    "electrode_off",
    "offset",  # 500 mV between the electrodes
    "brown_out",  # once
)

_IDS = {"ADS1291": 0x52, "ADS1292": 0x53, "ADS1292R": 0x73, "ADS1192": 0x51}
_DEFAULTS = (0x02, 0x80, 0x10, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x02, 0x0C)
_MAY_BE_SET = (0, 0x87, 0xFB, 0xFD, 0xFF, 0xFF, 0xFF, 0x3F, 0x5F, 0xFF, 0x87, 0x0F)
_MUST_BE_SET = (0, 0, 0x80, 0x10, 0, 0, 0, 0, 0, 0x02, 0x01, 0)
_CONFIG1, _CONFIG2, _CH1SET, _RLD_SENS, _LOFF_SENS, _LOFF_STAT = 1, 2, 4, 6, 7, 8
_RESP1, _RESP2, _GPIO = 9, 10, 11
_GAINS = (6, 1, 2, 3, 4, 8, 12, 6)
_FULL_SCALE = 0x7FFFFF
_NEVER = -1e9
_POWER_UP_US = 1e6


class Chip:
    """Plays `channels`, in counts at `gain` and `fs`, round and round from the first START.

    `clock_error` is that of its oscillator, `offset_uv` that of its amplifiers. The lead-off bits
    in `stray_lead_off` read as off whenever they are not sensed, as an input tied to AVDD does.
    Whoever owns the chip calls `convert` at `next_conversion`; `on_drdy` is told of each edge.
    """

    def __init__(
        self,
        channels: "tuple[Sequence[int], Sequence[int]]",
        fs: int,
        gain: int = 6,
        part: str = "ADS1292R",
        clock_error: float = 0.0,
        offset_uv: float = 0.0,
        resp_defaults: tuple[int, int] = (0x00, 0x02),  # sources disagree; some say (2, 5)
        stray_lead_off: int = 0,
    ) -> None:
        self.violations: list[str] = []
        self.torn_reads = 0
        self.next_conversion: float | None = None
        self.on_drdy: Callable[[bool], object] = lambda level: None
        self._channels, self._fs, self._gain, self._part = channels, fs, gain, part
        self._offset_uv = offset_uv
        self._resp_defaults = resp_defaults
        self._stray_lead_off = stray_lead_off
        self._tclk = 1 / 0.512 / (1 + clock_error)
        self._faults: set[str] = set()
        self._pins = {"cs": True, "reset": True, "start": False}
        self._changed = {"cs": _NEVER, "reset": _NEVER, "start": _NEVER}
        self._drdy = True
        self._origin: float | None = None
        self._played: int | None = None
        self._continuous = True
        self._position = 0
        self._noise = 1
        self._byte_end = self._converted = _NEVER
        self._power_on(0.0)

    @property
    def drdy(self) -> bool:
        return self._drdy or "drdy_cut" in self._faults

    def inject(self, fault: str, now: float) -> None:
        if fault not in FAULTS:
            raise ValueError(f"no fault is called {fault}")
        if fault in ("brown_out", "pwdn_low"):
            self._power_on(now)
        if fault == "rdatac_lost" and self._continuous and self.next_conversion is not None:
            self._continuous = False
        elif fault == "stale_byte":
            self._slip = 1
        elif fault != "brown_out":
            self._faults.add(fault)

    def repair(self, fault: str) -> None:
        self._faults.discard(fault)

    def set_pin(self, name: str, level: bool, now: float) -> None:
        if level == self._pins[name]:
            return
        held = now - self._changed[name]
        self._pins[name], self._changed[name] = level, now
        if name == "cs" and level:
            self._require(now - self._byte_end >= 4 * self._tclk, "CS rose too soon after SCLK")
            self._require(len(self._message) == 0, "CS rose in the middle of a command")
            self._reset_serial()
        elif name == "cs":
            self._require(held >= 2 * self._tclk, "CS was high too briefly")
        elif name == "reset" and level:
            self._require(held >= 4 * self._tclk, "the reset pulse was too short")
            self._require(now >= _POWER_UP_US or held > 4000, "reset before power-up")
            self._reset(now + (10_000 if held > 512 * 4 * self._tclk else 18 * self._tclk))
        elif name == "reset":
            self.next_conversion = None
        elif level:
            self._start(now)
        else:
            self._stopping = True

    def transfer(self, byte: int, now: float, hz: float, mode: int) -> int:
        """One byte each way, the first clock edge being at `now`."""
        faults = self._faults
        self._set_drdy(True)  # whatever CS is
        end, previous_end = now + 8e6 / hz, self._byte_end
        cut_off = "pwdn_low" in faults or "logic_level" in faults
        if self._pins["cs"] or not self._pins["reset"] or cut_off:
            return 0
        self._byte_end = end
        self._require(hz <= 20e6, "SCLK is over 20 MHz")
        answer = self._shift_out()
        if not self._require(mode == 1, f"SPI mode {mode} is not mode 1"):
            return answer >> 1
        if (byte or self._message) and "deaf" not in faults:
            if self._message:
                self._require(end - previous_end >= 4 * self._tclk, "no time to decode a byte")
            if (self._message or byte >= 0x20) and hz * self._tclk > 2e6:
                self._require(False, "SCLK is too fast for a register")
                return self._random_byte()
            self._require(now >= self._busy_until, f"command {byte:02x} came too soon")
            self._receive(byte, end)
        if "noisy_bus" in faults:
            return answer ^ self._random_byte()
        return 0 if "miso_low" in faults else 0xFF if "miso_high" in faults else answer

    def convert(self) -> None:
        now = self.next_conversion
        assert now is not None
        period = self._period()
        if self._origin is None:
            self._origin = now
        if self._played is None:
            self._played = round((now - self._origin) / period)
        codes = [self._code(channel, now) for channel in (0, 1)]
        self._require(self.registers[_GPIO] & 0x0C == 0, "converting with a GPIO that floats")
        self._played += 1
        status = 0xC00000 | self._lead_off() << 15
        self._frame = [word >> shift & 255 for word in [status] + codes for shift in (16, 8, 0)]  # noqa: RUF005
        self._converted = now
        if self._position % 9:
            self.torn_reads += 1
        self._position = 0
        single = self.registers[_CONFIG1] & 0x80
        self.next_conversion = None if self._stopping or single else now + period
        self._set_drdy(True)
        self._set_drdy(False)

    def _power_on(self, now: float) -> None:
        self._reset_serial()
        self._reset(now)

    def _reset_serial(self) -> None:
        self._message: list[int] = []
        self._reply: list[int] = []
        self._position = self._slip = 0

    def _reset(self, ready: float) -> None:
        self.registers = bytearray((_IDS[self._part],) + _DEFAULTS)  # noqa: RUF005
        self.registers[_RESP1], self.registers[_RESP2] = self._resp_defaults
        self._continuous = True
        self._standby = self._calibrated = self._stopping = False
        self._frame = [0xC0, 0x60] + [0] * 7
        self._reference_ready: float | None = None
        self._busy_until = ready
        self._played = None
        self.next_conversion = None
        self._set_drdy(True)
        if self._pins["start"]:
            self._start(ready)

    def _start(self, now: float) -> None:
        self._stopping = False
        if self.next_conversion is None:
            self.next_conversion = now + 4 * self._period() + 16 * self._tclk
            self._played = None

    def _period(self) -> float:
        return (4096 >> (self.registers[_CONFIG1] & 7)) * self._tclk

    def _shift_out(self) -> int:
        if self._reply:
            return self._reply.pop(0)
        if not self._continuous:
            return 0
        self._position += 1
        return self._frame[(self._position - 1 - self._slip) % 9]

    def _receive(self, byte: int, now: float) -> None:
        if not self._require(not self._standby or byte == 0x02, "only WAKEUP may follow STANDBY"):
            return
        if self._message or byte >= 0x20:
            self._message.append(byte)
            self._access_registers(now)
            return
        if self._continuous and byte != 0x11:
            self._require(False, f"command {byte:02x} in RDATAC")
            return
        if byte in (0x02, 0x10, 0x11):
            self._busy_until = now + 4 * self._tclk
        if byte in (0x02, 0x04):
            self._standby = byte == 0x04
            self.next_conversion = None if self._standby else self.next_conversion
        elif byte == 0x06:
            self._reset(now + 36 * self._tclk)
        elif byte == 0x08:
            self._require(not self._pins["start"], "START command with the START pin high")
            self._start(now)
        elif byte == 0x0A:
            self._stopping = True
        elif byte == 0x10:
            coming = _NEVER if self.next_conversion is None else self.next_conversion
            updating = min(abs(now - coming), now - self._converted) < 4 * self._tclk
            self._continuous = not updating and "rdatac_lost" not in self._faults
            self._faults.discard("rdatac_lost")
        elif byte == 0x11:
            self._continuous = False
        elif byte == 0x12:
            self._reply = list(self._frame)
        elif byte == 0x1A:
            on = self.registers[_RESP2] & 0x80 != 0
            self._calibrated = self._require(on, "OFFSETCAL without CALIB_ON")
        else:
            self._require(False, f"{byte:02x} is no command")

    def _access_registers(self, now: float) -> None:
        message = self._message
        first, writing = message[0] & 0x1F, message[0] >= 0x40
        if len(message) < 2 or (writing and len(message) < 3 + message[1]):
            return
        self._message = []
        last = first + message[1]
        if not self._require(not self._continuous, "register access in RDATAC"):
            return
        if not self._require(message[0] < 0x60 and last < 12, "no such register"):
            return
        if writing:
            for address, value in enumerate(message[2:], first):
                self._write(address, value, now)
        else:
            self.registers[_LOFF_STAT] = self.registers[_LOFF_STAT] & 0x40 | self._lead_off()
            self._reply = list(self.registers[first : last + 1])

    def _write(self, address: int, value: int, now: float) -> None:
        legal = value & _MAY_BE_SET[address] | _MUST_BE_SET[address] == value and address > 0
        if address == _CONFIG1:
            legal = legal and value & 7 != 7
        elif address in (_CH1SET, _CH1SET + 1):
            legal = value >> 4 & 7 != 7 and value & 15 < 10
        elif self._part != "ADS1292R" and address in (_RESP1, _RESP2):
            legal = legal and (value == 0x02 if address == _RESP1 else value & 0x04 != 0)
        if not self._require(legal, f"{value:02x} may not be written to register {address}"):
            return
        if address == _LOFF_SENS and "lead_off_unset" in self._faults:
            return
        changed = self.registers[address] ^ value
        self.registers[address] = value
        if address == _CONFIG2 and changed & 0x30:
            self._reference_ready = now + 100_000 if value & 0x20 else None
        if address in (_CH1SET, _CH1SET + 1) and changed & 0x70:
            self._calibrated = False
        if changed and address in (_CONFIG1, _RESP1, _RESP2) and self.next_conversion is not None:
            self.next_conversion = None
            self._start(now)

    def _lead_off(self) -> int:
        comparing = self.registers[_CONFIG2] & 0x40 and "electrode_off" in self._faults
        sensed = self.registers[_LOFF_SENS] & 0x0F | self.registers[_RLD_SENS] & 0x10
        # The electrode is on both positive inputs. The chip masks nothing: its driver must.
        return (0b0101 if comparing else 0) | self._stray_lead_off & ~sensed

    def _code(self, channel: int, now: float) -> int:
        ready = self._reference_ready
        if not self._require(ready is not None and now >= ready, "converting without a reference"):
            return 0
        setting, config2 = self.registers[_CH1SET + channel], self.registers[_CONFIG2]
        if setting & 0x80:
            return 0
        gain, mux = _GAINS[setting >> 4 & 7], setting & 15
        reference_uv = 4_033_000 if config2 & 0x10 else 2_420_000
        uv = 0.0 if self._calibrated else self._offset_uv
        if mux == 0:
            samples = self._channels[channel]
            rate = 125 << (self.registers[_CONFIG1] & 7)
            played = samples[(self._played or 0) * self._fs // rate % len(samples)]
            uv += played * 2_420_000 / self._gain / _FULL_SCALE
            uv += 5e6 * ("electrode_off" in self._faults) + 5e5 * ("offset" in self._faults)
        elif mux == 3:
            uv += 3.3e6 / (4 if channel else 2)
        elif mux == 4:
            uv += 145_300
        elif mux == 5 and config2 & 2:
            high = config2 & 1 and now // (256_000 * self._tclk) % 2
            uv += reference_uv / (2400 if high else -2400)
        code = round(uv * gain * _FULL_SCALE / reference_uv)
        return max(-_FULL_SCALE - 1, min(_FULL_SCALE, code))

    def _set_drdy(self, level: bool) -> None:
        if level != self._drdy:
            self._drdy = level
            self.on_drdy(self.drdy)

    def _random_byte(self) -> int:
        self._noise = (self._noise * 75 + 74) % 65537
        return self._noise & 255

    def _require(self, condition: bool, violation: str) -> bool:
        if not condition and violation not in self.violations:
            self.violations.append(violation)
        return condition
