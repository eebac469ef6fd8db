"""A cascade of second-order sections, with guard bits and carried remainders."""

from embecg._viper import const, micropython, ptr32, words
from embecg.stage import Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

BITS = const(26)
MOST_SECTIONS = const(16)
SPARE_BITS = const(6)  # above a sample's 24, shared between guard bits and a section's gain
LARGEST_WEIGHT = const(9)  # of a section's coefficients together: keeps its sums in 32 bits

_LIMIT = const(0x7FFFFF)
_WIDEST = const((1 << 29) - 1)

_GUARD = const(0)
_END = const(1)
_ROWS = const(2)
# A row a section. Coefficients are split at bit 14 into a high part and a signed low part.
_X = const(0)
_X1 = const(1)
_X2 = const(2)
_Y1 = const(3)
_Y2 = const(4)
_HIGH = const(5)  # b0, b1, b2, -a1, -a2, and the gain at rest
_LOW = const(11)
_AT_REST = const(5)
_REMAINDER = const(17)
_ROW = const(18)


@micropython.viper
def _cascade(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    guard = state[_GUARD]
    end = state[_END]
    saturated = 0
    while start < stop:
        x = source[start] << guard
        for row in range(_ROWS, end, _ROW):
            state[row + _X] = x
            high = middle = 0
            low = state[row + _REMAINDER]
            for slot in range(row, row + _HIGH):
                x = state[slot]
                coarse = state[slot + _HIGH]
                fine = state[slot + _LOW]
                high += (x >> 14) * coarse
                middle += (x >> 14) * fine + (x & 0x3FFF) * coarse
                low += (x & 0x3FFF) * fine
            middle += low >> 14
            state[row + _REMAINDER] = ((middle & 0xFFF) << 14) | (low & 0x3FFF)
            x = high + (middle >> 14)
            # A quantised design never reaches this clamp; an edited one still cannot wrap.
            if x > _WIDEST >> 2:
                x = _WIDEST
            elif x < -(_WIDEST >> 2):
                x = -_WIDEST
            else:
                x = (x << 2) | ((middle >> 12) & 3)
            state[row + _X2] = state[row + _X1]
            state[row + _X1] = state[row + _X]
            state[row + _Y2] = state[row + _Y1]
            state[row + _Y1] = x
        x = (x + ((1 << guard) >> 1)) >> guard
        if x > _LIMIT:
            x = _LIMIT
            saturated += 1
        elif x < -_LIMIT - 1:
            x = -_LIMIT - 1
            saturated += 1
        target[start] = x
        start += 1
    return saturated


@micropython.viper
def _rest(state: ptr32, level: int) -> int:
    guard = state[_GUARD]
    x = level << guard
    for row in range(_ROWS, state[_END], _ROW):
        state[row + _X1] = x
        state[row + _X2] = x
        coarse = state[row + _HIGH + _AT_REST]
        fine = state[row + _LOW + _AT_REST]
        middle = (x >> 14) * fine + (x & 0x3FFF) * coarse + ((x & 0x3FFF) * fine >> 14) + 2048
        x = (x >> 14) * coarse + (middle >> 14)
        if x > _WIDEST >> 2:
            x = _WIDEST
        elif x < -(_WIDEST >> 2):
            x = -_WIDEST
        else:
            x = (x << 2) | ((middle >> 12) & 3)
        state[row + _Y1] = x
        state[row + _Y2] = x
        state[row + _REMAINDER] = 0
    return (x + ((1 << guard) >> 1)) >> guard


class Sections(Stage):
    """Each section is (b0, b1, b2, a1, a2) in Q26. Samples carry `guard` more bits inside."""

    def __init__(self, sections: "Sequence[Sequence[int]]", guard: int) -> None:
        if not 1 <= len(sections) <= MOST_SECTIONS:
            raise ValueError(f"a cascade has 1 to {MOST_SECTIONS} sections, not {len(sections)}")
        if not 0 <= guard < SPARE_BITS:
            raise ValueError(f"a cascade has 0 to {SPARE_BITS - 1} guard bits, not {guard}")
        self.kernel = _cascade
        state = self.state = words(_ROWS + _ROW * len(sections))
        state[_GUARD], state[_END] = guard, len(state)
        one = 1 << BITS
        for index, (b0, b1, b2, a1, a2) in enumerate(sections):
            if not abs(a1) - one < a2 < one:
                raise ValueError(f"section {index} is unstable")
            at_rest = ((b0 + b1 + b2) << BITS) // (one + a1 + a2)
            weight = abs(b0) + abs(b1) + abs(b2) + abs(a1) + abs(a2)
            if max(weight, abs(at_rest)) > LARGEST_WEIGHT * one:
                raise ValueError(f"the coefficients of section {index} overflow 32 bits")
            row = _ROWS + _ROW * index
            for k, value in enumerate((b0, b1, b2, -a1, -a2, at_rest)):
                high = state[row + _HIGH + k] = (value + (1 << 13)) >> 14
                state[row + _LOW + k] = value - (high << 14)

    def prime(self, level: int) -> int:
        return max(-_LIMIT - 1, min(_LIMIT, _rest(self.state, level)))

    def formats(self) -> dict[str, object]:
        state, scale = self.state, 1 << self.state[_GUARD]
        sections: list[object] = [((scale,), (1,), "nearest")]
        for row in range(_ROWS, len(state), _ROW):
            whole = [(state[row + _HIGH + k] << 14) + state[row + _LOW + k] for k in range(5)]
            sections.append((whole[:3], (1 << BITS, -whole[3], -whole[4]), "feedback"))
        return {
            "sections": sections + [((1,), (scale,), "nearest")],
            "coefficient_error": 0,
            "state": "30-bit samples with guard bits, 26-bit remainders",
            "saturates": True,
        }
