# mypy: ignore-errors
# ruff: noqa: F821
"""The way from Python into compiled kernels. Only a compiled build has it, as embecg._native."""

import struct
import sys

import micropython
from micropython import const
from uctypes import addressof, bytearray_at

from embecg._viper import words

if "RP2040" not in sys.implementation._machine:  # no other chip has its divider
    raise ImportError("these kernels were compiled for an RP2040: build with --kernels viper")

_RAM = const(0x20000000)
_ARGUMENTS = const(8)  # words, as `enter` takes them
_ROOM = const(10)  # before the wires: those, and the addresses of the core's state and code
_LEVELS = const(5)  # a program, and the four priorities of interrupt that may nest on it

# For each core, the words in use; then, for each core, the arguments of each level.
_calls = words(2 + 2 * _LEVELS * _ARGUMENTS)


@micropython.asm_thumb
def enter(r0, r1):
    """Call the kernel at r0 with the eight words at r1."""
    mov(r4, r0)
    mov(r5, r1)
    ldr(r0, [r5, 16])
    ldr(r1, [r5, 20])
    ldr(r2, [r5, 24])
    ldr(r3, [r5, 28])
    push({r0, r1, r2, r3})
    ldr(r0, [r5, 0])
    ldr(r1, [r5, 4])
    ldr(r2, [r5, 8])
    ldr(r3, [r5, 12])
    data(2, 0x47A0)  # blx r4, which this assembler lacks
    pop({r4, r5, r6, r7})


@micropython.viper
def _call(address, a: ptr32, b: ptr32, c: ptr32, d: ptr32, e: ptr32, f: ptr32) -> object:
    # As a ptr32, a buffer is its address and an integer itself.
    core = ptr32(uint(13) << 28)[0]  # the SIO's CPUID
    calls = ptr32(_calls)
    used = calls[core]
    calls[core] = used + _ARGUMENTS
    given = ptr32(int(calls) + 4 * (2 + core * _LEVELS * _ARGUMENTS + used))
    given[0] = int(a)
    given[1] = int(b)
    given[2] = int(c)
    given[3] = int(d)
    given[4] = int(e)
    given[5] = int(f)
    result = enter(address, given)
    calls[core] = used
    return result


def loaded(code, call):
    """A unit that can run, with its calls aimed at the shared one: `call` is Unit.last_call."""
    if addressof(code) < _RAM:  # frozen, and so neither writable nor on a word's boundary
        code = bytearray(code)
    start = addressof(code)
    while call:
        before, callee = struct.unpack_from("<HH", code, call)
        steps = (addressof(_SHARED) + callee - start - call - 4) >> 1
        halves = 0xF000 | steps >> 11 & 0x7FF, 0xF800 | steps & 0x7FF  # of a `bl`
        struct.pack_into("<HH", bytearray_at(start + call, 4), 0, *halves)
        call = before
    return code


_SHARED = loaded(b"$shared", 0)


class Kernel:
    """A method's kernel: an address for the wiring, and callable as the Python one is."""

    def __init__(self, code, offset):
        self._code = code  # which the collector would not know by the address
        self.address = addressof(code) + offset

    def __call__(self, a, b=0, c=0, d=0, e=0, f=0):
        return _call(self.address, a, b, c, d, e, f)


def lowered(wiring, known=None):
    """Words for the calls of this pipeline's front door, and then the address of each wire."""
    table = known or words(_ROOM + len(wiring))
    for index in range(len(wiring)):
        wired = wiring[index]
        if isinstance(wired, Kernel):
            table[_ROOM + index] = wired.address
        elif callable(wired):
            raise TypeError("a method of your own needs a build with --kernels viper")
        else:
            table[_ROOM + index] = addressof(wired)
    return table
