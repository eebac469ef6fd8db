"""The network of the module `labels`. It never sees MIT-BIH's DS2."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

import layers
from embecg.analysis.labels.layout import LABELS
from embecg_lab.evaluation.annotations import ATRIAL, UNDECIDED, VENTRICULAR
from embecg_ref.analysis.labels import RUN_MS, decide, run_odds
from embecg_ref.analysis.module import GOOD_QUALITY
from embecg_ref.analysis.network import Layers
from embecg_ref.setup import Floats
from layers import Examples
from replay import Detected, inputs_of

N, S, V, Q = range(4)
_GROUP_WEIGHTS = {
    "DS1": 1, "paced": 1, "cpsc2021": 0.7, "second lead": 0.5, "noisy": 0.5, "spliced": 0.2,
    "qtdb": 0.5, "vfdb": 0.4, "generated": 0.3, "runners": 0.9, "artefact": 1, "shaken": 0.3,
    "cinc2017": 0.3, "cinc2017-more": 0.3, "confusable": 0.2,
}  # fmt: skip
_CLASS_WEIGHTS = 1, 1.15, 0.42, 1
_BURIED = 40  # a quality
_PLENTY = 150  # beats of a class in a recording; more count less, so that no patient rules
_RUN_WEIGHTS = (
    1.5,
    1.4,
)  # of V beats in a run, and again in a fast one, which are the dearest to miss
_JITTER, _DECAY, _STEPS = 0.2, 4e-4, 12_000
_AT = LABELS.constants()


def case(found: Detected) -> tuple[Detected, Examples]:
    inputs, p_match = inputs_of(("atrial", "labels"), found, LABELS)
    group, symbols = found.recording.group, found.symbols
    kinds = [np.isin(symbols, list(letters)) for letters in (ATRIAL, VENTRICULAR + "!", "x")]
    classes = np.select(kinds, [S, V, Q], N)
    decided = ~np.isin(symbols, list(UNDECIDED + "ej"))
    if group == "vfdb":  # which marks rhythms, but no beats
        classes[:], decided = V, found.rhythms == "VT"
    if group.startswith("cinc2017"):  # which has one verdict for a record
        classes[:], decided = N, np.isin(found.rhythms, ("N", "AFIB"))
    allowed = classes[:, None] == np.arange(4)
    if group.startswith("cinc2017"):
        allowed[:, Q], allowed[:, V] = True, found.rhythms == "AFIB"
    if group == "confusable":  # flutter that is conducted by turns is like atrial bigeminy
        allowed[:, S] |= found.rhythms == "AFL"
    if group != "vfdb":  # a beat that noise has buried may pass for an artefact
        allowed[:, Q] |= found.beats["quality"] < (GOOD_QUALITY if group == "shaken" else _BURIED)

    # One in eight of the plainly usual beats is enough.
    distance, hurry = (inputs[:, _AT[name] - _AT["INPUTS"]] for name in ("SLOPE_DISTANCE", "HURRY"))
    plain = (classes == N) & (distance < 0.2) & (hurry > -0.04)
    weights = decided * np.where(plain, 4.0 * (np.arange(len(plain)) % 8 == 0), 1)
    if group in ("vfdb", "generated"):  # whose long runs repeat themselves
        weights *= 2 * (np.random.default_rng(0).random(len(weights)) < 0.5)
    for kind, weight in enumerate(_CLASS_WEIGHTS):
        plenty = _PLENTY * (4 if kind == N else 1)
        weights[classes == kind] *= weight / max(1, weights[classes == kind].sum() / plenty) ** 0.5
    goes_on = (classes == V) & np.roll(classes == V, 1)
    runs = goes_on, goes_on & (found.beats["rr_ms"] < RUN_MS)
    for run, weight in zip(runs, _RUN_WEIGHTS, strict=True):
        weights[run | np.roll(run, -1)] *= weight
    weights *= _GROUP_WEIGHTS.get(group, 0)
    found = found._replace(beats=found.beats | {"p_match": p_match})
    return found, Examples(inputs, allowed, weights, found.recording.patient)


def fit(fitted: list[Examples]) -> Layers:
    return layers.fit(fitted, _AT["NEURONS_LENGTH"], _JITTER, _DECAY, _STEPS)


def labels_of(odds: Floats, in_run: Floats) -> np.ndarray:
    letters = list("NNNN")
    for own, more in zip(odds.tolist(), in_run.tolist(), strict=True):
        letters.append(decide(own, more, "".join(letters[-4:])))
    return np.array([ord(letter) for letter in letters[4:]], int)


def tally(found: Detected, truth: Examples) -> Counter[str]:
    called = found.beats["label"].astype(int)
    scored = ~np.isin(found.symbols, list(UNDECIDED + "!"))
    scored &= (found.recording.group != "vfdb") | (found.rhythms == "VT")
    pairs = zip(truth.allowed.argmax(axis=1)[scored].tolist(), called[scored].tolist(), strict=True)
    return Counter("NSVQ"[true] + chr(said) for true, said in pairs)


def report(tallies: Iterable[tuple[str, Counter[str]]]) -> None:
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for group, counts in tallies:
        groups[group] += counts
    for group, counts in groups.items():
        if group not in (*_GROUP_WEIGHTS, "DS2"):
            continue
        figures = []
        for kind in "VSQ":
            totals = (sum(n for key, n in counts.items() if key[k] == kind) for k in (0, 1))
            se, ppv = (100 * counts[2 * kind] / max(total, 1) for total in totals)
            figures.append(f"{kind} {se:5.1f} / {ppv:5.1f}")
        print(f"{group:12}", *figures, sep="   ")


def main(detected: Iterable[Detected]) -> list[Detected]:
    """Returns the recordings with labels from a network that has not seen them."""
    cases = list(map(case, detected))
    fitted = [one for _, one in cases]
    network = fit(fitted)
    layers.write(network, "labels/weights.py")
    for (found, one), odds in zip(cases, layers.held_out(fitted, fit), strict=True):
        unseen = odds if one.weights.any() else network(one.inputs)
        found.beats["label"] = labels_of(unseen, run_odds(one.inputs, found.beats["rr_ms"]))
    print("Labels: Se / +P in % of the detected beats")
    report((found.recording.group, tally(found, one)) for found, one in cases)
    return [found for found, _ in cases]
