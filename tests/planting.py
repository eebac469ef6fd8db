"""The library with a fault put in: a copy of its source, or its kernels in this process."""

import ast
import builtins
import copy
import importlib
import inspect
import math
import pkgutil
import re
from contextlib import contextmanager

import embecg
from embecg import _viper
from embecg_lab.targets.integer import replay_sources
from embecg_lab.toolchain.sources import is_viper


def planted(path, old, new):
    sources = replay_sources()
    text = sources[f"lib/embecg/{path}"]
    assert old in text, f"{path} has changed: plant the fault anew"
    return sources | {f"lib/embecg/{path}": text.replace(old, new, 1)}


SWAPS = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.FloorDiv: ast.Mult,
    ast.LShift: ast.RShift, ast.RShift: ast.LShift, ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd,
    ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Gt: ast.Lt, ast.GtE: ast.LtE,
    ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.And: ast.Or, ast.Or: ast.And,
}  # fmt: skip


class Runaway(Exception):
    """A planted fault has kept a loop from ending."""


class Kernels:
    """The library's kernels as this process has them, for faults to be planted in.

    While it is entered, every loop counts its turns, and the one past `most_turns` raises Runaway.
    """

    def __init__(self):
        self.trees, self.ran = {}, set()
        self.turns, self.most_turns = 0, math.inf
        for found in pkgutil.walk_packages(embecg.__path__, "embecg."):
            module = importlib.import_module(found.name)
            for node in ast.parse(inspect.getsource(module)).body:
                if _is_kernel(node):
                    self.trees[getattr(module, node.name)] = node
        self._codes = {function: function.__code__ for function in self.trees}

    def __enter__(self):
        builtins._planted_turn = self._turn
        _viper.range = self._range  # which `words` allocates by
        for function, tree in self.trees.items():
            function.__code__ = _compiled(function, tree)
        return self

    def __exit__(self, *error):
        del builtins._planted_turn, _viper.range
        for function, code in self._codes.items():
            function.__code__ = code

    def operators(self):
        """(kernel, index) of each operator of the kernels that have run."""
        return [
            (function, index)
            for function, tree in self.trees.items()
            if _name(function) in self.ran
            for index in range(len(_operations(tree)))
        ]

    @contextmanager
    def swapped(self, function, index):
        """With one operator swapped. Gives its place and the faulty expression."""
        tree = copy.deepcopy(self.trees[function])
        node = _operations(tree)[index]
        if isinstance(node, ast.Compare):
            node.ops[0] = SWAPS[type(node.ops[0])]()
        else:
            node.op = SWAPS[type(node.op)]()
        with self._replaced(function, tree):
            yield f"{function.__module__}:{node.lineno}: {ast.unparse(node)}"

    @contextmanager
    def edited(self, package, pattern, replacement):
        """With a regular expression replaced, in the one kernel of `package` that has it."""
        texts = {
            function: text
            for function, tree in self.trees.items()
            if function.__module__.startswith(f"embecg.{package}")
            and re.search(pattern, text := ast.unparse(tree))
        }
        assert len(texts) == 1, f"{package} has changed: plant the fault anew"
        ((function, text),) = texts.items()
        with self._replaced(function, ast.parse(re.sub(pattern, replacement, text)).body[0]):
            yield

    @contextmanager
    def _replaced(self, function, tree):
        sound, function.__code__ = function.__code__, _compiled(function, tree)
        try:
            yield
        finally:
            function.__code__ = sound

    def _range(self, *ends):
        if len(range(*ends)) > self.most_turns:
            raise Runaway("range")
        return range(*ends)

    def _turn(self, kernel):
        self.ran.add(kernel)
        self.turns += 1
        if self.turns > self.most_turns:
            raise Runaway(kernel)


def _is_kernel(node):
    if not isinstance(node, ast.FunctionDef):
        return False
    types = [one.annotation and ast.unparse(one.annotation) for one in node.args.args]
    return is_viper(node) or "ptr32" in types or set(types) == {"int"}


def _name(function):
    return f"{function.__module__}.{function.__name__}"


def _operations(tree):
    def operator(node):
        return type(node.ops[0] if isinstance(node, ast.Compare) else getattr(node, "op", None))

    return [node for line in tree.body for node in ast.walk(line) if operator(node) in SWAPS]


def _compiled(function, tree):
    tree = copy.deepcopy(tree)
    for node in list(ast.walk(tree)):
        if isinstance(node, ast.FunctionDef | ast.While | ast.For):
            turn = ast.parse(f"_planted_turn({_name(function)!r})").body[0]
            node.body.insert(0, turn)
    module = compile(ast.Module([tree], []), function.__code__.co_filename, "exec")
    return next(one for one in module.co_consts if inspect.iscode(one))
