"""Sample numbers that wrap at 2 ** 30, where MicroPython's integers would start to allocate."""

from embecg._viper import const, micropython

# Written by tools/generate.py from layout.py.
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def later(time: int, samples: int) -> int:
    # In viper because the sum may pass 2 ** 30 before it is masked.
    return (time + samples) & _WRAP
