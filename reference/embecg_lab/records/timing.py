"""The rate of a table, and where its rows are missing, from the steps of its time column."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_lab.errors import InputError
from embecg_lab.records.source import Samples, with_gaps
from embecg_ref.setup import Floats

_SOME = 200_000  # steps that stand for all
_PACKETS = (16, 256)  # rows in a packet, where the times do not tell


class Timing(NamedTuple):
    period: float  # in the column's unit
    doubt: float  # the relative error that the period may have
    skips: dict[int, int]  # row: samples missing before it, or -1 if it repeats the one before
    on_arrival: bool = False


def timing_of(steps: Samples) -> Timing | None:
    """`steps[i]` leads from row i to row i + 1. None if time stands still."""
    some = steps[:_SOME].astype(float)
    burst, back = _burst(some), np.flatnonzero(steps < 0)
    if burst and -steps.min() < burst:
        return _with_jitter(steps, some, max(0, float(some.mean())))
    if len(back):
        if timing := _in_packets(steps, some):
            return timing
        if len(back) > 9 and -steps.min() < _PACKETS[0] * some.mean():  # packets of a few rows
            return _with_jitter(steps, some, jitter=float(some.mean() - steps.min()))
        row = back[np.argmin(steps[back] > steps[back].min() / 2)] + 2
        raise InputError(f"time runs backwards at row {row} of the samples; sort or split the file")
    if not (some > 0).any():
        return None
    return _on_a_grid(steps, some) or _in_packets(steps, some) or _with_jitter(steps, some)


def whole_rate(timing: Timing, seconds_per_unit: float) -> float:
    """The nearest whole rate, if the column cannot tell the two apart."""
    fs = 1 / (timing.period * seconds_per_unit)
    return round(fs) if abs(fs - round(fs)) <= fs * timing.doubt else fs


def counted_skips(counts: Samples, wrap: int, by_time: dict[int, int]) -> dict[int, int]:
    """The rows that a wrapping counter lacks. Time tells how often it went round meanwhile."""
    steps = np.diff(counts)
    breaks = np.flatnonzero(np.isfinite(steps) & (steps % wrap != 1))
    lost = np.zeros(len(breaks))
    skips = {}
    for row, count in by_time.items():
        first = int(np.searchsorted(breaks, row - wrap))
        away = np.abs(breaks[first : first + 2 * wrap] + 1 - row)
        if len(away) and away.min() < wrap:
            lost[first + away.argmin()] += count
        elif count > 0.75 * wrap:
            skips[row] = round(count / wrap) * wrap
    for step, late in zip(breaks.tolist(), lost.tolist(), strict=True):
        least = int(steps[step]) % wrap - 1
        skips[step + 1] = least + wrap * max(0, round((late - least) / wrap))
    return skips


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


def _in_packets(steps: Samples, some: Floats) -> Timing | None:
    """Each packet is stamped on arrival, and its rows are spaced evenly from there."""
    usual = float(np.median(some))
    if usual <= 0:
        return None
    joints = np.flatnonzero(np.abs(steps - usual) > 0.3 * usual)
    early = usual - steps[joints][steps[joints] < usual].astype(float)
    apart = np.diff(joints)
    if not len(early) or len(joints) > len(steps) / 4 or (apart == 1).any():
        return None
    size = int(np.gcd.reduce(apart, initial=0))
    regular = len(apart) > 1 and 4 <= size <= _PACKETS[1]
    if not regular:
        if early.max() <= usual:
            return None
        size = int(np.clip(np.median(apart) if len(apart) > 1 else 0, *_PACKETS))
    spacing = float(some[np.abs(some - usual) <= 0.3 * usual].mean())
    if early.max() > 2 * size * spacing:
        return None
    jitter = min(float(early.max()), size * spacing / 2)
    pauses = joints[steps[joints] > spacing + jitter].tolist()
    lost = _lasting_delays(steps, pauses, spacing, 2 * jitter, 8 * size)
    whole = size if regular else 1
    skips = {step + 1: whole * round(delay / spacing / whole) for step, delay in lost.items()}
    total = float(np.sum(steps, dtype=float))
    period = total / (len(steps) + sum(skips.values()))
    if period < spacing / 2:
        return None
    doubt = 2 * float(early.max()) / total
    if abs(period / spacing - 1) <= doubt:
        period, doubt = spacing, min(doubt, 0.005)
    return Timing(period, doubt, {row: count for row, count in skips.items() if count}, True)


def _burst(some: Floats) -> float:
    """The usual time between bursts of rows that are stamped all but at once, or 0 if none are."""
    if len(some) < 10:
        return 0
    long = some > max(2 * some.mean(), 0)
    if long.sum() <= max(9, len(some) / _PACKETS[1]):
        return 0
    between = float(np.median(some[long]))
    return between if 0 < 10 * np.abs(some[~long]).sum() < between * long.sum() else 0


def _with_jitter(steps: Samples, some: Floats, tick: float = 0, jitter: float = 0) -> Timing | None:
    """Times of arrival, which come late and in bursts. Only a delay never made up is a gap.

    Steps up to `tick` lie within a burst. `jitter` is a lateness that is known to pass.
    """
    moving = steps > tick
    # Only where a coarse clock ticks is it known to be right.
    first, stop = int(moving.argmax()) + 1, len(steps) - int(moving[::-1].argmax())
    if stop <= first:
        return None
    burst = max(2 * jitter, float(np.percentile(some[some > tick], 90, method="lower")))
    pauses = np.flatnonzero(steps > 1.45 * burst)
    inner = pauses[(pauses >= first) & (pauses < stop)]
    total = float(np.sum(steps[first:stop], dtype=float))
    period = (total - np.sum(steps[inner], dtype=float)) / max(1, stop - first - len(inner))
    lost: dict[int, float] = {}
    for _ in range(3):
        if period <= 0:
            return None
        lost = _lasting_delays(steps, pauses.tolist(), period, burst, 4 * burst / period)
        within = sum(delay for step, delay in lost.items() if first <= step < stop)
        period = (total - within) / (stop - first)
    if period <= 0:
        return None
    doubt = burst * math.sqrt(len(lost) + 1) / (period * (stop - first))
    skips = {step + 1: round(delay / period) for step, delay in lost.items()}
    return Timing(period, doubt, skips, True)


def _lasting_delays(
    steps: Samples, pauses: list[int], period: float, burst: float, rows: float
) -> dict[int, float]:
    """How much later the promptest rows come after each pause than they did before it.

    About as many `rows` on either side are looked at.
    """
    reach = min(max(300, round(rows)), 20_000)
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
