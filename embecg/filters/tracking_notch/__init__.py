"""The default notch: it subtracts a sine wave that is kept in step with the hum."""

from embecg._viper import const, new_state
from embecg.filters.tracking_notch.canceller import cancel, prime
from embecg.filters.tracking_notch.tuning import tune
from embecg.setup import Setup
from embecg.stage import Stage
from embecg.trigonometry import ONE, sin_cos

# Written by tools/generate.py from layout.py: NOTCH.
_USUAL_SWING = const(524288)
_LEAST_NOISE = const(16)
_FIRST_HZ = const(50)
_HZ_APART = const(10)
_FAINTEST_HUM = const(1024)
_TO_BEFORE = const(0)
_TO_FIRST = const(1)
_OVER_BLOCK = const(2)
_LENGTH = const(0)
_WIDTH = const(1)
_TUNED = const(5)
_HEARD = const(6)
_FREE = const(7)
_LEAST_RIVAL = const(8)
_ODD_AT = const(9)
_BLOCK_AT = const(10)
_HALF_SAMPLES = const(40)
_WORDS = const(79)

_BLOCK_MS = const(160)
_WINDOW_MS = const(120)
_STRONG_UV = const(50)


class TrackingNotch(Stage):
    """Takes out up to 2 ** 19 counts of hum within 1.1 Hz of the mains, without delay.

    The signal itself is not filtered, so nothing rings, and without hum it passes bit for bit.
    It listens at both mains, and goes over to the other one if the setup leaves that open.
    """

    def __init__(self, setup: Setup) -> None:
        length, width = setup.samples(_BLOCK_MS), setup.samples(_WINDOW_MS)
        half = (width + 1) // 2
        self.kernel, self.prime_kernel = cancel, prime
        free = setup.mains_choice == "auto"
        self._sine = min(
            abs(sin_cos(hz, setup.fs)[0]) for hz in ((50, 60) if free else (setup.mains,))
        )
        self.can_tell = abs(setup.fs - 110) > 2  # there, one mains is the alias of the other
        state = self.state = new_state(_WORDS + 2 * half, (_ODD_AT, 2 * half), (_BLOCK_AT, length))
        state[_TUNED], state[_FREE] = (setup.mains - _FIRST_HZ) // _HZ_APART, int(free)
        state[_LEAST_RIVAL] = _FAINTEST_HUM if free else setup.counts(_STRONG_UV) << 4
        state[_LENGTH], state[_WIDTH] = length, width
        state[_HALF_SAMPLES + _TO_BEFORE] = width - 1 - 2 * length
        state[_HALF_SAMPLES + _TO_FIRST] = width + 1 - 2 * length
        state[_HALF_SAMPLES + _OVER_BLOCK] = 2 * length
        tune(state, setup, 0)
        tune(state, setup, 1)

    @property
    def mains_found(self) -> "int | None":
        """As Pipeline's."""
        return self.state[_HEARD] if self.state[_HEARD] and self.can_tell else None

    def formats(self) -> dict[str, object]:
        # Every error but the last rounding is a share of the hum, counted here at the largest,
        # 2 ** 19. Rotation and slip are good to 2 ** -13 a block and the tracker remembers 16
        # blocks. The oscillator's start is good to 2 ** -12 and its coefficient to 2 ** -18 a
        # sample, and its recursion magnifies both. Fading the hum in doubles the lot.
        # Hum beyond the largest clips the measurement, and the reasoning does not cover it.
        length = self.state[_LENGTH]
        magnified = min(length * ONE, ONE * ONE // max(1, self._sine)) * (128 + 2 * length) // ONE
        return {
            "rounding": "nearest",
            "error": _LEAST_NOISE + 2 * (2 * 16 * 64 + magnified),
            "error_without_hum": _LEAST_NOISE,
            "largest_hum": _USUAL_SWING,
            "state": "24-bit phasors and oscillator in Q4, Q20 frequency, Q15 gains, 21-bit window",
            "saturates": True,
        }
