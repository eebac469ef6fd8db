"""One beat as the contour delineator sees it, and what it remembers of each QRS shape."""

from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np

from embecg_ref.delineators.contour.network import Network
from embecg_ref.setup import Floats, Setup

LARGEST_SWING = 2**19 - 1
# A familiar shape changes slowly, so its marks take turns to be sought. A round has a prime number
# of beats, so that in bigeminy and its like each shape still gets every turn.
ROUND = 13
TURNS = {
    "qrs_on": (4,), "qrs_off": (9,), "t_on": (6,), "t_peak": (1, 6), "t_off": (1, 6),
    "p_off": (3,), "p_peak": (3, 8), "p_on": (8,),
}  # fmt: skip


@dataclass
class Memory:
    """What a shape remembers of its P or T wave. Times are in ms."""

    contour: Floats = field(default_factory=lambda: np.zeros(0))  # the running mean
    centre: int = 0  # of the likeliest lobe, whether or not that was taken for a wave
    sign: float = 0  # of that lobe
    sure: bool = False  # enough for it to be followed instead of sought
    changed: bool = False  # in the shape's last beat
    belief: float = 0  # the running mean of that lobe's score, in bits
    peak: float | None = None
    travel: float = 0  # of the last beat's contour
    wobble: float = 0  # the running mean of how far that lobe departs from the usual contour


@dataclass
class Shape:
    """Times are in ms. `edges` are from R for the QRS and from the wave's peak for P and T."""

    slopes: Floats
    misfit: float = 1 / 4  # how far its beats usually are from `slopes`, over their travel
    age: int = 0
    edges: dict[str, float] = field(default_factory=dict)
    waves: dict[str, Memory] = field(default_factory=dict)


@dataclass
class Beat:
    setup: Setup
    networks: dict[str, Network]
    clean: Floats
    r: int
    reach: int  # the last sample after R that may be read
    level: float  # at first R's own, then the isoelectric level
    turn: int
    wanted: Container[str]  # marks to seek whether or not it is their turn
    context: dict[str, float] = field(default_factory=dict)
    steepest: float = 0
    height: float = 0  # of the QRS
    balance: float = 0  # 1 for a QRS wholly above the level, -1 wholly below
    polarity: int = 1  # of R
    sway_ms: float = 0
    width_ms: float = 0
    usual_qt_ms: float = 0

    def due(self, shape: Shape, name: str) -> bool:
        young = shape.age < (3 if name.startswith("qrs") else 2)
        return name in self.wanted or young or self.turn in TURNS[name]

    def sample(self, start_ms: float, step_ms: float, count: int) -> Floats:
        """The signal above `level` on a grid that is the same at every rate."""
        at = np.minimum((start_ms + step_ms * np.arange(count)) * self.setup.fs / 1000, self.reach)
        whole = np.floor(at)
        index = self.r + whole.astype(int)
        low = self.clean[index]
        return self.above_level(low + (self.clean[index + 1] - low) * (at - whole))

    def above_level(self, signal: Floats) -> Floats:
        return np.maximum(np.minimum(signal - self.level, LARGEST_SWING), -LARGEST_SWING)

    def offset(self, ms: float) -> int:
        return int(np.floor((ms + self.sway_ms) * self.setup.fs / 1000 + 0.5))
