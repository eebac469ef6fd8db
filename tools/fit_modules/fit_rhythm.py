"""Fits the network that finds ventricular flutter and fibrillation, and writes its weights.

python tools/fit_modules/fit_rhythm.py ../shared/data

It also prints the scores of records that were left out: each database's in four folds by their
order, and each recorded noise in four quarters.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly
from threadpoolctl import threadpool_limits

import flutter
import layers
from embecg.analysis.rhythm.layout import UNITS
from embecg_lab.evaluation.rhythm import alarm_of, covered, fibrillation_truth, rhythm_spans
from embecg_lab.records import ReadOptions, read_annotations, read_record
from embecg_ref.analysis.network import ONE, Layers
from embecg_ref.analysis.rhythm import fibrillation
from embecg_ref.setup import Floats, Setup

FOLDS = 4
JITTER, DECAY = 0.04, 5e-5
LEANING = 2.72  # log odds, since fibrillation is rare in the data and dear to miss
# Each database, the leads that are taken, and the weight of one of its windows.
DATABASES = (
    ("vfdb", (1, 0.5)),
    ("mitdb", (1,)),
    ("tele", (3,)),
    ("nstdb", (3, 3)),
    ("cinc2015", (1,)),
    ("cinc2017", (1,)),
)


class Windows(NamedTuple):
    """Those of one lead, a second apart. `truth` and `scored` are by sample."""

    database: str  # empty for what is only fitted
    fs: int
    ends: np.ndarray
    inputs: Floats
    truth: np.ndarray
    scored: np.ndarray
    positive: np.ndarray
    weights: Floats
    folds: np.ndarray


def windows(millivolts: Floats, fs: int, truth: np.ndarray, weights: Floats, fold: int) -> Windows:
    """A window has the weight of its middle sample, or none if it is only partly fibrillation."""
    setup = Setup(fs)
    ends = np.arange(4 * fs, len(millivolts) + 1, fs)
    clean = np.nan_to_num(millivolts.astype(float)) * setup.counts(1000)
    total = np.append(0, np.cumsum(truth))
    share = (total[ends] - total[ends - 3 * fs]) / (3 * fs)
    own = weights[ends - 3 * fs // 2] * ((share < 0.1) | (share > 0.7))
    inputs = fibrillation.describe(clean, ends, setup)[0]
    return Windows("", fs, ends, inputs, truth, truth, share > 0.5, own, np.full(len(ends), fold))


def recorded(data: Path) -> Iterator[Windows]:
    for database, leads in DATABASES:
        for index, header in enumerate(sorted((data / database).glob("*.hea"))):
            if database == "cinc2015" and alarm_of(header)[1]:
                continue  # nothing says when a true alarm's rhythm began
            for lead, weight in enumerate(leads):
                record = read_record(header, ReadOptions(lead))
                fs, length = round(record.fs), len(record.millivolts)
                truth, scored, weights = np.zeros(length, bool), np.ones(length, bool), 1.0
                if database in ("vfdb", "mitdb"):
                    marks = read_annotations(header)
                    truth, scored = fibrillation_truth(marks, length)
                    # vfdb's tachycardia and noise often cannot be told from its fibrillation.
                    noise = covered(length, rhythm_spans(marks, {"NOISE"}))
                    weights = np.where(scored, np.where(noise, 0.3, 1), 0.03)
                    weights[truth] = 2 * min(1, 300 * fs / max(truth.sum(), 1)) ** 0.5
                weights = weight * np.broadcast_to(weights, length)
                one = windows(record.millivolts, fs, truth, weights, index % FOLDS)
                if database == "nstdb":
                    one = one._replace(folds=FOLDS * (one.ends - 1) // length)
                counted = lead == 0 or database == "nstdb"
                yield one._replace(database=database * counted, scored=scored)


def made(data: Path) -> Iterator[Windows]:
    noises = [read_record(data / "nstdb" / name, ReadOptions(0)) for name in ("bw", "em", "ma")]
    for fold in range(FOLDS):
        quarters = [np.array_split(one.millivolts, FOLDS)[fold] for one in noises]
        own = [resample_poly(one, flutter.FS, round(noises[0].fs)) for one in quarters]
        for millivolts, truth in flutter.examples(450, own, fold):
            length = len(millivolts)
            yield windows(
                millivolts, flutter.FS, np.full(length, truth), np.full(length, 6.0), fold
            )


def fit(inputs: Floats, positive: np.ndarray, weights: Floats) -> Layers:
    examples = layers.Examples(inputs, np.column_stack([~positive, positive]), weights, 0)
    network = layers.fit([examples], UNITS, JITTER, DECAY)
    ((bias, *outward),) = network.output
    return Layers(network.hidden, [[bias + round(ONE * LEANING), *outward]])


def score(leads: list[Windows], odds: Floats) -> str:
    seconds: Counter[tuple[str, bool, bool]] = Counter()
    parts = np.split(odds, np.cumsum([len(one.ends) for one in leads]))
    for one, own in zip(leads, parts, strict=False):
        length = len(one.truth)
        found = fibrillation.episodes(own, 0 * own, one.ends, one.fs, length, one.fs)[0]
        said = covered(length, [(event.start, event.stop) for event in found])
        counts = np.bincount((2 * one.truth + said)[one.scored], minlength=4) / one.fs
        seconds.update({(one.database, k > 1, k % 2 > 0): counts[k] for k in range(4)})
    tn, fp, fn, tp = (seconds["vfdb", k > 1, k % 2 > 0] for k in range(4))
    false = ", ".join(f"{name} {seconds[name, False, True]:.0f} s" for name, _ in DATABASES[1:])
    return f"vfdb Se {100 * tp / (tp + fn):.1f} %, Sp {100 * tn / (tn + fp):.1f} %; false: {false}"


def main(data: Path) -> None:
    leads = [*recorded(data), *made(data)]
    inputs, positive, weights, folds = (
        np.concatenate([getattr(one, name) for one in leads])
        for name in ("inputs", "positive", "weights", "folds")
    )
    left_out = np.zeros(len(inputs))
    for fold in range(FOLDS):
        unseen = folds == fold
        network = fit(inputs, positive, weights * ~unseen)
        left_out[unseen] = network(inputs[unseen])[:, 0]
    network = fit(inputs, positive, weights)
    layers.write(network, "rhythm/weights.py")
    print("left out:", score(leads, left_out))
    print("fitted:  ", score(leads, network(inputs)[:, 0]))


if __name__ == "__main__":
    threadpool_limits(1)  # how sums are shared between threads changes their rounding
    main(Path(sys.argv[1]))
