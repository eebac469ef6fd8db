"""The annotated beats that the contour delineator is fitted to, and altered copies of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

from drawn import atrial_waves, drawn
from embecg_lab.evaluation.annotations import BEATS, VENTRICULAR, pair
from embecg_lab.records import read_annotations
from embecg_lab.settings import Settings, create_twin
from embecg_lab.signal import from_millivolts
from embecg_lab.targets.reference import twin_pipeline
from embecg_ref.setup import Floats, Setup

MARKS = ("p_on", "p_peak", "p_off", "qrs_on", "qrs_off", "t_on", "t_peak", "t_off")
P_ON, P_PEAK, P_OFF, QRS_ON, QRS_OFF, T_ON, T_PEAK, T_OFF = range(len(MARKS))
NO_WAVE = np.inf  # a peak that is known to be absent; NaN is merely unknown
SOME_WAVE = -np.inf  # a peak that is known to be there, but not where
RATES = (100, 125, 200, 250, 360, 500, 1000)
_FINDING = Settings(
    notch="none", baseline="none", detector="pan-tompkins", delineator="windowed", modules=()
)
# Copies of each source's tracks: with their own timing, with every interval changed, and in another
# rhythm.
COPIES = {
    "qtdb": (0.5, 1, 2), "qtdb-other": (0, 0.7, 1), "ludb": (1, 3, 2), "ludb-other": (0, 0.4, 0.4),
    "rhythm": (0.2, 0, 0),
}  # fmt: skip
OTHER_RHYTHMS = {"flutter": 0.4, "fibrillation": 0.25, "standstill": 0.1, "uneven": 0.25}
COPIED_BEATS = 14
DRAWN_TRACKS, FLUTTERING_TRACKS = 1500, 600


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


def r_peaks(millivolts: Floats, fs: int) -> NDArray[np.int64]:
    """By Pan-Tompkins alone, so that no change to the default detector changes the fit."""
    pipeline = twin_pipeline(_FINDING, fs)
    [stretch] = pipeline.stretches(from_millivolts(millivolts, fs).counts.astype(float), ())
    found = pipeline.detector.detect(stretch.clean, stretch.feature, stretch.timeline)
    r = np.array([one.r + stretch.shift for one in found], np.int64)
    return r[(r >= 0) & (r < len(millivolts))]


def detected(
    source: str, record: wfdb.Record, lead: int, peaks: NDArray[np.int64], marks: Floats
) -> Track:
    """The annotated stretch of a lead, its marks handed to the beats that are found."""
    fs = int(record.fs)
    first = max(0, peaks[0] - 10 * fs)
    millivolts = np.nan_to_num(record.p_signal[first : peaks[-1] + 3 * fs, lead])
    r = r_peaks(millivolts, fs)
    theirs, ours = pair(peaks - first, r, fs)
    rows = np.full((len(r), len(MARKS)), np.nan)
    rows[ours] = marks[theirs] - first
    astray = (r < rows[:, QRS_ON]) | (r > rows[:, QRS_OFF] + fs // 100)  # the detector's fault
    r[astray] = np.nanmean(rows[astray, QRS_ON : QRS_OFF + 1], 1)
    return Track(source, record.record_name, fs, millivolts, r, rows)


def recorded(data: Path) -> Iterator[Track]:
    for path in sorted(data.glob("qtdb/*.q1c")):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        beats = annotated_beats(path.with_suffix(""), "q1c")
        yield detected("qtdb", record, 0, *beats)
        yield detected("qtdb-other", record, 1, *beats)
    for path in sorted(data.glob("ludb/*.ii")):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        for lead, name in enumerate(record.sig_name):
            beats = annotated_beats(path.with_suffix(""), name)
            if len(beats[0]):
                yield detected("ludb" if name == "ii" else "ludb-other", record, lead, *beats)
    for path in sorted([*data.glob("cpsc2021/*.atr"), *data.glob("mitdb/*.atr")]):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        for kind, peaks in beats_by_p_wave(path.with_suffix("")).items():
            for lead in range(record.n_sig if len(peaks) else 0):
                track = detected("rhythm", record, lead, peaks, _only_p(len(peaks), kind))
                yield replace(track, patient=patient(path))
    for path in sorted(data.glob("cinc2017*/REFERENCE.csv")):
        for name, rhythm in (line.split(",") for line in path.read_text().split()):
            if rhythm in "NA":
                yield hand_held(path.with_name(name), rhythm == "A")


def patient(record: Path) -> str:
    """The QT Database has excerpts of MIT-BIH's records, of which 201 and 202 are of one man."""
    if record.parent.name == "mitdb":
        return "sel" + record.stem.replace("202", "201")
    return record.stem.rsplit("_", 1)[0] if record.parent.name == "cpsc2021" else record.stem


