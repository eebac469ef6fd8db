"""Cuts one Thumb object file into pieces of code that each run at any address.

A linker would take a run for each piece, and would not say whether the piece can be moved.
Calls from a piece into the one that all share are left for the board to fill in.
"""

import io
import struct
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from embecg_lab.errors import TargetError, require

_REL32, _THUMB_CALL = 3, 10  # relocations, as ELF for the Arm Architecture numbers them


class Unit(NamedTuple):
    code: bytes
    offsets: dict[str, int]  # of its entries, with the low bit set that says Thumb
    uses: dict[str, list[int]]  # where it refers to each function or table of its own
    # Where its last call into the shared unit is, or 0. In the place of each stand two halfwords:
    # where the call before it is, and the offset of its callee.
    last_call: int


class ObjectFile:
    """Compiled with a section for each function and table."""

    def __init__(self, content: bytes) -> None:
        elf = require("elftools.elf.elffile", "native").ELFFile(io.BytesIO(content))
        self._sections = list(elf.iter_sections())
        self._symbols = list(elf.get_section_by_name(".symtab").iter_symbols())
        self._named = {symbol.name: symbol for symbol in self._symbols}
        self._relocations = {
            section["sh_info"]: list(section.iter_relocations())
            for section in self._sections
            if section["sh_type"] == "SHT_REL"
        }

    def is_function(self, name: str) -> bool:
        return bool(self._named[name]["st_info"]["type"] == "STT_FUNC")

    def unit(self, entries: Iterable[str], shared: Mapping[str, int] | None = None) -> Unit:
        """The functions named, and all that they refer to but the `shared`, at those offsets."""
        wanted = [self._named[name] for name in entries]
        code, starts, uses = bytearray(), dict[int, int](), dict[str, list[int]]()
        calls = [0]

        def place(symbol: Any) -> int:
            index = symbol["st_shndx"]
            if not isinstance(index, int):
                raise TargetError(f"the compiled kernels need {symbol.name}, which no board has")
            if index not in starts:
                code.extend(bytes(-len(code) % 4))
                starts[index] = len(code)
                code.extend(self._sections[index].data())
                for relocation in self._relocations.get(index, ()):
                    used = self._symbols[relocation["r_info_sym"]]
                    at = starts[index] + relocation["r_offset"]
                    kind = relocation["r_info_type"]
                    if kind == _THUMB_CALL and shared and used.name in shared:
                        struct.pack_into("<HH", code, at, calls[-1], shared[used.name])
                        calls.append(at)
                    else:
                        _relocate(code, at, kind, place(used) - at)
                        uses.setdefault(used.name, []).append(at)
            return int(starts[index] + symbol["st_value"])

        offsets = {symbol.name: place(symbol) for symbol in wanted}
        return Unit(bytes(code), offsets, uses, calls[-1])


def _relocate(code: bytearray, at: int, kind: int, distance: int) -> None:
    """Add `distance` to what stands at `at`."""
    if kind == _REL32:
        struct.pack_into("<i", code, at, struct.unpack_from("<i", code, at)[0] + distance)
    elif kind == _THUMB_CALL:  # within 4 MB, each half of a `bl` holds 11 bits of the halfwords
        high, low = struct.unpack_from("<HH", code, at)
        steps = ((high & 0x7FF) << 11 | low & 0x7FF) + (distance >> 1)
        struct.pack_into("<HH", code, at, 0xF000 | steps >> 11 & 0x7FF, 0xF800 | steps & 0x7FF)
    else:
        raise TargetError(f"the compiled kernels cannot be moved: relocation of type {kind}")
