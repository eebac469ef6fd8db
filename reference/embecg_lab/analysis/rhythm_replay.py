"""Runs on the target itself, under either interpreter: rows of beats through the modules."""

from embecg import Setup, registry
from embecg._viper import words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def replay_rows(
    fs: int,
    names: list[str],
    fields: tuple[str, ...],
    source: "Any",
    target: "Any",
    wrap: "Any" = None,
) -> None:
    """Each row is followed by the samples since the beat before. No module may read the signal.

    `wrap` gives what runs in a kernel's place.
    """
    modules = [registry.load("module", name)(Setup(fs), fields) for name in names]
    calls = [(wrap(one.kernel) if wrap else one.kernel, one.state) for one in modules]
    row, history = words(len(fields) + 1), words(1)
    while source.readinto(row):
        for kernel, state in calls:
            kernel(state, history, row, 0, row[-1], 0)
        target.write(row)
