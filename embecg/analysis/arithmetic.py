"""Integer helpers of the analysis modules."""

from embecg._viper import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.analysis.layout import Ratio, Root


@micropython.viper
def square_root(value: int) -> int:
    """To the nearest, for values from 0 to 2 ** 30 - 1."""
    root = 0
    bit = 1 << 28
    while bit:
        if value >= root + bit:
            value -= root + bit
            root = (root >> 1) + bit
        else:
            root >>= 1
        bit >>= 2
    nearest: Root = root + 1 if value > root else root
    return nearest


@micropython.viper
def fraction(part: int, whole: int) -> int:
    """part / whole in Q12, and 0 where `whole` is 0. `part` is at most twice `whole` in size."""
    while whole >= 1 << 17:
        part >>= 1
        whole >>= 1
    ratio: Ratio = ((part << 12) + (whole >> 1)) // whole if whole > 0 else 0
    return ratio


def contrast(a: int, b: int) -> int:
    """(a - b) / (a + b) in Q12, for values that are not negative."""
    return fraction(a - b, a + b)
