"""Puts rhythm, shapes and noise together."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate

from embecg_ref.generator.checks import Spans, check_range, check_spans
from embecg_ref.generator.noise import Noise, interference
from embecg_ref.generator.rhythm import Rhythm, beats
from embecg_ref.generator.shapes import SHAPES, Shape, at_rate, draw, marks_ms
from embecg_ref.setup import Floats

INTERPOLATIONS = {
    "linear": partial(interpolate.make_interp_spline, k=1),
    "spline": interpolate.CubicSpline,
    "hermite": interpolate.PchipInterpolator,
}
_MARKS = ("r", "p_on", "p_peak", "p_off", "qrs_on", "q", "s", "qrs_off", "t_on", "t_peak", "t_off")
_RAIL_MV = 2420.0  # the ADS1292's reference, which is full scale or more at every gain
_F_WAVE_MV, _F_WAVE_HZ = 0.04, 6.0


@dataclass(frozen=True)
class Ecg:
    """`marks` has the beat table's columns: whole sample numbers, NaN where a wave is absent."""

    fs: int
    millivolts: Floats
    clean: Floats  # without noise or lead-off
    marks: dict[str, Floats]
    labels: str  # N, S or V for each beat
    respiration: Floats  # from -1 to 1
    af: tuple[tuple[int, int], ...]  # (start, stop) in samples
    lead_off: tuple[tuple[int, int], ...]

    @property
    def r(self) -> NDArray[np.int64]:
        return self.marks["r"].astype(np.int64)


class _Placed(NamedTuple):
    onset: float  # of the QRS, in seconds
    shape: Shape
    label: str
    qrs_gain: float
    st_shift: float


def generate(
    seconds: float = 10,
    fs: int = 250,
    *,
    rhythm: Rhythm | None = None,
    shape: Shape | str = "normal",
    ventricular_shape: Shape | str = "ventricular",
    st_shift_mv: float | Callable[[float], float] = 0,
    breaths_per_minute: float = 15,
    respiration_depth: float = 0,
    noise: Noise | None = None,
    lead_off: Spans = (),
    interpolation: str | None = None,
    model_fs: float = 125,
    seed: int = 0,
) -> Ecg:
    """One lead. The first R is at 0.5 s, every R is on a sample, and only whole beats are drawn.

    Args:
        seconds, fs: the length, and the rate in Hz.
        rhythm: when the beats come, and their labels.
        shape, ventricular_shape: of N and S beats, and of V beats; or a name in SHAPES.
        st_shift_mv: a number, or a function of the time in seconds.
        breaths_per_minute, respiration_depth: breathing changes the QRS's height by that share.
        noise: what is added.
        lead_off: (start, stop) in seconds, where the signal is at the rail and has no marks.
        interpolation, model_fs: with one, the model is drawn at `model_fs` and resampled.
        seed: the same one gives the same signal.
    """
    check_range("the rate in Hz", fs, 50, 32000)
    check_range("the length in seconds", seconds, 0.1, 2e8 / fs)
    check_range("the model's rate in Hz", model_fs, 50, 32000)
    check_range("the breaths a minute", breaths_per_minute, 1, 120)
    check_range("the depth of respiration", respiration_depth, 0, 1)
    check_range("the seed", seed, 0, math.inf)
    check_spans("lead-off", lead_off)
    if interpolation is not None and interpolation not in INTERPOLATIONS:
        raise ValueError(f"the interpolation is one of {', '.join(INTERPOLATIONS)}")
    rhythm, count, breath_hz = rhythm or Rhythm(), round(seconds * fs), breaths_per_minute / 60
    # A stream each, so that adding noise leaves the rhythm as it was.
    rhythm_rng, noise_rng = np.random.default_rng(seed).spawn(2)
    normal, ventricular = _shape(shape), _shape(ventricular_shape)

    placed, rows = [], []
    for beat, following in pairwise(beats(rhythm, seconds, breath_hz, rhythm_rng)):
        one = ventricular if beat.label == "V" else normal
        room_ms = 1000 * (following.time - beat.time) - 30
        one = at_rate(replace(one, p=None) if beat.in_af else one, beat.prevailing_rr, room_ms)
        onset = round(beat.time * fs) / fs - one.r_ms / 1000
        row = {name: round((onset + ms / 1000) * fs) for name, ms in marks_ms(one).items()}
        if min(row.values()) >= 0 and max(row.values()) < count:
            gain = 1 + respiration_depth * math.sin(2 * math.pi * breath_hz * beat.time)
            shift = st_shift_mv(beat.time) if callable(st_shift_mv) else st_shift_mv
            check_range("the ST shift in mV", shift, -10, 10)
            placed.append(_Placed(onset, one, beat.label, gain, shift))
            rows.append(row)

    times = np.arange(count) / fs
    if interpolation is None:
        clean = _draw_all(placed, times, rhythm.af)
    else:
        grid = np.arange(math.ceil(seconds * model_fs) + 1) / model_fs
        clean = INTERPOLATIONS[interpolation](grid, _draw_all(placed, grid, rhythm.af))(times)
    millivolts = clean + interference(noise or Noise(), clean, fs, noise_rng)
    off = _in_samples(lead_off, fs, count)
    for start, stop in off:
        millivolts[start:stop] = _RAIL_MV
    seen = [i for i, row in enumerate(rows) if not any(a <= row["r"] < b for a, b in off)]
    marks = {name: np.array([rows[i].get(name, np.nan) for i in seen], float) for name in _MARKS}
    labels = "".join(placed[i].label for i in seen)
    respiration = np.sin(2 * np.pi * breath_hz * times)
    af = _in_samples(rhythm.af, fs, count)
    return Ecg(fs, millivolts, clean, marks, labels, respiration, af, off)


def _shape(choice: Shape | str) -> Shape:
    if isinstance(choice, Shape):
        return choice
    if choice not in SHAPES:
        raise ValueError(f"no shape is called {choice}; choose from {', '.join(SHAPES)}")
    return SHAPES[choice]


def _draw_all(placed: list[_Placed], times: Floats, af: Spans) -> Floats:
    total = np.zeros(len(times))
    for beat in placed:
        near = slice(*np.searchsorted(times, (beat.onset - 1, beat.onset + 1.2)))
        ms = 1000 * (times[near] - beat.onset)
        total[near] += draw(beat.shape, ms, beat.qrs_gain, beat.st_shift)
    for span in af:
        inside = slice(*np.searchsorted(times, span))
        turns = 2 * np.pi * times[inside]
        phase = _F_WAVE_HZ * turns + 2 * np.sin(0.37 * turns) + np.sin(0.83 * turns)
        total[inside] += _F_WAVE_MV * (np.sin(phase) + np.sin(2 * phase) / 3)
    return total


def _in_samples(spans: Spans, fs: int, count: int) -> tuple[tuple[int, int], ...]:
    clipped = ((round(min(a * fs, count)), round(min(b * fs, count))) for a, b in sorted(spans))
    return tuple((start, stop) for start, stop in clipped if start < stop)
