"""Finds methods by name and imports only those that are used.

Each sub-package lists its methods in METHODS as kind: ((name, "module.Class"), ...), default first.
The float twin has the same module and class name in embecg_ref.
"""

from embecg import analysis, delineators, detectors, filters
from embecg.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKAGES = (filters, detectors, delineators, analysis)


def kinds() -> list[str]:
    return sorted(kind for package in _PACKAGES for kind in package.METHODS)


def methods(kind: str) -> list[tuple[str, str]]:
    """(name, "package.module.Class") for each method of a kind, the default first."""
    for package in _PACKAGES:
        if kind in package.METHODS:
            return [(name, package.__name__ + "." + path) for name, path in package.METHODS[kind]]
    raise ValueError(f"no kind of method is called {kind}")


def load(kind: str, name: "str | None") -> "Any":
    """The class of a method; of the default where `name` is None."""
    for known, path in methods(kind):
        if name is None or name == known:
            module, attribute = path.rsplit(".", 1)
            return getattr(__import__(module, None, None, (attribute,)), attribute)
    names = ", ".join(known for known, _ in methods(kind))
    raise ValueError(f"no {kind} is called {name}; choose from {names}")


def _split(choice: "Any") -> "tuple[Any, dict[str, Any]]":
    options = dict(choice) if isinstance(choice, dict) else {"method": choice}
    return options.pop("method", None), options


def create(kind: str, choice: "Any", setup: Setup) -> "Any":
    """`choice` is None for the default, a name, or {"method": name, option: value, ...}."""
    name, options = _split(choice)
    return load(kind, name)(setup, **options)


def with_needs(modules: "Any") -> list[str]:
    """The names of the analysis modules chosen and of all that they need, each after its needs.

    One that revises a beat comes right after them, so that the others see what it has left.
    """
    ordered: list[str] = []
    for choice in modules:
        name = _split(choice)[0]
        module = load("module", name or "")
        ordered += [need for need in with_needs(module.NEEDS) if need not in ordered]
        if name not in ordered:
            place = ordered.index(module.NEEDS[-1]) + 1 if module.REVISES else len(ordered)
            ordered.insert(place, name)
    return ordered


def module_options(modules: "Any") -> "list[tuple[str, dict[str, Any]]]":
    """Each name of `with_needs`, and the options that were chosen for it."""
    modules = list(modules)
    given = dict(_split(choice) for choice in modules if isinstance(choice, dict))
    return [(name, given.get(name, {})) for name in with_needs(modules)]