def _only_p(count: int, kind: float) -> Floats:
    marks = np.full((count, len(MARKS)), np.nan)
    marks[:, P_PEAK] = kind
    return marks


def hand_held(path: Path, fibrillating: bool) -> Track:
    """Ten beats from the middle of a record, since its ends are often artefact."""
    record = wfdb.rdrecord(str(path))
    fs, millivolts = int(record.fs), np.nan_to_num(record.p_signal[:, 0])
    r = r_peaks(millivolts, fs)
    r = r[len(r) // 2 :][:10]
    marks = _only_p(len(r), NO_WAVE if fibrillating else SOME_WAVE)
    return Track("rhythm", path.name, fs, millivolts, r, marks)


def beats_by_p_wave(record: Path) -> dict[float, NDArray[np.int64]]:
    """The first ventricular, fluttering or fibrillating beats, and the first in sinus rhythm."""
    notes = read_annotations(record, "atr")
    rhythm, without, sinus = "", [], []
    for at, symbol, note in zip(notes.samples, notes.symbols, notes.notes, strict=True):
        if symbol == "+":
            rhythm = note
        elif symbol in VENTRICULAR or (rhythm.startswith("(AF") and symbol in BEATS):
            without.append(at)
        elif symbol in "NLR":
            sinus.append(at)
    firsts = {NO_WAVE: np.array(without[:40], np.int64), SOME_WAVE: np.array(sinus[:30], np.int64)}
    return {kind: at[at - at[:1] < 120 * notes.fs] for kind, at in firsts.items()}


def excerpt(track: Track, rng: np.random.Generator) -> Track:
    """A run of beats that starts at an annotated one."""
    annotated = np.flatnonzero(~np.isnan(track.marks).all(1))
    first = rng.choice(annotated[: max(1, len(annotated) - COPIED_BEATS)])
    r, marks = (rows[first : first + COPIED_BEATS] for rows in (track.r, track.marks))
    start = max(0, r[0] - track.fs)
    millivolts = track.millivolts[start : r[-1] + 2 * track.fs]
    return replace(track, millivolts=millivolts, r=r - start, marks=marks - start)


def warped(track: Track, rng: np.random.Generator) -> Track:
    """With the QRS, the T wave, and the PQ, ST and TP segments each stretched on its own."""
    fs, count = track.fs, len(track.millivolts)
    ms = (track.marks - track.r[:, None]) * 1000 / fs
    known = np.isfinite(ms)
    typical = (-200, -150, -100, -45, 50, 150, 260, 350)
    usual = [np.median(ms[known[:, k], k]) if known[:, k].any() else typical[k] for k in range(8)]
    ms = np.where(known, ms, usual)
    qrs, t, tp = rng.uniform(0.75, 1.55), rng.uniform(0.7, 1.3), 2 ** rng.uniform(-1.8, 1)
    added_pq, added_st = rng.uniform(0, (240, 220)) * (rng.random(2) < 0.5)
    stretch = np.ones(count)

    def segment(r: int, first_ms: float, last_ms: float) -> Floats:
        first, stop = np.clip(r + np.array([first_ms, last_ms]) * fs / 1000, 0, count).astype(int)
        return stretch[first : max(stop, first + 1)]

    for i, (r, row) in enumerate(zip(track.r, ms, strict=True)):
        if i:
            segment(r, ms[i - 1, T_OFF] + 40 - (r - track.r[i - 1]) * 1000 / fs, row[P_ON] - 30)[
                :-1
            ] = tp
        segment(r, row[QRS_ON], row[QRS_OFF])[:] = qrs
        knee = (2 * row[QRS_OFF] + row[T_PEAK]) / 3
        segment(r, knee, row[T_OFF] + 20)[:] = t
        pq = segment(r, min(row[P_OFF] + 8, row[QRS_ON] - 20), row[QRS_ON] - 12)
        for part, added in ((pq, added_pq), (segment(r, row[QRS_OFF] + 20, knee), added_st)):
            part += added * fs / 1000 / max(1, len(part))
    moved = np.cumsum(stretch) - stretch
    old = np.arange(count)
    millivolts = CubicSpline(old, track.millivolts)(np.interp(np.arange(moved[-1]), moved, old))
    marks = np.where(known, np.interp(track.marks, old, moved), track.marks)
    return replace(track, millivolts=millivolts, r=moved[track.r].astype(np.int64), marks=marks)


def in_another_rhythm(track: Track, rhythm: str, rng: np.random.Generator) -> Track:
    """The same ventricles in flutter, in fibrillation, without P, or with P and uneven beats.

    So neither the QRS nor the rhythm alone tells whether there is a P wave.
    """
    fs, count = track.fs, len(track.r) - 1
    cycle = rng.uniform(0.17, 0.27) * fs
    if rhythm == "flutter":  # every second to fifth wave is conducted
        cycles = rng.choice([2, 2, 3, 4]) + (rng.random(count) < rng.choice([0, 0.25, 0.5]))
        intervals = cycle * cycles + rng.normal(0, rng.uniform(0, 0.015) * fs, count)
    else:  # under a pacemaker even fibrillation is regular
        spread = rng.choice([0.15, 0.3, 0.4] if rhythm == "uneven" else [0.01, 0.15, 0.3, 0.4])
        pace = rng.uniform(0.7, 1.1) * (1 + rng.uniform(-spread, spread, count))
        intervals = np.diff(track.r) * pace
    track = _retimed(track, intervals, keep_p=rhythm == "uneven")
    steps = np.arange(len(track.millivolts))
    waves = np.zeros(len(steps))
    if rhythm == "flutter":
        phase = np.interp(steps, track.r, np.append(0, np.cumsum(cycles)))
        waves = 0.05 * 10 ** rng.random() * atrial_waves(rng, phase)
    elif rhythm == "fibrillation":
        knots = np.arange(0, len(steps) + fs, fs / 3)
        speed, size = CubicSpline(knots, rng.standard_normal((len(knots), 2)))(steps).T
        phase = np.cumsum(1 + rng.uniform(0.03, 0.25) * speed) / (cycle * rng.uniform(0.7, 1))
        waves = 0.015 * 12 ** rng.random() * (1 + 0.3 * size) * atrial_waves(rng, phase)
    return replace(track, source=rhythm, millivolts=track.millivolts + _qrs_height(track) * waves)


def _retimed(track: Track, intervals: Floats, keep_p: bool) -> Track:
    """With the beats `intervals` apart, as far as they can be, and no marks but P's peak."""
    fs, x = track.fs, track.millivolts.copy()
    offsets = (track.marks - track.r[:, None]).T[[P_ON, P_OFF, QRS_ON, QRS_OFF, T_OFF]]
    p_on, p_off, qrs_on, qrs_off, t_off = (int(np.median(o[np.isfinite(o)])) for o in offsets)
    stretch = np.ones(len(x))
    for last_r, r, interval in zip(track.r[:-1], track.r[1:], intervals, strict=True):
        first = last = max(last_r + 1, r + p_on - fs // 50)
        if not keep_p:
            last = max(first, r + min(qrs_on, (p_off + qrs_on) // 2 + fs // 50))
            x[first : last + 1] = np.linspace(x[first], x[last], last + 1 - first)
        # The rest between the beats gives way first, and then the T wave.
        t_end = min(last_r + t_off, first - 1)
        for part, least in ((stretch[t_end:last], 0.1), (stretch[last_r + qrs_off : t_end], 0.6)):
            part[:] = max(least, 1 + (interval - stretch[last_r:r].sum()) / max(1, len(part)))
    moved, peaks = np.cumsum(stretch) - stretch, track.marks[:, P_PEAK]
    marks = _only_p(len(peaks), np.nan)
    if keep_p:
        marks[np.isfinite(peaks), P_PEAK] = np.interp(
            peaks[np.isfinite(peaks)], range(len(x)), moved
        )
    else:
        marks[1:, P_PEAK] = NO_WAVE  # the first beat has kept its P wave
    x = np.interp(np.arange(moved[-1]), moved, x)
    return replace(track, millivolts=x, r=moved[track.r].astype(np.int64), marks=marks)


def _qrs_height(track: Track) -> float:
    x, near = track.millivolts, track.fs // 12
    return float(np.median([np.ptp(x[max(0, at - near) : at + near]) for at in track.r]))


def altered(track: Track, noises: list[Floats], rng: np.random.Generator) -> Track:
    """At another rate, stretched in time, with real noise, and with the odd P wave taken out."""
    x, marks = track.millivolts.copy(), track.marks.copy()
    for row in marks[::-1]:
        if np.isfinite(row[[P_ON, P_OFF]]).all() and rng.random() < 0.03:
            first, last = max(0, int(row[P_ON]) - track.fs // 100), int(row[P_OFF]) + 1
            x[first : last + 1] = np.linspace(x[first], x[last], last + 1 - first)
            row[[P_ON, P_PEAK, P_OFF]] = np.nan, NO_WAVE, np.nan
    fs = int(rng.choice(RATES))
    ratio = Fraction(rng.uniform(0.87, 1.13) * fs / track.fs).limit_denominator(40)
    x = resample_poly(x, ratio.numerator, ratio.denominator, padtype="edge")
    r = np.minimum(np.rint(track.r * float(ratio)).astype(np.int64), len(x) - 1)
    track = replace(track, fs=fs, millivolts=x, r=r, marks=marks * float(ratio), altered=True)
    return noisy(track, noises, rng)


def noisy(track: Track, noises: list[Floats], rng: np.random.Generator) -> Track:
    x, fs = track.millivolts.copy(), track.fs
    height = _qrs_height(track)
    for noise in noises:  # at 360 Hz, with unit variance
        at = rng.uniform(0, len(noise)) + np.arange(len(x)) * 360 / fs
        x += height * 0.04 * rng.random() ** 2 * noise.take(at.astype(int), mode="wrap")
    return replace(track, millivolts=x)


def _noises(data: Path) -> list[Floats]:
    raw = [wfdb.rdrecord(str(data / "nstdb" / name)).p_signal[:, 0] for name in ("bw", "em", "ma")]
    return [(noise - noise.mean()) / noise.std() for noise in raw]


def copies(tracks: list[Track], data: Path) -> Iterator[Track]:
    noises, rng = _noises(data), np.random.default_rng(0)
    for track in (track for track in tracks if not np.isnan(track.marks).all()):
        plain, changed, other = (int(count + rng.random()) for count in COPIES[track.source])
        for copy in range(plain + changed):
            part = excerpt(track, rng)
            yield altered(part if copy < plain else warped(part, rng), noises, rng)
        for part in [excerpt(track, rng) for _ in range(other)]:
            if np.isfinite(np.delete(part.marks, T_ON, 1)).all(1).sum() >= 4:
                rhythm = str(rng.choice(list(OTHER_RHYTHMS), p=list(OTHER_RHYTHMS.values())))
                yield altered(in_another_rhythm(part, rhythm, rng), noises, rng)


def fluttering(drawn_tracks: list[Track]) -> Iterator[Track]:
    """Without these, a clean and even wave before each beat would always be P."""
    rng = np.random.default_rng(2)
    for track in drawn_tracks[:FLUTTERING_TRACKS]:
        if np.isfinite(track.marks).all(1).sum() >= 4 and np.diff(track.r).max() < 1.3 * track.fs:
            yield in_another_rhythm(track, "flutter", rng)


def generated(data: Path) -> Iterator[Track]:
    noises, rng = _noises(data), np.random.default_rng(1)
    for _ in range(DRAWN_TRACKS):
        fs = int(rng.choice(RATES))
        track = Track("drawn", "", fs, *drawn(rng, fs))
        yield noisy(track, noises, rng) if rng.random() < 0.3 else track
