"""The rate of a table, and where its rows are missing, from the steps of its time column."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_lab.records.source import Samples, with_gaps
from embecg_ref.setup import Floats

_SOME = 200_000  # steps that stand for all


class Timing(NamedTuple):
    period: float  # in the column's unit
    doubt: float  # the relative error that the period may have
    skips: dict[int, int]  # row: samples missing before it, or -1 if it repeats the one before


def timing_of(steps: Samples) -> Timing | None:
    """`steps[i]` leads from row i to row i + 1. None if time stands still."""
    some = steps[:_SOME].astype(float)
    if not (some > 0).any():
        return None
    return _on_a_grid(steps, some) or _with_jitter(steps, some)


def whole_rate(timing: Timing, seconds_per_unit: float) -> float:
    """The nearest whole rate, if the column cannot tell the two apart."""
    fs = 1 / (timing.period * seconds_per_unit)
    return round(fs) if abs(fs - round(fs)) <= fs * timing.doubt else fs


def placed(samples: Samples, skips: dict[int, int]) -> Samples:
    """With each row at its place in time."""
    if not skips:
        return samples
    result = with_gaps(len(samples) + sum(skips.values()), len(samples))
    first = shift = 0
    for row, count in (*sorted(skips.items()), (len(samples), 0)):
        result[first + shift : row + shift] = samples[first:row]
        first, shift = row, shift + count
    return result


def _on_a_grid(steps: Samples, some: Floats) -> Timing | None:
    """Times of sampling, perhaps rounded: every step is near a whole number of periods."""
    usual = float(np.percentile(some, 40, method="lower"))
    single = some[(some > 0.45 * usual) & (some < 1.55 * usual)]
    if not len(single):
        return None
    period = float(single.mean())
    odd = np.flatnonzero((steps < 0.7 * period) | (steps > 1.3 * period))
    sizes = steps[odd].astype(float)
    repeats = odd[sizes == 0]
    astray = (sizes != 0) & (np.abs(sizes / period - 2) > 0.3) & (sizes < 2.3 * period)
    if astray.any() or len(repeats) > len(steps) / 100 or (np.diff(repeats) == 1).any():
        return None
    if len(odd) > len(steps) / 50 and _are_rounding(odd, period):
        return None
    total = float(np.sum(steps, dtype=float)) - sizes.sum()
    period = total / (len(steps) - len(odd))
    doubt = float(np.ptp(single)) * math.sqrt(len(odd) + 1) / total + 1e-6
    counts = np.rint(np.minimum(sizes / period, 1e15)).astype(int) - 1
    return Timing(period, doubt, dict(zip((odd + 1).tolist(), counts.tolist(), strict=True)))


def _are_rounding(odd: NDArray[np.intp], period: float) -> bool:
    """800 Hz in whole milliseconds steps 1, 1, 1, 2: too regular for lost rows."""
    last_digit = math.isclose(math.log10(period), round(math.log10(period)), abs_tol=1e-3)
    apart = np.diff(odd)
    return last_digit and len(odd) > 9 and (np.abs(apart - np.median(apart)) <= 1).mean() > 0.9


def _with_jitter(steps: Samples, some: Floats) -> Timing | None:
    """Times of arrival, which come late and in bursts. Only a delay never made up is a gap."""
    moving = steps > 0
    # Only where a coarse clock ticks is it known to be right.
    first, stop = int(moving.argmax()) + 1, len(steps) - int(moving[::-1].argmax())
    if stop <= first:
        return None
    burst = float(np.percentile(some[some > 0], 90, method="lower"))
    pauses = np.flatnonzero(steps > 1.45 * burst)
    inner = pauses[(pauses >= first) & (pauses < stop)]
    total = float(np.sum(steps[first:stop], dtype=float))
    period = (total - np.sum(steps[inner], dtype=float)) / max(1, stop - first - len(inner))
    lost: dict[int, float] = {}
    for _ in range(3):
        if period <= 0:
            return None
        lost = _lasting_delays(steps, pauses.tolist(), period, burst)
        within = sum(delay for step, delay in lost.items() if first <= step < stop)
        period = (total - within) / (stop - first)
    if period <= 0:
        return None
    doubt = burst * math.sqrt(len(lost) + 1) / (period * (stop - first))
    skips = {step + 1: round(delay / period) for step, delay in lost.items()}
    return Timing(period, doubt, skips)


def _lasting_delays(
    steps: Samples, pauses: list[int], period: float, burst: float
) -> dict[int, float]:
    """How much later the promptest rows come after each pause than they did before it."""
    reach = min(max(300, round(4 * burst / period)), 20_000)
    lost: dict[int, float] = {}
    recent: list[int] = []
    for step in pauses:
        start = max(0, step - reach)
        excess = steps[start : step + reach].astype(float) - period
        recent = [earlier for earlier in recent if earlier >= start]
        excess[[earlier - start for earlier in recent]] -= [lost[earlier] for earlier in recent]
        lateness = np.concatenate([[0], np.cumsum(excess)])
        delay = lateness[step - start + 1 :].min() - lateness[: step - start + 1].min()
        if delay > max(period, burst) / 2:
            lost[step] = float(delay)
            recent.append(step)
    return lost
