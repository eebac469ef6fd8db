"""A cascade of second-order sections, with guard bits and carried remainders."""

from embecg._viper import const, micropython, new_state, ptr32
from embecg.stage import Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# Written by tools/generate.py from layout.py: SECTIONS, TERM.
_LIMIT = const(0x7FFFFF)
_MOST_SECTIONS = const(16)
_SECTION_BITS = const(26)
_SPARE_BITS = const(6)
_SECTION_WEIGHT = const(9)
_WIDEST = const(0x1FFFFFFF)
_COUNT = const(0)
_GUARD = const(1)
_COARSE_AT = const(2)
_FINE_AT = const(3)
_REMAINDERS_AT = const(4)
_GAINS_AT = const(5)
_TERMS = const(6)
_WORDS = const(6)
_TERM_X0 = const(0)
_TERM_X1 = const(1)
_TERM_X2 = const(2)
_TERM_Y1 = const(3)
_TERM_Y2 = const(4)
_TERM_WORDS = const(5)

BITS = const(_SECTION_BITS)
MOST_SECTIONS = const(_MOST_SECTIONS)
SPARE_BITS = const(_SPARE_BITS)
LARGEST_WEIGHT = const(_SECTION_WEIGHT)


@micropython.viper
def _cascade(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """Each section gives (sum of term * coefficient + remainder) >> 26, and keeps the remainder.

    The sum needs 60 bits, so both factors are split at bit 14 and it is made in three words.
    The last section's output is rounded to nearest and saturated.
    """
    guard = state[_GUARD]
    to_coarse = state[_COARSE_AT] - _TERMS
    to_fine = state[_FINE_AT] - _TERMS
    remainders = state[_REMAINDERS_AT]
    saturated = 0
    while start < stop:
        signal = source[start] << guard
        for section in range(state[_COUNT]):
            terms = _TERMS + section * _TERM_WORDS
            state[terms + _TERM_X2] = state[terms + _TERM_X1]
            state[terms + _TERM_X1] = state[terms + _TERM_X0]
            state[terms + _TERM_X0] = signal
            high = middle = 0
            low = state[remainders + section]
            for at in range(terms, terms + _TERM_WORDS):
                term = state[at]
                coarse = state[at + to_coarse]
                fine = state[at + to_fine]
                high += (term >> 14) * coarse
                middle += (term >> 14) * fine + (term & 0x3FFF) * coarse
                low += (term & 0x3FFF) * fine
            middle += low >> 14
            high += middle >> 14
            state[remainders + section] = ((middle & 0xFFF) << 14) | (low & 0x3FFF)
            # A quantised design never reaches this clamp; an edited one still cannot wrap.
            if high > _WIDEST >> 2:
                signal = _WIDEST
            elif high < -(_WIDEST >> 2):
                signal = -_WIDEST
            else:
                signal = (high << 2) | ((middle >> 12) & 3)
            state[terms + _TERM_Y2] = state[terms + _TERM_Y1]
            state[terms + _TERM_Y1] = signal
        y = (signal + ((1 << guard) >> 1)) >> guard
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        start += 1
    return saturated


@micropython.viper
def _amplified(signal: int, gain: int) -> int:
    """signal * gain >> 26, rounded to nearest. It is split and clamped as in _cascade."""
    coarse = (gain + (1 << 13)) >> 14
    fine = gain - (coarse << 14)
    low = (signal & 0x3FFF) * fine + (1 << (BITS - 1))
    middle = (signal >> 14) * fine + (signal & 0x3FFF) * coarse + (low >> 14)
    high = (signal >> 14) * coarse + (middle >> 14)
    if high > _WIDEST >> 2:
        return _WIDEST
    if high < -(_WIDEST >> 2):
        return -_WIDEST
    return (high << 2) | ((middle >> 12) & 3)


def _prime(state: ptr32, level: int) -> int:
    guard = state[_GUARD]
    signal = level << guard
    for section in range(state[_COUNT]):
        terms = _TERMS + section * _TERM_WORDS
        state[terms + _TERM_X0] = state[terms + _TERM_X1] = signal
        signal = _amplified(signal, state[state[_GAINS_AT] + section])
        state[terms + _TERM_Y1] = state[terms + _TERM_Y2] = signal
        state[state[_REMAINDERS_AT] + section] = 0
    return max(-_LIMIT - 1, min(_LIMIT, (signal + ((1 << guard) >> 1)) >> guard))


class Sections(Stage):
    """Each section is (b0, b1, b2, a1, a2) in Q26. Samples carry `guard` more bits inside."""

    def __init__(self, sections: "Sequence[Sequence[int]]", guard: int) -> None:
        if not 1 <= len(sections) <= MOST_SECTIONS:
            raise ValueError(f"a cascade has 1 to {MOST_SECTIONS} sections, not {len(sections)}")
        if not 0 <= guard < SPARE_BITS:
            raise ValueError(f"a cascade has 0 to {SPARE_BITS - 1} guard bits, not {guard}")
        self.kernel, self.prime_kernel = _cascade, _prime
        count, terms = len(sections), _TERM_WORDS * len(sections)
        state = self.state = new_state(
            _WORDS + terms,
            (_COARSE_AT, terms),
            (_FINE_AT, terms),
            (_REMAINDERS_AT, count),
            (_GAINS_AT, count),
        )
        state[_COUNT], state[_GUARD] = count, guard
        one = 1 << BITS
        for index, (b0, b1, b2, a1, a2) in enumerate(sections):
            if not abs(a1) - one < a2 < one:
                raise ValueError(f"section {index} is unstable")
            at_rest = ((b0 + b1 + b2) << BITS) // (one + a1 + a2)
            weight = abs(b0) + abs(b1) + abs(b2) + abs(a1) + abs(a2)
            if max(weight, abs(at_rest)) > LARGEST_WEIGHT * one:
                raise ValueError(f"the coefficients of section {index} overflow 32 bits")
            state[state[_GAINS_AT] + index] = at_rest
            for k, value in enumerate((b0, b1, b2, -a1, -a2), _TERM_WORDS * index):
                coarse = state[state[_COARSE_AT] + k] = (value + (1 << 13)) >> 14
                state[state[_FINE_AT] + k] = value - (coarse << 14)

    def formats(self) -> dict[str, object]:
        state, scale = self.state, 1 << self.state[_GUARD]
        sections: list[object] = [((scale,), (1,), "nearest")]
        for first in range(0, _TERM_WORDS * state[_COUNT], _TERM_WORDS):
            b0, b1, b2, less_a1, less_a2 = [
                (state[state[_COARSE_AT] + k] << 14) + state[state[_FINE_AT] + k]
                for k in range(first, first + _TERM_WORDS)
            ]
            sections.append(([b0, b1, b2], (1 << BITS, -less_a1, -less_a2), "feedback"))
        return {
            "sections": sections + [((1,), (scale,), "nearest")],
            "coefficient_error": 0,
            "state": "30-bit samples with guard bits, 26-bit remainders",
            "saturates": True,
        }
