"""Which kernels stay viper on a board: bytecode is smaller, and yields to interrupts.

A viper kernel hands on bare addresses, so all that it calls stays viper too. The other way round
is safe: bytecode hands on the arrays themselves, and computes what CPython does.
"""

from collections.abc import Iterable
from inspect import isfunction, signature
from types import FunctionType
from typing import Any

from embecg import _viper, registry
from embecg.core.frames import process
from embecg_board.settings import defaults
from embecg_lab.toolchain.linking import viper_kernels

_OF_A_STAGE = ["source", "target", "start", "stop"]  # the arguments after the state


def compact_kernels() -> set[FunctionType]:
    """Those of the compact build."""
    return _with_callees(
        one for one in viper_kernels() if _runs_on_samples(one) or _serves_other_viper(one)
    )


def busy_kernels() -> set[FunctionType]:
    """Those of the viper build, where all would leave a Pico no room for every module.

    It leaves out what the core does only at a gap, and the modules that are not a board's default.
    """
    usual = registry.with_needs(defaults("pico")["modules"])
    unusual = {
        path.rsplit(".", 1)[0] for name, path in registry.methods("module") if name not in usual
    }
    others = [
        one
        for one in viper_kernels()
        if one.__module__ not in unusual and not one.__module__.startswith("embecg.core.")
    ]
    return _with_callees([process, *others])


def _with_callees(kernels: Iterable[Any]) -> set[FunctionType]:
    waiting, kept = list(kernels), set()
    while waiting:
        kernel = waiting.pop()
        if kernel not in kept:
            kept.add(kernel)
            waiting += filter(isfunction, map(kernel.__globals__.get, kernel.__code__.co_names))
    return kept


def _runs_on_samples(function: FunctionType) -> bool:
    return list(signature(function).parameters)[1:] == _OF_A_STAGE


def _serves_other_viper(function: FunctionType) -> bool:
    """A program's own kernels may call what is public at the top of the package."""
    public = function.__module__.count(".") == 1 and not function.__name__.startswith("_")
    return public or function.__module__ == _viper.__name__
