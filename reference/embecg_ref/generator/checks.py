"""Checks on the generator's arguments."""

import math
from collections.abc import Sequence

Spans = Sequence[tuple[float, float]]


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value:g}")


def check_spans(name: str, spans: Spans) -> None:
    for start, stop in spans:
        if not 0 <= start < stop or math.isinf(start):
            raise ValueError(f"{name} needs 0 <= start < stop in seconds, not {start:g}, {stop:g}")
