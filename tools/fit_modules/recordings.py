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
WEARERS, RUNNERS = 200, 80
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
        group = "DS1" if number in DS1 else "paced" if number in (102, 104, 107, 217) else "DS2"
        yield (first := _read(group, path, patient))
        if group == "DS1" or any(name == "AFIB" for _, name in first.rhythms):
            groups = ("second lead", "noisy") if group == "DS1" else ("more AF", "more AF")
            second = _read(groups[0], path, patient, 1)
            yield second._replace(signal=second.signal.head(900))
            noisy = _noisy(data, first.signal.head(900), index)
            yield first._replace(group=groups[1], signal=noisy)


def qtdb(data: Path) -> Iterator[Recording]:
    """Without its excerpts of MIT-BIH Arrhythmia."""
    for index, path in enumerate(annotated(data / "qtdb")):
        if not (len(path.name) == 6 and path.name[3] in "12"):
            yield _read("qtdb", path, index)._replace(mains=50 if "sele" in path.name else 60)


def vfdb(data: Path) -> Iterator[Recording]:
    return (_read("vfdb", path, int(path.name)) for path in annotated(data / "vfdb"))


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
    for index in range(24):
        noise = _noise(data, ("em", "ma")[index % 2], 250)[index // 2 * 37_500 :][:37_500]
        signal = from_millivolts((0.15, 0.3, 0.6)[index % 3] * noise, 250, 6)
        yield _unmarked("artefact", str(index), index, signal, "N")


def runners(data: Path) -> Iterator[Recording]:
    for seed in range(RUNNERS):
        millivolts, seconds = generated.run(seed)
        signal = from_millivolts(millivolts, generated.FS, 6)
        signal = _noisy(data, _noisy(data, signal, 4 * seed + 2), 4 * seed + seed % 3, 0.6)
        r = np.rint(seconds * generated.FS).astype(int)
        yield Recording("runners", str(seed), seed, signal, r, np.full(len(r), "N"), [(0, "N")])


def spliced(data: Path) -> Iterator[Recording]:
    """Four minutes of each lead of DS1, with runs made of the V beats of patients in its fold."""
    paths = [data / "mitdb" / str(number) for number in DS1]
    leads = [_read("spliced", path, patient_of(path), lead) for path in paths for lead in (0, 1)]
    waves = [splicing.waves_of(one.signal, one.r[one.symbols == "V"]) for one in leads]
    for seed, one in enumerate(leads):
        if any(name.startswith("AF") for _, name in one.rhythms):
            continue
        pairs = zip(leads, waves, strict=True)
        foci = [
            own for other, own in pairs if len(own) and (other.patient - one.patient) % FOLDS == 0
        ]
        signal, r, symbols = splicing.with_runs(
            one.signal.head(240), one.r, one.symbols, foci, seed
        )
        signal = _noisy(data, signal, seed, 0.5) if seed % 3 == 0 else signal
        yield one._replace(signal=signal, r=r, symbols=symbols, rhythms=[])


def wearers(data: Path) -> Iterator[Recording]:
    for seed in range(WEARERS):
        millivolts, seconds, beats = generated.wear(seed)
        signal = from_millivolts(millivolts, generated.FS, 6)
        r = np.rint(seconds * generated.FS).astype(int)
        symbols = np.array([beat.symbol for beat in beats])
        rhythms = [(at, "AFIB" if beat.in_af else "N") for at, beat in zip(r, beats, strict=True)]
        signal = _noisy(data, signal, seed) if seed % 3 == 0 else signal
        truth = r[symbols != "x"], symbols[symbols != "x"], rhythms
        yield Recording("generated", str(seed), seed // 10, signal, *truth)
