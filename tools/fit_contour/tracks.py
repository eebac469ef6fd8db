"""The annotated beats that the contour delineator is fitted to, and altered copies of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.signal import resample_poly

from embecg_lab.evaluation.annotations import BEATS, VENTRICULAR, pair
from embecg_lab.records import read_annotations
from embecg_lab.settings import Settings, create_twin
from embecg_lab.signal import from_millivolts
from embecg_lab.targets import Target
from embecg_ref.generator import SHAPES, Noise, Rhythm, Shape, generate
from embecg_ref.setup import Floats, Setup

MARKS = ("p_on", "p_peak", "p_off", "qrs_on", "qrs_off", "t_on", "t_peak", "t_off")
P_ON, P_PEAK, P_OFF, QRS_ON, QRS_OFF, T_ON, T_PEAK, T_OFF = range(len(MARKS))
NO_WAVE = np.inf  # a peak that is known to be absent; NaN is merely unknown
RATES = (100, 125, 200, 250, 360, 500, 1000)
# Not the defaults, so that improving those does not change the fit.
_FINDING = Settings(notch="none", detector="pan-tompkins", delineator="windowed")


@dataclass(frozen=True)
class Track:
    """One lead. `marks` has a row of MARKS for each R, in samples of the track."""

    source: str
    patient: str
    fs: int
    millivolts: Floats
    r: NDArray[np.int64]
    marks: Floats
    altered: bool = False

    def clean(self) -> Floats:
        """As the delineator gets it, with 2 s of padding at both ends."""
        lowpass = create_twin("lowpass", None, Setup(self.fs))
        x = lowpass(from_millivolts(self.millivolts, self.fs).counts.astype(float))
        return np.pad(x[lowpass.delay :], 2 * self.fs, mode="edge")


def annotated_beats(record: Path, annotator: str) -> tuple[NDArray[np.int64], Floats]:
    """The QRS peaks, and MARKS for each."""
    beats = read_annotations(record, annotator).beats()
    marks = np.column_stack([beats[name] for name in MARKS])
    later = marks[1:]  # the annotations may begin at the first QRS, past its P
    later[np.isnan(later[:, P_PEAK]), P_PEAK] = NO_WAVE
    return beats["r"].astype(np.int64), marks


def detected(
    target: Target, source: str, record: wfdb.Record, lead: int, peaks: Floats, marks: Floats
) -> Track:
    """The annotated stretch of a lead, its marks handed to the beats that the pipeline finds."""
    fs = int(record.fs)
    first = max(0, peaks[0] - 10 * fs)
    millivolts = np.nan_to_num(record.p_signal[first : peaks[-1] + 3 * fs, lead])
    run = target.run(from_millivolts(millivolts, fs), _FINDING)
    r = run.beats["r"].astype(np.int64)
    theirs, ours = pair(peaks - first, r, fs)
    rows = np.full((len(r), len(MARKS)), np.nan)
    rows[ours] = marks[theirs] - first
    astray = (r < rows[:, QRS_ON]) | (r > rows[:, QRS_OFF] + fs // 100)  # the detector's fault
    r[astray] = np.nanmean(rows[astray, QRS_ON : QRS_OFF + 1], 1)
    return Track(source, record.record_name, fs, millivolts, r, rows)


def recorded(data: Path, target: Target) -> Iterator[Track]:
    for path in sorted(data.glob("qtdb/*.q1c")):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        beats = annotated_beats(path.with_suffix(""), "q1c")
        yield detected(target, "qtdb", record, 0, *beats)
        yield detected(target, "qtdb-other", record, 1, *beats)
    for path in sorted(data.glob("ludb/*.ii")):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        for lead, name in enumerate(record.sig_name):
            beats = annotated_beats(path.with_suffix(""), name)
            if len(beats[0]):
                yield detected(
                    target, "ludb" if name == "ii" else "ludb-other", record, lead, *beats
                )
    for path in sorted(data.glob("cpsc2021/*.atr")):
        peaks = beats_without_p(path.with_suffix(""))[:60]
        if len(peaks):
            record = wfdb.rdrecord(str(path.with_suffix("")))
            marks = np.full((len(peaks), len(MARKS)), np.nan)
            marks[:, P_PEAK] = NO_WAVE
            for lead in range(record.n_sig):
                track = detected(target, "no-p", record, lead, peaks, marks)
                yield replace(track, patient=path.stem.rsplit("_", 1)[0])


def beats_without_p(record: Path) -> NDArray[np.int64]:
    """Ventricular beats, and all beats in atrial fibrillation."""
    notes = read_annotations(record, "atr")
    fibrillating, peaks = False, []
    for at, symbol, note in zip(notes.samples, notes.symbols, notes.notes, strict=True):
        if symbol == "+":
            fibrillating = note.startswith("(AFIB")
        elif symbol in VENTRICULAR or (fibrillating and symbol in BEATS):
            peaks.append(at)
    return np.array(peaks, dtype=np.int64)


def generated(count: int, rng: np.random.Generator) -> Iterator[Track]:
    """The databases have few beats below 45 or above 130 a minute; these fill the range."""
    for seed in range(count):
        rate, fs = 28 * 9 ** rng.random(), int(rng.choice(RATES))
        seconds = 1 + 12 * 60 / rate
        rhythm = Rhythm(
            rate,
            rng.uniform(0, 2000 / rate),
            ventricular=0.1 * (rate < 130),
            af=[(0, seconds)] if rate < 150 and rng.random() < 0.2 else [],
        )
        shape = SHAPES[rng.choice(list(SHAPES))]
        qrs = tuple((ms, mv * rng.uniform(0.7, 1.4)) for ms, mv in shape.qrs)
        p, t = (
            wave and (*wave[:3], wave[3] * rng.uniform(0.5, 1.4)) for wave in (shape.p, shape.t)
        )
        shape, noise = Shape(qrs, p, t if rng.random() > 0.1 else None), Noise(rng.uniform(20, 60))
        ecg = generate(seconds, fs, rhythm=rhythm, shape=shape, noise=noise, seed=seed)
        marks = np.column_stack([ecg.marks[name] for name in MARKS])
        for peak in (P_PEAK, T_PEAK):
            marks[np.isnan(marks[:, peak]), peak] = NO_WAVE
        yield Track("generated", "", fs, ecg.millivolts, ecg.r, marks)


def altered(track: Track, noises: list[Floats], rng: np.random.Generator) -> Track:
    """At another rate, stretched in time, with real noise, and with the odd P wave taken out."""
    x, marks = track.millivolts.copy(), track.marks.copy()
    for row in marks[::-1]:
        if np.isfinite(row[[P_ON, P_OFF]]).all() and rng.random() < 0.04:
            first, last = max(0, int(row[P_ON]) - track.fs // 100), int(row[P_OFF]) + 1
            x[first : last + 1] = np.linspace(x[first], x[last], last + 1 - first)
            row[[P_ON, P_PEAK, P_OFF]] = np.nan, NO_WAVE, np.nan
    fs = int(rng.choice(RATES))
    ratio = Fraction(rng.uniform(0.87, 1.13) * fs / track.fs).limit_denominator(40)
    x = resample_poly(x, ratio.numerator, ratio.denominator, padtype="edge")
    r = np.minimum(np.rint(track.r * float(ratio)).astype(np.int64), len(x) - 1)
    height = np.median([np.ptp(x[max(0, at - fs // 12) : at + fs // 12]) for at in r])
    for noise in noises:  # at 360 Hz, with unit variance
        at = rng.uniform(0, len(noise)) + np.arange(len(x)) * 360 / fs
        x += height * 0.04 * rng.random() ** 2 * noise.take(at.astype(int), mode="wrap")
    return replace(track, fs=fs, millivolts=x, r=r, marks=marks * float(ratio), altered=True)


def with_copies(tracks: list[Track], data: Path, rng: np.random.Generator) -> list[Track]:
    raw = [wfdb.rdrecord(str(data / "nstdb" / name)).p_signal[:, 0] for name in ("bw", "em", "ma")]
    noises = [(noise - noise.mean()) / noise.std() for noise in raw]
    copies = {"qtdb": 1, "qtdb-other": 1, "ludb": 3, "ludb-other": 0.25, "no-p": 1}
    extra = [
        altered(track, noises, rng)
        for track in tracks
        for _ in range(int(copies[track.source] + rng.random()) if len(track.r) else 0)
    ]
    return [*tracks, *extra, *generated(280, rng)]
