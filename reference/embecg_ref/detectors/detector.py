"""The base of every float detector, and the rule that places R."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from embecg_ref.setup import Floats
from embecg_ref.stage import Stage
from embecg_ref.timeline import Timeline


class Detection(NamedTuple):
    r: int
    known_at: int  # the end of the frame in which a streaming detector reports it
    quality: float | None = None  # None leaves it to the beat's contrast


class Weighing(NamedTuple):
    """A candidate's value, and what it must exceed at first sight and in a search back."""

    at: int
    value: float
    thresholds: tuple[float, float]
    searching_back: bool = False


@dataclass(frozen=True)
class WeightRounding:
    """What rounding a network's weights costs, on all the judgements of its fit."""

    log_odds_rms: float
    wrong_percent_before: float
    wrong_percent_after: float


class Detector(ABC):
    """An offline detector has no stages, and takes `known_at` from Timeline.frame_end."""

    stages: list[tuple[str, Stage]]
    weighs: str | None = None  # the unit of a Weighing, unless it is the last stage's
    watch: Callable[[Weighing], object] | None = None  # set it to be told of each
    sway: Callable[[], float] | None = None  # set it to add to a network's log-odds

    @abstractmethod
    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        """Beats in order. `feature` is the last stage's output, indexed like `clean`."""


def dominant_deflection(clean: Floats, centre: int, reach: int) -> int:
    stretch = clean[centre - reach : centre + reach + 1]
    upright = stretch.max() + stretch.min() >= 2 * stretch.mean()
    return centre - reach + int(np.argmax(stretch) if upright else np.argmin(stretch))
