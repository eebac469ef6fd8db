"""What every stage needs to know about the input, and unit conversions that follow from it."""

from embecg._viper import const

_FULL_SCALE_COUNTS = const(8388607)
_REFERENCE_UV = const(2420000)
_HISTORY_S = const(4)


class Setup:
    """What every stage and method is built for.

    Args:
        fs: samples a second, any whole rate from 100 to 1000.
        gain: of the ADS1292. At 6, a count is 48.08 nV.
        mains: 50 or 60 Hz, or "auto". The attribute is always a frequency, 50 for "auto";
            `mains_choice` keeps the argument.
    """

    def __init__(self, fs: int = 250, gain: int = 6, mains: "int | str" = "auto") -> None:
        if not isinstance(fs, int) or not 100 <= fs <= 1000:
            raise ValueError(f"fs must be a whole rate from 100 to 1000 Hz, not {fs}")
        if not isinstance(gain, int) or gain not in (1, 2, 3, 4, 6, 8, 12):
            raise ValueError(f"gain must be 1, 2, 3, 4, 6, 8 or 12, not {gain}")
        if not isinstance(mains, (int, str)) or mains not in ("auto", 50, 60):
            raise ValueError(f'mains must be "auto", 50 or 60 Hz, not {mains}')
        self.fs = fs
        self.gain = gain
        self.mains_choice = mains
        self.mains = 60 if mains == 60 else 50
        self.frame = fs // 10  # decisions are made once a frame
        self.history_mask = ring_size(_HISTORY_S * fs) - 1

    def samples(self, ms: int) -> int:
        """The nearest whole number of samples, and at least one."""
        return max(1, (ms * self.fs + 500) // 1000)

    def counts(self, uv: int) -> int:
        """The nearest whole number of counts."""
        return (uv * self.gain * _FULL_SCALE_COUNTS + _REFERENCE_UV // 2) // _REFERENCE_UV


def ring_size(least: int) -> int:
    """The next power of two, so that a ring is indexed with a mask."""
    size = 1
    while size < least:
        size *= 2
    return size
