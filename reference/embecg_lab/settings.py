"""A choice of methods, and the integer or float objects that it stands for."""

import importlib
from dataclasses import asdict, dataclass
from typing import Any

import embecg
from embecg import registry
from embecg_lab.errors import InputError

Choice = str | dict[str, Any] | None

FILTER_KINDS = ("notch", "lowpass", "baseline")
METHOD_KINDS = (*FILTER_KINDS, "detector", "delineator")
_HOST_PACKAGES = ("filters", "detectors", "delineators", "analysis")


@dataclass(frozen=True)
class Settings:
    """The arguments of embecg.Pipeline, but for the rate, which comes with the signal."""

    gain: int = 6
    mains: int | str = "auto"
    notch: Choice = None
    lowpass: Choice = None
    baseline: Choice = None
    detector: Choice = None
    delineator: Choice = None
    modules: tuple[str | dict[str, Any], ...] = ()

    def module_choices(self) -> dict[str, Choice]:
        """The modules that run, in order and by name."""
        chosen = registry.module_options(self.modules)
        return {name: {"method": name, **options} if options else name for name, options in chosen}

    @property
    def hum_hz(self) -> int:
        """The mains for whatever needs a fixed one."""
        return embecg.Setup(mains=self.mains).mains

    def host_only(self) -> list[str]:
        """The chosen methods that have no integer version."""
        chosen = ((kind, method_name(kind, getattr(self, kind))) for kind in METHOD_KINDS)
        return [name for kind, name in chosen if name in host_methods(kind)]

    def pipeline(self, fs: int) -> embecg.Pipeline:
        if offline := self.host_only():
            raise InputError(f"{offline[0]} runs on the host only: use --target reference")
        try:
            return embecg.Pipeline(fs, **asdict(self))
        except (TypeError, ValueError) as error:  # the first from an unknown option
            raise InputError(str(error)) from error


def method_name(kind: str, choice: Choice) -> str:
    name = choice.get("method") if isinstance(choice, dict) else choice
    return name or registry.methods(kind)[0][0]


def host_methods(kind: str) -> dict[str, str]:
    """Name and class path of each offline method of a kind."""
    found = {}
    for name in _HOST_PACKAGES:
        package = importlib.import_module(f"embecg_ref.{name}")
        for method, path in package.HOST_METHODS.get(kind, ()):
            found[method] = f"{package.__name__}.{path}"
    return found


def twin_paths(kind: str) -> dict[str, str]:
    """Name and class path of every float method of a kind: the twins, then the offline ones."""
    twins = {name: path.replace("embecg", "embecg_ref", 1) for name, path in registry.methods(kind)}
    return twins | host_methods(kind)


def create_twin(kind: str, choice: Choice, setup: object) -> Any:
    name, paths = method_name(kind, choice), twin_paths(kind)
    if name not in paths:
        raise InputError(f"no {kind} is called {name}; choose from {', '.join(paths)}")
    module, attribute = paths[name].rsplit(".", 1)
    options = dict(choice) if isinstance(choice, dict) else {}
    options.pop("method", None)
    try:
        return getattr(importlib.import_module(module), attribute)(setup, **options)
    except (TypeError, ValueError) as error:
        raise InputError(f"{kind} {name}: {error}") from error
