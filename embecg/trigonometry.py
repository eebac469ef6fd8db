"""Sine and cosine in long integers, so that every port designs the same coefficients."""

ONE = 1 << 48
_TWO_PI = 1768559438007110  # in units of 1 / ONE


def sin_cos(numerator: int, denominator: int) -> tuple[int, int]:
    """Of the angle numerator / denominator turns, scaled by ONE. For construction: it allocates."""
    angle = _TWO_PI * (numerator % denominator) // denominator
    sums = [0, 0, 0, 0]  # Taylor terms by power modulo 4
    term, power = ONE, 0
    while term:
        sums[power & 3] += term
        power += 1
        term = term * angle // (ONE * power)
    return sums[1] - sums[3], sums[0] - sums[2]


def quantise(numerator: int, denominator: int, bits: int) -> int:
    """The ratio rounded to `bits` fractional bits."""
    return ((numerator << (bits + 1)) + denominator) // (2 * denominator)
