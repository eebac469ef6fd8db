"""The recorded episodes that the default detector is fitted on, as they are and disturbed.

Each patient is in one of two folds: MIT-BIH's DS1 and DS2, else the even and the odd. TELE names no
patients, but neighbouring records are often one's, so its folds are its first and second half.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import correlate, detrend

from dry import dry_noises, on_dry_electrodes
from embecg_ref.noise_stress import add_noise, noisy_periods
from embecg_ref.setup import Floats
from episode import RATES, Episode, Random, between
from faults import disturbed

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
NOISE_TEST_RECORDS = ("118", "119")  # never mixed with noise for the fit
_CYCLE_S = 2  # over which a wide rhythm's period is taken


def recorded(data: Path) -> list[Episode]:
    rng = np.random.default_rng(0)
    noises = [wfdb.rdrecord(str(data / "nstdb" / name)).p_signal for name in ("em", "ma", "bw")]
    tele = [lead for _, (lead,) in _annotated(data, ("tele",))]
    dry = [dry_noises([one for one in tele if one.fold == fold]) for fold in (0, 1)]
    made: list[Episode] = []
    for name, leads in _annotated(data, ("mitdb", "qtdb", "cpsc2021")):
        for lead in leads:
            whole = lead.group == "mitdb"
            made += [lead] if whole else [lead.somewhere(120, rng) for _ in range(3)]
            for _ in range(6 if whole else 2):
                made.append(replace(_varied(lead.somewhere(60, rng), rng), group="varied"))
                if name not in NOISE_TEST_RECORDS:
                    excerpts = [_varied(lead.somewhere(25, rng), rng) for _ in range(2)]
                    made += [_with_noise(one, noises, rng) for one in excerpts]
                made += [disturbed(_varied(lead.somewhere(25, rng), rng), rng) for _ in range(3)]
                made += [
                    on_dry_electrodes(
                        _varied(lead.somewhere(20, rng), rng), dry[lead.fold or 0], rng
                    )
                    for _ in range(2)
                ]
        if name in NOISE_TEST_RECORDS:
            made.append(_stressed(leads[0], noises[0][:, 0]))
    for lead in tele:
        made += [
            lead,
            *(replace(_varied(lead, rng, 0.2, 1.5), group="tele, varied") for _ in range(6)),
        ]
    for _, (lead,) in _annotated(data, ("paced",)):
        excerpts = [_varied(lead.somewhere(20, rng), rng) for _ in range(40)]
        made += [lead, *(replace(one, group="paced, varied") for one in excerpts)]
    for index in range(200):
        nothing = Episode("", index % 2, 360, np.zeros(30 * 360), np.empty(0))
        alone = _with_noise(nothing.resampled(int(rng.choice(RATES))), noises, rng)
        made.append(replace(alone.scaled(between(rng, 0.3, 5)), group="recorded noise alone"))
    return [*made, *_short_records(data / "ludb", rng), *_wide_rhythms(data / "vfdb", rng)]


def _fold(group: str, name: str, index: int) -> int:
    if group == "mitdb":
        return int(name in DS2.split())
    if group == "tele":
        return int(int(name) > 125)
    return (int(name.split("_")[1]) if group == "cpsc2021" else index) % 2


def _annotated(data: Path, groups: tuple[str, ...]) -> Iterator[tuple[str, list[Episode]]]:
    for group in groups:
        for index, path in enumerate(sorted((data / group).glob("*.atr"))):
            if group == "qtdb" and (data / "mitdb" / f"{path.stem[3:]}.hea").exists():
                continue
            stem = str(path.with_suffix(""))
            record, notes = wfdb.rdrecord(stem), wfdb.rdann(stem, "atr")
            times, symbols = notes.sample / record.fs, np.array(notes.symbol)
            marked = tuple(zip(times[symbols == "["], [*times[symbols == "]"], 1e9], strict=False))
            beats = times[np.isin(symbols, BEAT_SYMBOLS)]
            one = Episode(group, _fold(group, path.stem, index), int(record.fs), times, beats)
            if group == "tele":
                one = replace(one, artefacts=marked)
            else:
                one = replace(one, unscored=(*marked, (beats[-1] + 0.5, np.inf)))
            leads = zip((group, f"{group}, lead 2"), np.nan_to_num(record.p_signal.T), strict=False)
            yield path.stem, [replace(one, group=name, millivolts=x) for name, x in leads]


def _short_records(folder: Path, rng: Random) -> Iterator[Episode]:
    for index, path in enumerate(sorted(folder.glob("*.hea"))):
        stem = str(path.with_suffix(""))
        record = wfdb.rdrecord(stem)
        for lead in range(12):
            notes = wfdb.rdann(stem, record.sig_name[lead])
            beats = notes.sample[np.array(notes.symbol) == "N"] / record.fs
            if len(beats):
                unscored = ((-1, beats[0] - 0.3), (beats[-1] + 0.3, np.inf))
                signal = record.p_signal[:, lead] * between(rng, 0.4, 3)
                yield Episode("ludb", index % 2, 500, signal, beats, unscored)


def _wide_rhythms(folder: Path, rng: Random) -> Iterator[Episode]:
    """Tachycardia and flutter, which have no beat marks: where they are regular, their period."""
    for index, path in enumerate(sorted(folder.glob("*.atr"))):
        stem = str(path.with_suffix(""))
        record, notes = wfdb.rdrecord(stem), wfdb.rdann(stem, "atr")
        fs, found = int(record.fs), []
        stops = [*notes.sample[1:], record.sig_len]
        for start, stop, note in zip(notes.sample, stops, notes.aux_note, strict=True):
            for first in range(start, stop - 4 * fs, 12 * fs):
                for x in np.nan_to_num(record.p_signal[first : min(stop, first + 12 * fs)].T):
                    if note.strip("(\0") in ("VT", "VFL") and (cycles := _cycles(x, fs)):
                        unscored = ((-1, np.inf),)
                        found.append(
                            Episode("vfdb", index % 2, fs, x, np.empty(0), unscored, cycles=cycles)
                        )
        for k in rng.permutation(len(found))[:25]:
            yield from (found[k], *(_varied(found[k], rng, 0.4, 3) for _ in range(3)))


def _cycles(x: Floats, fs: int) -> tuple[tuple[float, float, float], ...]:
    cycles = []
    for start in range(0, len(x) // fs - _CYCLE_S + 1, _CYCLE_S):
        piece = detrend(x[start * fs : (start + _CYCLE_S) * fs])
        likeness = correlate(piece, piece)[len(piece) - 1 :] / (piece @ piece + 1e-9)
        lags = np.arange(fs // 8, fs // 2)
        lag = int(lags[likeness[lags].argmax()])
        if likeness[lag] > 0.68 and 0.19 * fs < lag < lags[-1] and np.ptp(piece) > 0.4:
            cycles.append((start + 0.0, start + _CYCLE_S + 0.0, lag / fs))
    return tuple(cycles)


def _varied(one: Episode, rng: Random, least_mv: float = 0.15, most_mv: float = 4) -> Episode:
    """At another rate, pace and size."""
    gain = between(rng, least_mv, most_mv) / one.qrs_size
    tenths = int(rng.choice([7, 8, 9, 10, 10, 10, 11, 12, 14]))
    return one.resampled(int(rng.choice(RATES)), tenths).scaled(gain)


def _with_noise(one: Episode, noises: list[Floats], rng: Random) -> Episode:
    """Recorded noise at -3 to 15 dB. Each fold has its own half of each recording."""
    noise = noises[rng.choice(3, p=(0.6, 0.25, 0.15))][:, rng.integers(2)]
    half, length = len(noise) // 2, round(one.seconds * 360) + 20
    start = half * (one.fold or 0) + rng.integers(half - length)
    whole = Episode("", None, 360, noise[start : start + length], np.empty(0))
    piece = whole.resampled(one.fs).millivolts[: len(one.millivolts)]
    gain = one.qrs_size / np.sqrt(8) / piece.std() * 10 ** (-rng.uniform(-3, 15) / 20)
    onset = rng.choice([-1, *rng.uniform(0, one.seconds / 2, 2)])
    piece = (piece - piece.mean()) * gain * np.clip(one.times - onset, 0, 1)
    return replace(one.plus_noise(piece), group="recorded noise")


def _stressed(one: Episode, noise: Floats) -> Episode:
    """As the noise stress test has it, at 6 dB."""
    marks, periods = np.rint(one.beats * one.fs), noisy_periods(len(one.millivolts), one.fs)
    signal = add_noise(one.millivolts, one.fs, marks.astype(int), noise, 360, 6, periods)
    return replace(one, group="118 and 119 with em", fold=None, millivolts=signal)
