"""The library for an RP2040, with machine code from a C compiler in the place of its kernels.

The code comes in units: the core, and each method's file or folder. A unit is a bytes constant of
its module, so only the chosen methods take heap. What several would each hold is in one more.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import version
from typing import Any, NamedTuple

from embecg import Pipeline, registry
from embecg.core.building import lowered
from embecg.core.frames import process
from embecg.core.presence import admit
from embecg.inspection import Inside
from embecg_lab.errors import InputError
from embecg_lab.toolchain.c.compiler import cached, compile_c, zig
from embecg_lab.toolchain.c.expressions import Kind, parameters
from embecg_lab.toolchain.c.kernels import Untranslatable, c_name, definition, entry_kernels
from embecg_lab.toolchain.c.stripping import stripped
from embecg_lab.toolchain.c.translator import FRAME, reached, translate
from embecg_lab.toolchain.c.units import ObjectFile, Unit
from embecg_lab.toolchain.sources import Sources, library_sources, module_name

OPTIONS = (
    *("-c", "-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus", "-Os", "-g0"),
    *("-fwrapv", "-fomit-frame-pointer", "-fno-unwind-tables", "-fno-stack-protector"),
    *("-fropi", "-fno-builtin", "-fno-jump-tables", "-ffunction-sections", "-fdata-sections"),
    # With eight registers, what is loaded or worked out early is only spilled.
    *("-mllvm", "-disable-machine-licm", "-mllvm", "-arm-prera-ldst-opt-reorder-limit=1"),
    *(
        "-mllvm",
        "-phi-node-folding-threshold=0",
        "-mllvm",
        "-two-entry-phi-node-folding-threshold=0",
    ),
)
RUNTIME = "lib/embecg/_native.py"

_MOST_ARGUMENTS = 8  # that `enter` hands on, in frame/_native.py
_STATE_AT, _CODE_AT = _MOST_ARGUMENTS, _MOST_ARGUMENTS + 1
_ROOM = _CODE_AT + 1  # words that `lowered` leaves before the wires
_MOST_OF_A_METHOD = 6  # that a `Kernel` takes
# Buffers that a kernel leaves alone unless a flag is set, so that their address is not looked up.
_USED_ONLY_IF: dict[Any, dict[str, str]] = {process: {"display": "showing"}}


class Build(NamedTuple):
    sources: Sources
    # For the benchmark: `timed` of frame/rp2040.c in hex, and in the core's code the offsets of the
    # presence detector and of the calls to it.
    timer: str
    presence: list[int]


def compiled_library() -> Build:
    """Raises InputError without a cross-compiler."""
    if not zig():
        raise InputError("compiled kernels need a cross-compiler: install embecg[native]")
    path = cached(f"rp2040-zig-{version('ziglang')}.json", lambda: json.dumps(_build()).encode())
    try:
        return Build(*json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"the compiled kernels do not load; delete {path}: {error}") from error


def _build() -> Build:
    entries = entry_kernels()
    made = _compile([*entries, admit])
    by_unit = defaultdict(list)
    for kernel in entries:
        by_unit[unit_name(kernel.__module__)].append(kernel)
    shared = made.unit(_in_common(made, by_unit))
    units = {
        name: made.unit(map(c_name, kernels), shared.offsets) for name, kernels in by_unit.items()
    }

    openings: dict[str, str] = {}
    replaced = {lowered: "from embecg._native import lowered"}
    for name, kernels in by_unit.items():
        for kernel in kernels:
            openings[kernel.__module__] = f"from {name} import _CODE, _native"
            replaced[kernel] = _stand_in(kernel, units[name])
        loading = f"_native.loaded({units[name].code!r}, {units[name].last_call})"
        openings[name] = f"import embecg._native as _native; _CODE = {loading}"
    compiled = [one for f in reached(entries) for one in (f.kernel, *f.tables.values())]
    sources = stripped(library_sources(), compiled, replaced)
    for path in sources:
        if opening := openings.get(module_name(path)):
            sources[path] = f"{opening}; {sources[path]}"  # before its docstring, on that line
    runtime = (FRAME / "_native.py").read_text(encoding="utf-8")
    sources[RUNTIME] = runtime.replace('b"$shared"', repr(shared.code))
    core = made.unit([*units["embecg.core"].offsets, c_name(admit)], shared.offsets)
    presence = [core.offsets[c_name(admit)], *core.uses[c_name(admit)]]
    return Build(sources, made.unit(["timed"]).code.hex(), presence)


def _in_common(made: ObjectFile, by_unit: Mapping[str, list[Any]]) -> list[str]:
    """The functions that a board with the default methods and every module would hold twice."""
    fullest = Pipeline(modules=[name for name, _ in registry.methods("module")])
    wired = filter(callable, [process, *Inside(fullest).wiring])
    units = {unit_name(kernel.__module__) for kernel in wired}
    uses = Counter(used for unit in units for used in made.unit(map(c_name, by_unit[unit])).uses)
    return sorted(name for name, count in uses.items() if count > 1 and made.is_function(name))


def _compile(entries: list[Any]) -> ObjectFile:
    # With its address taken, a static function keeps its name and its arguments.
    taken = "".join(f"    *kept = (void (*)(void)){c_name(kernel)};\n" for kernel in entries)
    frame = (FRAME / "rp2040.c").read_text(encoding="utf-8")
    source = f"{translate(entries)}{frame}void keep(void (*volatile *kept)(void))\n{{\n{taken}}}\n"
    return ObjectFile(compile_c(zig() or (), source, OPTIONS))


def unit_name(module: str) -> str:
    """A method's file or folder; for any other kernel, its sub-package."""
    path = module.split(".")
    return ".".join(path[: 3 if hasattr(import_module(".".join(path[:2])), "METHODS") else 2])


