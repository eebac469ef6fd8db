"""Errors that the command line shows as one line, without a traceback."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input or usage, or something missing that the user can supply. Exit status 2."""


class TargetError(RuntimeError):
    """A target or a board failed while it ran. Exit status 1."""


def require(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{module} is not installed: install embecg[{extra}]") from error
