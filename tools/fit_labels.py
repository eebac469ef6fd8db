"""Fits the network that finds ventricular beats, on MIT-BIH's DS1 alone, and writes its weights.

python tools/fit_labels.py ../shared/data
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from embecg.inspection import Inside
from embecg_lab.evaluation.annotations import pair
from embecg_lab.records import ReadOptions, read_annotations, read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import Target, open_target
from embecg_ref.analysis.labels.features import BeatFeatures
from embecg_ref.setup import Floats

DS1 = (
    101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122,
    124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230,
)  # fmt: skip
SETTINGS = Settings(mains=60, modules=("atrial",))
ROOT = Path(__file__).resolve().parents[1]
FOLDS = 6


class Examples(NamedTuple):
    inputs: Floats
    ventricular: np.ndarray
    weights: Floats  # 0 for beats that are not fitted
    patient: np.ndarray
    plain: np.ndarray  # from the first lead as it was recorded


def versions(data: Path, patient: int) -> list[Signal]:
    """The first lead; then 15 minutes of the second, and of the first with real noise."""
    first, second = (
        read_record(data / "mitdb" / str(DS1[patient]), ReadOptions(lead)).signal()
        for lead in (0, 1)
    )
    clean = first.head(900).counts
    noise = read_record(data / "nstdb" / ("em", "ma", "bw")[patient % 3], ReadOptions(0)).millivolts
    noise = noise[10_000 * patient :][: len(clean)]
    height = np.median(np.ptp(clean.reshape(-1, 2 * first.fs), axis=1))
    noisy = clean + (0.1, 0.12, 0.3)[patient % 3] * height * (noise - noise.mean()) / noise.std()
    return [first, second.head(900), replace(first, counts=noisy.astype(np.int32))]


def describe(target: Target, signal: Signal) -> tuple[np.ndarray, Floats]:
    """The detected beats, and the network's inputs for each."""
    run, fs = target.run(signal, SETTINGS, capture=True), signal.fs
    delay = Inside(SETTINGS.pipeline(fs)).clean_delay
    clean = np.pad(run.signals["lowpass"][delay:].astype(float), fs, mode="edge")
    r = run.beats["r"].astype(int)
    before = np.where(np.isfinite(run.beats["rr_ms"]), np.diff(r, prepend=0), 0)
    after = np.diff(r, append=r[-1])
    p_match = np.nan_to_num(run.beats["p_match"]) / 100
    features = BeatFeatures(fs)
    rows = zip((r + fs).tolist(), before.tolist(), after.tolist(), p_match.tolist(), strict=True)
    return r, np.array([features(clean, *row) for row in rows])


def examples(data: Path, target: Target, patient: int) -> list[Examples]:
    marks = read_annotations(data / "mitdb" / str(DS1[patient]))
    is_beat = np.isin(marks.symbols, list("NLRBAaJSejnVErFfQ?!"))
    found = []
    for version, signal in enumerate(versions(data, patient)):
        r, inputs = describe(target, signal)
        theirs, ours = pair(marks.samples[is_beat], r, signal.fs)
        symbols = np.full(len(r), "x")
        symbols[ours] = np.array(marks.symbols)[is_beat][theirs]
        decided = ~np.isin(symbols, list("FfQ?!"))
        inputs, ventricular = inputs[decided], np.isin(symbols[decided], list("VEr"))
        # One in eight of the plainly usual beats is enough, and no patient may outweigh the rest.
        fitted = ventricular | (inputs[:, 0] > 0.2) | (np.arange(len(inputs)) % 8 == 0)
        weights = np.zeros(len(inputs))
        for kind, weight in ((fitted & ventricular, 1.5), (fitted & ~ventricular, 1)):
            weights[kind] = weight * min(1, 150 / max(kind.sum(), 1)) ** 0.5 / (2 if version else 1)
        tags = np.full(len(inputs), patient), np.full(len(inputs), version == 0)
        found.append(Examples(inputs, ventricular, weights, *tags))
    return found


def fit(inputs: Floats, ventricular: np.ndarray, weights: Floats) -> tuple[float, Floats]:
    """The sum of a small network's and a linear model's log odds: a threshold, and the neurons."""
    inputs, ventricular, weights = (one[weights > 0] for one in (inputs, ventricular, weights))
    mean, deviation = inputs.mean(axis=0), inputs.std(axis=0)
    problem = (inputs - mean) / deviation, ventricular, weights
    line = LogisticRegression(C=0.01, max_iter=200).fit(*problem)
    net = MLPClassifier((6,), alpha=100, solver="lbfgs", max_iter=200, random_state=0).fit(*problem)
    slopes = np.vstack([net.coefs_[0].T, line.coef_, -line.coef_]) / deviation
    biases = np.concatenate([net.intercepts_[0], line.intercept_, -line.intercept_]) - slopes @ mean
    return -net.intercepts_[1][0], np.column_stack([slopes, biases, [*net.coefs_[1][:, 0], 1, -1]])


def decide(threshold: float, neurons: Floats, inputs: Floats) -> np.ndarray:
    return np.maximum(inputs @ neurons[:, :-2].T + neurons[:, -2], 0) @ neurons[:, -1] > threshold


def write(threshold: float, neurons: Floats) -> None:
    lines = [f"    {round(256 * threshold)},"]
    rounded = np.rint(256 * neurons).astype(int)
    for neuron in rounded[rounded[:, -1] != 0].tolist():
        lines += [f"    {', '.join(map(str, part))}," for part in (neuron[:14], neuron[14:])]
    for package, imports, opening, closing in (
        ("embecg", "from embecg._viper import table\n\n", "table([", "])"),
        ("reference/embecg_ref", "", "(", ")"),
    ):
        text = (
            f'"""Written by tools/fit_labels.py from MIT-BIH DS1."""\n\n{imports}'
            "# In Q8: the threshold; then for each neuron 25 weights, a bias, and its own weight.\n"
            f"NEURONS = {opening}\n" + "\n".join(lines) + f"\n{closing}  # fmt: skip\n"
        )
        (ROOT / package / "analysis" / "labels" / "weights.py").write_text(text, encoding="utf-8")


def main(data: Path) -> None:
    warnings.simplefilter("ignore", ConvergenceWarning)
    with open_target() as target:
        parts = [one for patient in range(len(DS1)) for one in examples(data, target, patient)]
    inputs, truth, weights, patient, plain = map(np.concatenate, zip(*parts, strict=True))
    held_out = np.zeros(len(truth), dtype=bool)
    for fold in range(FOLDS):
        unseen = patient % FOLDS == fold
        held_out[unseen] = decide(*fit(inputs, truth, weights * ~unseen), inputs[unseen])
    network = fit(inputs, truth, weights)
    write(*network)
    for name, called in (("fitted", decide(*network, inputs)), ("held out", held_out)):
        hits = 100 * (called & truth)[plain].sum()
        print(
            f"{name}: Se {hits / truth[plain].sum():.1f} %, +P {hits / called[plain].sum():.1f} %"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