def _stand_in(kernel: Any, unit: Unit) -> str:
    """The Python that takes a kernel's place."""
    offset, kinds = unit.offsets[c_name(kernel)], parameters(kernel)
    joins = Kind.WIRING in kinds.values()
    if len(kinds) > (_MOST_ARGUMENTS if joins else _MOST_OF_A_METHOD):
        raise Untranslatable(kernel, definition(kernel), "takes too many arguments for a board")
    if not joins:
        return f"{kernel.__name__} = _native.Kernel(_CODE, {offset})"
    # The front door calls these for every block, which a `Kernel` would make slow. Their arguments
    # go in the room before the pipeline's own wires. Two addresses stay there, to save look-ups.
    if kinds.get("state") is not Kind.WORDS:
        raise Untranslatable(kernel, definition(kernel), "takes the wiring, but not its `state`")
    types = {name: "int" if kind is Kind.INT else "ptr32" for name, kind in kinds.items()}
    known = {"state": f"wiring[{_STATE_AT}]"}
    for buffer, flag in _USED_ONLY_IF.get(kernel, {}).items():
        known[buffer] = f"int(ptr32({buffer})) if {flag} else 0"
    typed = [f"{name}: {'object' if name in known else kind}" for name, kind in types.items()]
    known["wiring"] = f"int(wiring) + {4 * _ROOM}"
    values = (known.get(name, f"int({name})") for name in kinds)
    return "\n".join([
        "from embecg._native import enter",
        "@micropython.viper",
        f"def {kernel.__name__}({', '.join(typed)}) -> object:",
        f"    if wiring[{_CODE_AT}] == 0:",
        f"        wiring[{_STATE_AT}] = int(ptr32(state)); wiring[{_CODE_AT}] = int(ptr32(_CODE))",
        f"    {'; '.join(f'wiring[{index}] = {value}' for index, value in enumerate(values))}",
        f"    return enter(wiring[{_CODE_AT}] + {offset}, wiring)",
    ])  # fmt: skip
