# mypy: disable-error-code="index"
"""Tells the modules that watch what has happened, so that they can report events."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: CORE, WIRING, WATCHER.
_MODULES_END = const(5)
_WATCHERS_END = const(6)
_FRESH = const(13)
_WIRE_HISTORY = const(4)
_WIRE_BEAT = const(6)
_WIRE_EVENTS = const(10)
_WATCHER_KERNEL = const(0)
_WATCHER_STATE = const(1)
_WATCHER_WORDS = const(2)


@micropython.viper
def announce(state: ptr32, wiring: object, news: int, time: int) -> int:
    row = state[_MODULES_END]
    while row < state[_WATCHERS_END]:
        events = int(
            wiring[row + _WATCHER_KERNEL](
                wiring[row + _WATCHER_STATE],
                wiring[_WIRE_HISTORY],
                wiring[_WIRE_BEAT],
                wiring[_WIRE_EVENTS],
                news,
                time,
            )
        )
        state[_FRESH] += events
        row += _WATCHER_WORDS
    return 0
