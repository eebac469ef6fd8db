"""Everything that the registry holds, as things to audit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from embecg import Setup, registry
from embecg_lab.audit.program import Library
from embecg_lab.errors import InputError
from embecg_lab.settings import FILTER_KINDS, Choice, Settings, create_twin, method_name
from embecg_ref.setup import Setup as TwinSetup

METHOD_KINDS = ("detector", "delineator", "module")


@dataclass(frozen=True)
class StageUnit:
    """A registered filter, or the stage of a detector that is called `part`."""

    kind: str
    choice: Choice
    part: str | None = None

    @property
    def name(self) -> str:
        return "/".join(filter(None, (self.kind, method_name(self.kind, self.choice), self.part)))

    def build(self, library: Library, setup: TwinSetup) -> Any:
        return self._pick(create(library, self.kind, self.choice, setup))

    def twin(self, setup: TwinSetup) -> Any:
        return self._pick(create_twin(self.kind, self.choice, setup))

    def _pick(self, method: Any) -> Any:
        return dict(method.stages)[self.part] if self.part else method


def create(library: Library, kind: str, choice: Choice, setup: TwinSetup) -> Any:
    try:
        own = library.module().Setup(setup.fs, setup.gain, setup.mains_choice)
        return library.module("embecg.registry").create(kind, choice, own)
    except (ValueError, TypeError) as error:  # the latter for an unknown option
        raise InputError(str(error)) from error


def choices(kind: str, only: Settings | None = None) -> list[Choice]:
    """Every registered method of a kind, or those that `only` uses."""
    if only is None:
        return [name for name, _ in registry.methods(kind)]
    if kind == "module":
        return [*registry.with_needs(only.modules)]
    used = kind in (*FILTER_KINDS, *METHOD_KINDS) and getattr(only, kind) != "none"
    return [getattr(only, kind)] if used else []


def stage_units(setup: TwinSetup, only: Settings | None = None) -> Iterator[StageUnit]:
    """In the order of the signal's path."""
    others = [kind for kind in registry.kinds() if kind not in (*FILTER_KINDS, *METHOD_KINDS)]
    for kind in (*FILTER_KINDS, *others):
        yield from (StageUnit(kind, choice) for choice in choices(kind, only))
    for choice in choices("detector", only):
        detector = registry.create(
            "detector", choice, Setup(setup.fs, setup.gain, setup.mains_choice)
        )
        yield from (StageUnit("detector", choice, part) for part, _ in detector.stages)
