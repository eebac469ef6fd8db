"""The parts of a section: figures, episodes, and plots in the JSON of plotly.js."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Json = dict[str, Any]

INK, ACCENT, WARM, GREY = "#1e293b", "#0072b2", "#d55e00", "#94a3b8"
PALETTE = (ACCENT, WARM, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8e44ad", INK)
MOST_POINTS = 3000


class Episode(NamedTuple):
    start: float  # seconds
    stop: float
    text: str


@dataclass
class Section:
    figures: dict[str, str]
    plots: list[Json] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    note: str = ""


def figure(value: float | None, unit: str = "", decimals: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    return f"{value:z,.{decimals}f} {unit}".strip()


def listed(values: ArrayLike) -> list[float | None]:
    rounded = np.round(np.asarray(values, dtype=float), 4).tolist()
    return [value if math.isfinite(value) else None for value in rounded]


def plot(title: str, x: str, y: str, traces: Iterable[Json], **layout: Any) -> Json:
    for axis, text in (("xaxis", x), ("yaxis", y)):
        layout[axis] = {"title": {"text": text}, **layout.get(axis, {})}
    return {"title": title, "data": list(traces), "layout": layout}


def line(x: ArrayLike, y: ArrayLike, colour: str = ACCENT, name: str = "", **more: Any) -> Json:
    style = {"mode": "lines", "line": {"color": colour, "width": 1.5}, "marker": {"color": colour}}
    return {"x": listed(x), "y": listed(y), "name": name, "showlegend": bool(name), **style, **more}


def dots(x: ArrayLike, y: ArrayLike, seconds: ArrayLike, colour: str, name: str = "") -> Json:
    """Every so many, if there are too many. A click on one goes to its `seconds`."""
    x, y, seconds = (np.asarray(one)[:: np.size(x) // MOST_POINTS + 1] for one in (x, y, seconds))
    marker = {"color": colour, "size": 4 if len(x) > 200 else 6, "opacity": 0.55}
    return line(x, y, colour, name, mode="markers", marker=marker, customdata=listed(seconds))


def bars(x: Iterable[object], y: ArrayLike, colour: str | list[str] = ACCENT, **more: Any) -> Json:
    style = {"type": "bar", "marker": {"color": colour}, "showlegend": False}
    return {"x": list(x), "y": listed(y), **style, **more}


def rule(y: float) -> Json:
    dashed = {"color": GREY, "width": 1, "dash": "dash"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": dashed}


def band(start: float, stop: float, colour: str = WARM, **more: Any) -> Json:
    style = {"fillcolor": colour, "opacity": 0.15, "line": {"width": 0}, "layer": "below"}
    place = {"yref": "paper", "y0": 0, "y1": 1, "x0": start, "x1": stop}
    return {"type": "rect", **place, **style, **more}


def extremes(y: NDArray[Any]) -> NDArray[np.intp]:
    """Positions of the lowest and highest value of each stretch, so that no outlier is lost."""
    if len(y) <= MOST_POINTS:
        return np.arange(len(y))
    width = -(-2 * len(y) // MOST_POINTS)
    rows = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(rows)) * width
    return np.unique([starts + rows.argmin(axis=1), starts + rows.argmax(axis=1)])


@dataclass(frozen=True)
class TimeAxis:
    """Plots over the whole record. A click on one goes to the trace."""

    seconds: float

    @property
    def unit(self) -> tuple[int, str]:
        if self.seconds > 3 * 3600:
            return 3600, "hours"
        return (60, "minutes") if self.seconds > 180 else (1, "seconds")

    def line(
        self, seconds: NDArray[Any], y: NDArray[Any], colour: str = ACCENT, name: str = ""
    ) -> Json:
        """Broken where values are missing for long."""
        seconds, y = seconds[np.isfinite(y)], y[np.isfinite(y)]
        steps = np.diff(seconds)
        longest = max(5, 1.5 * np.median(steps), self.seconds / 500) if len(steps) else 0
        kept = extremes(y)
        breaks = np.unique(np.searchsorted(kept, np.flatnonzero(steps > longest) + 1))
        seconds, y = (np.insert(one[kept].astype(float), breaks, np.nan) for one in (seconds, y))
        style = (
            {"mode": "lines+markers"} if len(y) < 100 else {"line": {"color": colour, "width": 1}}
        )
        return line(seconds / self.unit[0], y, colour, name, customdata=listed(seconds), **style)

    def plot(
        self,
        title: str,
        y: str,
        traces: Iterable[Json],
        episodes: Iterable[Episode] = (),
        rules: Iterable[float] = (),
        **layout: Any,
    ) -> Json:
        unit, name = self.unit
        shapes = [*(band(one.start / unit, one.stop / unit) for one in episodes), *map(rule, rules)]
        whole = {"range": [0, self.seconds / unit]}
        made = plot(title, name, y, traces, xaxis=whole, shapes=shapes, hovermode="x", **layout)
        return made | {"wide": True}
