"""Describes the names and flags of the embecg at hand."""

import argparse
import inspect
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace
from unittest import mock

from embecg import Pipeline, beats, registry

_TRIED = ("2", "2.5", "1:2", "0.8,0.9")


def parameters(name):
    """[name, kind] of each, and the default where it has one; None if `name` is not callable."""
    found = _resolve(name)
    return _parameters(found) if callable(found) and not _is_error(found) else None


def _resolve(name):
    if not name.startswith("embecg_board.ads1292"):
        return resolve_name(name)
    with mock.patch.dict(sys.modules, micropython=SimpleNamespace(const=int)):
        return resolve_name(name)


def _is_error(found):
    return isinstance(found, type) and issubclass(found, Exception)


def _parameters(function):
    return [
        [one.name, one.kind.name, *([] if one.default is one.empty else [_plain(one.default)])]
        for one in inspect.signature(function).parameters.values()
    ]


def _plain(value):
    return value if isinstance(value, int | float | str) else None


def methods():
    """The options of each method; for an analysis module, its fields too."""
    return {
        f"{kind}/{name}": {
            "parameters": _parameters(registry.load(kind, name)) if kind != "module" else [],
            "fields": list(Pipeline(modules=[name]).beats.fields) if kind == "module" else [],
        }
        for kind in registry.kinds()
        for name, _ in registry.methods(kind)
    }


def beat_constants():
    return {name: value for name, value in vars(beats).items() if name.isupper() and name[0] != "_"}


class _Parser(argparse.ArgumentParser):
    def error(self, message):
        raise ValueError(message)


def parser_of(command):
    parser = _Parser()
    import_module(f"embecg_lab.cli.{command}").add_arguments(parser)
    return parser


def actions(command):
    """By flag, and by position for what has none."""
    every = parser_of(command)._actions
    placed = [action for action in every if not action.option_strings]
    return {
        name: action
        for action in every
        for name in action.option_strings or [f"argument {placed.index(action) + 1}"]
    }


def described(action):
    tried = () if action.type in (None, Path) else _TRIED
    facts = {
        "nargs": action.nargs,
        "repeats": isinstance(action, argparse._AppendAction) or None,
        "required": (action.required and action.nargs != "*") or None,
        "default": None if action.dest in ("jobs", "help") else _plain(action.default),
        "closed": bool(action.choices) or None,
        "takes": [str(text) for text in action.choices or tried if takes(action, str(text))],
    }
    return {name: fact for name, fact in facts.items() if fact not in (None, [])}


def takes(action, text):
    try:
        value = (action.type or str)(text)
    except (ValueError, argparse.ArgumentTypeError):
        return False
    return not action.choices or value in action.choices
