"""The library with viper only where it is needed: bytecode is smaller, and yields to interrupts.

A viper kernel hands on bare addresses, so all that it calls stays viper too. The other way round
is safe: bytecode hands on the arrays themselves, and computes what CPython does.
"""

from collections import defaultdict
from functools import cache
from importlib import import_module
from inspect import getmembers, isfunction, signature
from types import FunctionType

from embecg import _viper
from embecg_lab.toolchain.c.kernels import entry_kernels
from embecg_lab.toolchain.c.rp2040 import unit_name
from embecg_lab.toolchain.c.stripping import stripped
from embecg_lab.toolchain.linking import Linked
from embecg_lab.toolchain.sources import Sources, library_sources, module_name

JOINED = "_kernels"

_OF_A_STAGE = ["source", "target", "start", "stop"]  # the arguments after the state


@cache
def compact_library() -> Sources:
    """The kernels of the core, and of each method that is a folder, are one module there."""
    viper = viper_kernels()
    sources = _with_viper_only(viper)
    by_folder = defaultdict(list)
    for kernel in entry_kernels():
        by_folder[unit_name(kernel.__module__)].append(kernel)
    taken, replaced, joined = [], {}, {}
    for folder, kernels in by_folder.items():
        path = f"lib/{folder.replace('.', '/')}"
        if f"{path}/__init__.py" in sources:
            linked = Linked(folder, kernels, viper)
            joined[f"{path}/{JOINED}.py"] = linked.source
            taken += linked.taken
            for kernel in kernels:
                short = linked.name(kernel)
                replaced[kernel] = f"from {folder}.{JOINED} import {short} as {kernel.__name__}"
    return stripped(sources, taken, replaced) | joined


def _with_viper_only(kernels: set[FunctionType]) -> Sources:
    kept = {(kernel.__module__, kernel.__code__.co_firstlineno) for kernel in kernels}
    sources = library_sources()
    for path, source in sources.items():
        lines = source.split("\n")
        for index, line in enumerate(lines):
            if line.strip() == "@micropython.viper" and (module_name(path), index + 1) not in kept:
                lines[index] = ""
        sources[path] = "\n".join(lines)
    return sources


def viper_kernels() -> set[FunctionType]:
    """The functions that stay viper, if they are so in the source."""
    modules = [import_module(module_name(path)) for path in library_sources()]
    waiting = [one for module in modules for _, one in getmembers(module, isfunction)]
    waiting = [one for one in waiting if _runs_on_samples(one) or _serves_other_viper(one)]
    kept = set()
    while waiting:
        function = waiting.pop()
        if function not in kept:
            kept.add(function)
            waiting += filter(isfunction, map(function.__globals__.get, function.__code__.co_names))
    return kept


def _runs_on_samples(function: FunctionType) -> bool:
    return list(signature(function).parameters)[1:] == _OF_A_STAGE


def _serves_other_viper(function: FunctionType) -> bool:
    """A program's own kernels may call what is public at the top of the package."""
    public = function.__module__.count(".") == 1 and not function.__name__.startswith("_")
    return public or function.__module__ == _viper.__name__
