"""Viper's names on either interpreter, and the 32-bit buffers that kernels work on."""

import struct
from array import array

try:
    import micropython
    from micropython import const
except ImportError:

    class micropython:
        @staticmethod
        def viper(function):
            return function

        native = viper

    def const(value):
        return value


Samples = array


def ptr32(buffer):
    # Inside viper the compiler takes this name as its own cast and never calls it.
    return buffer


@micropython.viper
def fill(buffer: ptr32, start: int, stop: int, value: int) -> int:
    while start < stop:
        buffer[start] = value
        start += 1
    return stop


def words(count):
    buffer = array("i", range(count))  # one allocation of the exact size
    fill(buffer, 0, count, 0)
    return buffer


def table(values):
    """A constant array for kernels. From a list, which unlike a tuple is garbage afterwards."""
    return array("i", values)


def new_state(size, *later_slots):
    """`size` words, and for each (slot, length) that many more, which start at state[slot]."""
    state = words(size + sum(length for _, length in later_slots))
    for slot, length in later_slots:
        state[slot] = size
        size += length
    return state


@micropython.viper
def copy(source: ptr32, first: int, target: ptr32, start: int, count: int) -> int:
    for i in range(count):
        target[start + i] = source[first + i]
    return count


@micropython.viper
def _reads_as_words(block: object, index: int) -> bool:
    view = ptr32(block)
    return int(block[index]) == view[index]


def check_block(block):
    """Viper checks no types or bounds, so refuse all but 32-bit integers. Allocates nothing."""
    try:
        count = len(block)
        struct.unpack_from("", block, 4 * count)
        if count == 0 or _reads_as_words(block, count - 1):
            return
    except Exception:  # each interpreter raises its own kind here
        pass
    raise TypeError('a block of samples must be an array("i")')
