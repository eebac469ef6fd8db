"""A preallocated first-in, first-out queue of integer rows."""

from embecg._viper import Samples, const, copy, micropython, ptr32, words

_WIDTH = const(0)
_CAPACITY = const(1)
_OLDEST = const(2)
_COUNT = const(3)
_DROPPED = const(4)
_ROWS = const(5)


@micropython.viper
def push(queue: ptr32, row: ptr32) -> int:
    """Append a row; a full queue gives up its oldest."""
    slot = queue[_OLDEST] + queue[_COUNT]
    if slot >= queue[_CAPACITY]:
        slot -= queue[_CAPACITY]
    if queue[_COUNT] < queue[_CAPACITY]:
        queue[_COUNT] += 1
    else:
        queue[_OLDEST] = slot + 1 if slot + 1 < queue[_CAPACITY] else 0
        queue[_DROPPED] = (queue[_DROPPED] + 1) & 0x3FFFFFFF
    start = _ROWS + slot * queue[_WIDTH]
    for i in range(queue[_WIDTH]):
        queue[start + i] = row[i]
    return queue[_COUNT]


@micropython.viper
def _pop(queue: ptr32, row: ptr32) -> int:
    if queue[_COUNT] == 0:
        return 0
    slot = queue[_OLDEST]
    start = _ROWS + slot * queue[_WIDTH]
    for i in range(queue[_WIDTH]):
        row[i] = queue[start + i]
    queue[_OLDEST] = slot + 1 if slot + 1 < queue[_CAPACITY] else 0
    queue[_COUNT] -= 1
    return 1


class Queue:
    """Rows of len(fields) integers. When nobody reads, the oldest give way and are counted."""

    def __init__(self, fields: tuple[str, ...], capacity: int) -> None:
        self.fields = fields
        self._row = words(len(fields))
        self.state = words(_ROWS + capacity * len(fields))
        self.state[_WIDTH] = len(fields)
        self.state[_CAPACITY] = capacity

    def __len__(self) -> int:
        return self.state[_COUNT]

    @property
    def dropped(self) -> int:
        return self.state[_DROPPED]

    def pop(self) -> "Samples | None":
        """The oldest row, or None. The next call reuses the row: copy what you keep."""
        return self._row if _pop(self.state, self._row) else None

    def _make_room(self, fresh: int) -> None:
        """Grow if two more rows might push out one of the `fresh` newest."""
        state = self.state
        capacity = state[_CAPACITY]
        if state[_COUNT] + 2 > capacity and fresh + 1 > capacity:
            size = capacity * state[_WIDTH]
            state.extend(words(size))
            copy(state, _ROWS, state, _ROWS + size, size)  # unrolls the ring in place
            state[_CAPACITY] = 2 * capacity
