"""Ventricular flutter and fibrillation, judged from windows of 3 s of signal."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.runs import ONGOING_S
from embecg_ref.setup import Floats, Setup

KIND = "ventricular-fibrillation"
POINT_HZ, WINDOW, INPUTS = 50, 150, 14
_STEEPEST = 16 * 32767
_MOST_FOR, _MOST_AGAINST, _CONVINCED, _CERTAIN = 4, 3, 10, 16
_AT_ONCE = 2000  # windows

Times = NDArray[np.int_]


def describe(clean: Floats, ends: Times, setup: Setup) -> tuple[Floats, Floats]:
    """The network's inputs for the window before each of `ends`, and its waves a second."""
    inputs, rates = np.empty((len(ends), INPUTS)), np.empty(len(ends))
    for first in range(0, len(ends), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        series = _points(clean, ends[part], setup.fs)
        before, columns = np.full(len(series), setup.counts(150) * WINDOW), []
        for order in range(3):
            x = np.diff(series, order)[:, -WINDOW:]
            size = np.abs(x)
            total = size.sum(axis=1) + setup.counts(0.5) * WINDOW
            mean = total[:, None] / WINDOW
            columns += [
                total / (total + before),
                np.maximum(mean / 2 - size, 0).sum(axis=1) / total,
                np.maximum(size - 2 * mean, 0).sum(axis=1) / total,
                np.abs(np.copysign(np.maximum(size - mean, 0), x).sum(axis=1)) / total,
            ]
            if not order:
                rates[part], disorder = _rhythm(x, mean / 2)
            before = total
        inputs[part] = np.column_stack([*columns, rates[part] / 16, 4 * disorder])
    return inputs, rates


def _points(clean: Floats, ends: Times, fs: int) -> Floats:
    """Means of 20 ms through a high-pass of 1 Hz, with two more for the differences to use up."""
    starts = ends - math.ceil((WINDOW + 3) * fs / POINT_HZ)
    area = np.append(0, np.cumsum(clean[starts[0] : ends[-1]] - clean[starts[0]]))
    edges = (starts - starts[0])[:, None] + np.arange(WINDOW + 4) * fs / POINT_HZ
    means = np.diff(np.interp(edges, np.arange(len(area)), area)) * POINT_HZ / fs
    return np.asarray(
        scipy.signal.lfilter([1], [1, -7 / 8], np.diff(means).clip(-_STEEPEST, _STEEPEST))
    )


def _rhythm(x: Floats, swing: Floats) -> tuple[Floats, Floats]:
    """Waves a second, from the times of the rises from -swing to swing, and their disorder: the
    summed changes from one period to the next, as a share of all periods, up to a quarter."""
    side = np.sign(x) * (np.abs(x) > swing)
    latest = np.maximum.accumulate(np.where(side != 0, np.arange(WINDOW), 0), axis=1)
    row, at = np.nonzero(np.diff(np.take_along_axis(side, latest, axis=1)) == 2)
    times = at + (swing[row, 0] - x[row, at]) / (x[row, at + 1] - x[row, at])
    periods = np.where(np.diff(row) == 0, np.diff(times), np.nan)
    count, span, changes = (
        np.bincount(row[len(row) - len(one) :], np.nan_to_num(one), len(x))
        for one in (periods > 0, periods, np.abs(np.diff(periods)))
    )
    span = np.maximum(span, 1)
    return POINT_HZ * count / span, np.where(count > 2, np.minimum(changes / span, 0.25), 0.25)


def episodes(
    odds: Floats, rates: Floats, ends: Times, hop: int, end: int, fs: int
) -> tuple[list[Event], list[int]]:
    """The episodes, and the windows that spoke for one which was recognised by then."""
    found: list[Event] = []
    sure: list[int] = []
    score, first = 0.0, 0

    def episode(ongoing: bool) -> Event:
        start, stop = int(ends[first]) - 2 * hop, int(ends[sure[-1]]) - hop
        waves = int(1.5 + rates[first : sure[-1] + 1].sum() * hop / fs)
        rate = 60 * fs * (waves - 1) / (stop - 1 - start)
        lasts = ongoing and end - stop < ONGOING_S * fs
        return Event(KIND, start, end if lasts else stop, waves, rate)

    for window, step in enumerate(odds.clip(-_MOST_AGAINST, _MOST_FOR).tolist()):
        recognised = bool(sure) and sure[-1] >= first
        score = min(max(score + step, 0), _CERTAIN)
        if step > 0 and (recognised or score >= _CONVINCED):
            sure.append(window)
        if not score:
            found += [episode(False)] if recognised else []
            first = window + 1
    return [*found, episode(True)] if sure and sure[-1] >= first else found, sure
