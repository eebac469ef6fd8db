"""The recordings that the fits learn from and are judged on, each with its truth."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

import generated
import splicing
from embecg_lab.evaluation.annotations import BEATS, Indices, among
from embecg_lab.records import Annotations, ReadOptions, read_annotations, read_record
from embecg_lab.signal import Signal, from_millivolts
from embecg_ref.setup import Floats
from layers import FOLDS

DS1 = (
    101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122,
    124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230,
)  # fmt: skip
PACED = 102, 104, 107, 217
WEARERS, CONFUSABLE, RUNNERS = 200, 190, 80
_SAME_PATIENT = {202: 201}


class Recording(NamedTuple):
    group: str
    name: str
    patient: int  # folds go by this
    signal: Signal
    r: Indices  # of the true beats; empty where they are not marked
    symbols: np.ndarray
    rhythms: list[tuple[int, str]]  # each from its sample on
    mains: int = 60


def rhythms_of(marks: Annotations) -> list[tuple[int, str]]:
    notes = zip(marks.samples.tolist(), marks.notes, strict=True)
    return [(sample, note.strip("(\0")) for sample, note in notes if note.startswith("(")]


def _read(group: str, path: Path, patient: int, lead: int = 0) -> Recording:
    marks, signal = read_annotations(path), read_record(path, ReadOptions(lead)).signal()
    is_beat = among(marks, BEATS + "!")
    truth = marks.samples[is_beat], np.array(marks.symbols)[is_beat], rhythms_of(marks)
    return Recording(group, path.name, patient, signal, *truth)


def _unmarked(group: str, name: str, patient: int, signal: Signal, rhythm: str) -> Recording:
    return Recording(group, name, patient, signal, np.empty(0, int), np.empty(0), [(0, rhythm)])


def without_signal(
    group: str, name: str, patient: int, fs: int, rhythms: list[tuple[int, str]]
) -> Recording:
    signal = from_millivolts(np.zeros(1), fs, 6)
    return _unmarked(group, name, patient, signal, "N")._replace(rhythms=rhythms)


def patient_of(path: Path) -> int:
    return _SAME_PATIENT.get(int(path.name), int(path.name))


def annotated(folder: Path) -> list[Path]:
    return [path.with_suffix("") for path in sorted(folder.glob("*.atr"))]


@cache
def _noise(data: Path, kind: str, fs: int) -> Floats:
    """From the second lead, which leaves the first for tests."""
    noise = read_record(data / "nstdb" / kind, ReadOptions(1)).millivolts
    return np.asarray(resample_poly((noise - noise.mean()) / noise.std(), fs, 360))


def _noisy(data: Path, signal: Signal, seed: int, level: float = 1) -> Signal:
    random, counts, fs = np.random.default_rng(seed), signal.counts, signal.fs
    kind, share = (("em", 0.22), ("ma", 0.2), ("em", 0.12), ("bw", 0.4))[seed % 4]
    noise = np.resize(np.roll(_noise(data, kind, fs), random.integers(1800 * fs)), len(counts))
    height = np.median(np.ptp(counts[: len(counts) // (2 * fs) * 2 * fs].reshape(-1, 2 * fs), 1))
    noise *= level * share * random.uniform(0.5, 1.2) * height
    return replace(signal, counts=(counts + noise).astype(np.int32))


def mitdb(data: Path) -> Iterator[Recording]:
    """All first leads; of DS1, also 15 minutes of the second lead, and of the first with noise.

    The other records with AF come in those two forms as well, for the fit of `af` alone.
    """
    for index, path in enumerate(annotated(data / "mitdb")):
        number, patient = int(path.name), patient_of(path)
        group = "DS1" if number in DS1 else "paced" if number in PACED else "DS2"
        yield (first := _read(group, path, patient))
        if group == "DS1" or any(name == "AFIB" for _, name in first.rhythms):
            groups = ("second lead", "noisy") if group == "DS1" else ("more AF", "more AF")
            second = _read(groups[0], path, patient, 1)
            yield second._replace(signal=second.signal.head(900))
            noisy = _noisy(data, first.signal.head(900), index)
            yield first._replace(group=groups[1], signal=noisy)


def _qtdb(data: Path, group: str, lead: int) -> Iterator[Recording]:
    """Without its excerpts of MIT-BIH Arrhythmia."""
    for index, path in enumerate(annotated(data / "qtdb")):
        if not (len(path.name) == 6 and path.name[3] in "12"):
            yield _read(group, path, index, lead)._replace(mains=50 if "sele" in path.name else 60)


def qtdb(data: Path) -> Iterator[Recording]:
    return _qtdb(data, "qtdb", 0)


def vfdb(data: Path) -> Iterator[Recording]:
    paths = annotated(data / "vfdb")
    return (_read("vfdb", path, int(path.name), lead) for path in paths for lead in (0, 1))


def cpsc2021(data: Path) -> Iterator[Recording]:
    for path in annotated(data / "cpsc2021"):
        for lead, group in enumerate(("cpsc2021", "more AF")):
            yield _read(group, path, int(path.name.split("_")[1]), lead)._replace(mains=50)


def cinc2017(data: Path) -> Iterator[Recording]:
    for group in ("cinc2017", "cinc2017-more"):
        with (data / group / "REFERENCE.csv").open(encoding="utf-8", newline="") as file:
            for index, (name, kind) in enumerate(csv.reader(file)):
                signal = read_record(data / group / name).signal()
                yield _unmarked(group, name, index, signal, kind.replace("A", "AFIB"))


def artefacts(data: Path) -> Iterator[Recording]:
    """The noise is read at several rates, since electrodes move at several speeds."""
    for index in range(96):
        noise = _noise(data, ("em", "em", "ma")[index % 3], (250, 180, 330, 140)[index % 4])
        noise = np.array_split(noise, 12)[index // 8]
        size = np.random.default_rng(index).choice([-1, 1]) * (0.15, 0.3, 0.6, 1, 0.4)[index % 5]
        yield _unmarked(
            "artefact", str(index), index // 8, from_millivolts(size * noise, 250, 6), "N"
        )


def runners(data: Path) -> Iterator[Recording]:
    for seed in range(RUNNERS):
        millivolts, seconds = generated.run(seed)
        signal = from_millivolts(millivolts, generated.FS, 6)
        signal = _noisy(data, _noisy(data, signal, 4 * seed + 2), 4 * seed + seed % 3, 0.6)
        r = np.rint(seconds * generated.FS).astype(int)
        yield Recording("runners", str(seed), seed, signal, r, np.full(len(r), "N"), [(0, "N")])


def _hosts(data: Path, group: str) -> list[Recording]:
    """Both leads of DS1 and of QTDB."""
    paths = [data / "mitdb" / str(number) for number in DS1]
    leads = [_read(group, path, patient_of(path), lead) for path in paths for lead in (0, 1)]
    return [*leads, *_qtdb(data, group, 0), *_qtdb(data, group, 1)]


def spliced(data: Path) -> Iterator[Recording]:
    """Four minutes of each host, with runs made of the V or paced beats of patients in its fold."""
    hosts = _hosts(data, "spliced")
    paced = [_read("", data / "mitdb" / str(one), one, lead) for one in PACED for lead in (0, 1)]
    waves = [
        (symbol, one, splicing.waves_of(one.signal, one.r[one.symbols == symbol]))
        for one in (*hosts, *paced)
        for symbol in "V/"
    ]
    for seed, one in enumerate(hosts):
        if any(name.startswith("AF") for _, name in one.rhythms) or "/" in one.symbols:
            continue
        foci: dict[str, list[Floats]] = {"V": [], "/": []}
        for symbol, other, own in waves:
            if len(own) and (other.patient - one.patient) % FOLDS == 0:
                foci[symbol].append(splicing.at_rate(own, other.signal.fs, one.signal.fs))
        signal, r, symbols = splicing.with_runs(
            one.signal.head(240), one.r, one.symbols, foci, seed
        )
        signal = _noisy(data, signal, seed, 0.5) if seed % 3 == 0 else signal
        yield one._replace(signal=signal, r=r, symbols=symbols, rhythms=[])


def shaken(data: Path) -> Iterator[Recording]:
    """Three minutes of each host, with bursts of motion as tall as its beats or taller."""
    for seed, one in enumerate(_hosts(data, "shaken")):
        noises = [_noise(data, kind, one.signal.fs) for kind in ("em", "em", "ma")]
        yield one._replace(signal=splicing.with_bursts(one.signal.head(180), noises, seed))


def wearers(data: Path) -> Iterator[Recording]:
    return _generated(data, "generated", map(generated.wear, range(WEARERS)))


def confusable(data: Path) -> Iterator[Recording]:
    return _generated(data, "confusable", map(generated.confusable, range(CONFUSABLE)))


def _generated(
    data: Path, group: str, made: Iterator[tuple[Floats, Floats, list[generated.Beat]]]
) -> Iterator[Recording]:
    for seed, (millivolts, seconds, beats) in enumerate(made):
        signal = from_millivolts(millivolts, generated.FS, 6)
        r = np.rint(seconds * generated.FS).astype(int)
        symbols = np.array([beat.symbol for beat in beats])
        rhythms = [(at, beat.rhythm) for at, beat in zip(r, beats, strict=True)]
        signal = _noisy(data, signal, seed) if seed % 3 == 0 else signal
        truth = r[symbols != "x"], symbols[symbols != "x"], rhythms
        yield Recording(group, str(seed), seed // 10, signal, *truth)
