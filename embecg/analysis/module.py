"""The base of every analysis module."""

from embecg._viper import const, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from embecg.setup import Setup

# Written by tools/generate.py from layout.py: GRID.
_MASK = const(0)
_FS = const(1)
_FIRST_POINT = const(2)


class Module:
    """Adds FIELDS to every beat. Built as Module(setup, fields), `fields` naming the whole row.

    `kernel` is called as a delineator's is, after it and after the modules in NEEDS. The beat's
    marks are then still offsets from R, its intervals are filled in, and FIELDS are ABSENT.
    Its layout declares those as a Row with the prefix OUT.

    A module lives through gaps: it sees one as `before` being 0. Only its loops need be viper:
    what runs once a beat is better left as bytecode, which takes a third of the heap.

    One that reports events also has watch_kernel(state, history, beat, events, news, time), which
    adds rows to the queue `events` and returns how many. The `news` is one of:
        NEWS_BEAT: `beat` is finished, and `time` is its R.
        NEWS_FRAME: a frame of input has ended, and the history reaches up to `time`.
        NEWS_SPOILT: the present frame has touched a rail or lost samples. No event may come of it.
        NEWS_END: a long gap or a flush has ended the signal at `time`, and its beats are out.
    """

    FIELDS: tuple[str, ...] = ()
    REVISES: tuple[str, ...] = ()  # fields of others, which it may overwrite
    NEEDS: tuple[str, ...] = ()

    kernel: "Callable[[Any, Any, Any, int, int, int], int]"
    state: ptr32

    def formats(self) -> "dict[str, Any]":
        """`state` and `rounding` in words, and whether a value `saturates`."""
        raise NotImplementedError


def grid_state(setup: "Setup", points: int, size: int) -> ptr32:
    """A state of `size` words whose layout is built on GRID, with its points at `points`."""
    state = words(size)
    state[_MASK] = setup.history_mask
    state[_FS] = setup.fs
    state[_FIRST_POINT] = points
    return state
