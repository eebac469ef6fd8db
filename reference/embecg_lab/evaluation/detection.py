"""Beat-by-beat comparison after ANSI/AAMI EC57: QRS detection and the labels V and S."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_lab.beat_table import BeatTable
from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.annotations import (
    ATRIAL,
    BEATS,
    UNDECIDED,
    VENTRICULAR,
    Indices,
    among,
    pair,
)
from embecg_lab.evaluation.task import Figures, Task, mean, percent, text_table
from embecg_lab.records import Annotations, read_annotations

_LEARNING_S = 300
_COUNTS = ("tp", "fn", "fp", "v_tp", "v_fn", "v_fp", "s_tp", "s_fn", "s_fp")
_AVERAGED = ("se", "ppv", "v_se", "v_ppv", "s_se", "s_ppv")
_COLUMNS = {
    "tp": "TP", "fn": "FN", "fp": "FP", "se": "Se %", "ppv": "+P %", "f1": "F1 %",
    "r_error_ms": "R error, ms", "v_se": "V Se %", "v_ppv": "V +P %",
    "s_se": "S Se %", "s_ppv": "S +P %",
}  # fmt: skip


class BeatTally(NamedTuple):
    """Each has the counts, and the sum of the R errors in microseconds."""

    whole: Counter[str]
    after_learning: Counter[str]


class Beats(Task[BeatTally]):
    name = "beats"
    annotators = ("atr",)

    def score(self, record: Path, analyser: Analyser) -> BeatTally:
        marks = read_annotations(record, self.annotator)
        return compare_beats(marks, analyser.beats(record, self.annotator, modules=("labels",)))

    def figures(self, tallies: Sequence[BeatTally]) -> Figures:
        return {
            "whole": _gross_and_average([tally.whole for tally in tallies]),
            "after_5_min": _gross_and_average([tally.after_learning for tally in tallies]),
        }

    def table(self, records: dict[str, Figures], total: Figures) -> str:
        rows = [(name, figures["whole"]) for name, figures in records.items()]
        for period, suffix in (("whole", ""), ("after_5_min", " after 5 min")):
            if any(total[period][name] for name in _COUNTS):
                rows.append((f"gross{suffix}", total[period]))
                rows.append((f"average{suffix}", total[period]["average"]))
        body = [[name, *(row.get(key, "") for key in _COLUMNS)] for name, row in rows]
        return text_table([["record", *_COLUMNS.values()], *body])


def compare_beats(marks: Annotations, beats: BeatTable) -> BeatTally:
    """Ventricular flutter is left out. A V or S on a fusion or unclassified beat is not counted."""
    is_beat = among(marks, BEATS) & ~_in_flutter(marks, marks.samples)
    truth = marks.samples[is_beat]

    order = np.argsort(beats["r"], kind="stable")
    order = order[~_in_flutter(marks, beats["r"][order].astype(np.int64))]
    found = beats["r"][order].astype(np.int64)
    labels = beats["label"][order] if "label" in beats else np.zeros(len(found))

    i, j = pair(truth, found, marks.fs)
    times = {
        "tp": truth[i],
        "fn": np.delete(truth, i),
        "fp": np.delete(found, j),
    }
    for kind, symbols in (("v", VENTRICULAR), ("s", ATRIAL)):
        true, allowed = (among(marks, one)[is_beat] for one in (symbols, symbols + UNDECIDED))
        called = labels == ord(kind.upper())
        hits = i[true[i] & called[j]]
        times[f"{kind}_tp"] = truth[hits]
        times[f"{kind}_fn"] = truth[np.setdiff1d(np.flatnonzero(true), hits)]
        times[f"{kind}_fp"] = found[np.setdiff1d(np.flatnonzero(called), j[allowed[i]])]
    errors = np.abs(found[j] - truth[i])

    def since(start: float) -> Counter[str]:
        counts = Counter({name: int((at >= start).sum()) for name, at in times.items()})
        counts["error_us"] = round(1e6 * errors[truth[i] >= start].sum() / marks.fs)
        return counts

    return BeatTally(since(0), since(_LEARNING_S * marks.fs))


def _in_flutter(marks: Annotations, samples: Indices) -> NDArray[np.bool_]:
    inside = np.zeros(len(samples), dtype=bool)
    ends = marks.samples[among(marks, "]")]
    for start in marks.samples[among(marks, "[")]:
        inside |= (samples >= start) & (samples <= min(ends[ends > start], default=np.inf))
    return inside


def _gross_and_average(records: Sequence[Counter[str]]) -> Figures:
    each = [_rates(counts) for counts in records]
    average = {name: mean(rates[name] for rates in each) for name in _AVERAGED}
    return _rates(sum(records, Counter())) | {"average": average}


def _rates(counts: Counter[str]) -> Figures:
    tp, fn, fp, v_tp, v_fn, v_fp, s_tp, s_fn, s_fp = (counts[name] for name in _COUNTS)
    return {name: counts[name] for name in _COUNTS} | {
        "se": percent(tp, tp + fn),
        "ppv": percent(tp, tp + fp),
        "f1": percent(2 * tp, 2 * tp + fn + fp),
        "r_error_ms": counts["error_us"] / 1000 / tp if tp else None,
        "v_se": percent(v_tp, v_tp + v_fn),
        "v_ppv": percent(v_tp, v_tp + v_fp),
        "s_se": percent(s_tp, s_tp + s_fn),
        "s_ppv": percent(s_tp, s_tp + s_fp),
    }
