"""A preallocated first-in, first-out queue of integer rows."""

from embecg._viper import Samples, const, copy, micropython, ptr32, words

# Written by tools/generate.py from layout.py: QUEUE.
_WRAP = const(0x3FFFFFFF)
_WIDTH = const(0)
_CAPACITY = const(1)
_OLDEST = const(2)
_COUNT = const(3)
_DROPPED = const(4)
_ROWS = const(5)

_SPARE = const(2)  # rows that the end of a segment may add beyond what was allowed


@micropython.viper
def add_row(queue: ptr32) -> int:
    """Append a row and return its index, for the caller to fill. A full queue drops its oldest."""
    row = queue[_OLDEST] + queue[_COUNT]
    if row >= queue[_CAPACITY]:
        row -= queue[_CAPACITY]
    if queue[_COUNT] < queue[_CAPACITY]:
        queue[_COUNT] += 1
    else:
        queue[_OLDEST] = row + 1 if row + 1 < queue[_CAPACITY] else 0
        queue[_DROPPED] = (queue[_DROPPED] + 1) & _WRAP
    return _ROWS + row * queue[_WIDTH]


@micropython.viper
def pop_row(queue: ptr32, row: ptr32) -> int:
    """Move the oldest into `row` and return 1, or 0 if there is none."""
    if queue[_COUNT] == 0:
        return 0
    oldest = queue[_OLDEST]
    start = _ROWS + oldest * queue[_WIDTH]
    for i in range(queue[_WIDTH]):
        row[i] = queue[start + i]
    queue[_OLDEST] = oldest + 1 if oldest + 1 < queue[_CAPACITY] else 0
    queue[_COUNT] -= 1
    return 1


class Queue:
    """Rows of len(fields) integers. When nobody reads, the oldest give way and are counted."""

    def __init__(self, fields: tuple[str, ...], capacity: int, spare: int = _SPARE) -> None:
        self.fields = fields
        self._spare = spare
        self._row = words(len(fields))
        self.state = words(_ROWS + capacity * len(fields))
        self.state[_WIDTH] = len(fields)
        self.state[_CAPACITY] = capacity

    def __len__(self) -> int:
        return self.state[_COUNT]

    @property
    def dropped(self) -> int:
        """How many rows gave way before they were read."""
        return self.state[_DROPPED]

    def pop(self) -> "Samples | None":
        """The oldest row, or None. The next call reuses the row: copy what you keep."""
        return self._row if pop_row(self.state, self._row) else None

    def _room(self, fresh: int) -> int:
        """How many more rows it takes without losing its `fresh` newest. Grows to make that one."""
        state = self.state
        kept = min(state[_COUNT], fresh + 1) + self._spare
        while kept >= state[_CAPACITY]:
            size = state[_CAPACITY] * state[_WIDTH]
            state.extend(words(size))
            copy(state, _ROWS, state, _ROWS + size, size)  # unrolls the ring in place
            state[_CAPACITY] *= 2
        return state[_CAPACITY] - kept
