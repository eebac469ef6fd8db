"""How far a part's results may be from its twin's on the same inputs.

tools/measure_conformance.py holds sound code to half of these; docs/audit.md has its figures.
"""

from typing import NamedTuple

import numpy as np

from embecg_lab.beat_table import MARKS, BeatTable
from embecg_ref.setup import Floats


class Limit(NamedTuple):
    """Of the beats that have the field, `spare` and a `share` may be beyond the tolerance."""

    tolerance: float
    relative: float = 0  # a further share of the twin's value
    spare: int = 2
    share: float = 0.02
    if_unsure: int = 0  # further spare beats, once a trial has found a tie anywhere

    def around(self, twin: Floats) -> Floats:
        return np.asarray(self.tolerance + self.relative * np.abs(np.nan_to_num(twin)) + 1e-6)


# A trial's noise, which stands for rounding inside a kernel. Trials take the sizes in turn.
TRIALS = 32
NUDGE_SIZES = (1, 4, 0.25, 8)
NUDGE_COUNTS = 16  # the modules' unit
NUDGE_SHARE = 1 / 1024  # of the signal's swing
NUDGE_GAIN = 1 / 128  # of the feature: three steps of a Q8 logarithm
NUDGE_ODDS = 1 / 32  # of a detector's network, whose inputs are Q8
NUDGE_MS = 1 / 8  # of a mark that a network places, whose inputs are Q9
NUDGE_FIELDS: dict[str, dict[str, float]] = {
    "af": {"rr_ms": 0.5, "p_match": 0.5},  # whose means are rounded
    "af-markov": {"rr_ms": 0.5},
    "respiration": {"rr_ms": 24},  # a turn of its sine table has 64 steps
}
ECHO = 2  # beats on either side of one that a trial changes
WILD = 10  # tolerances: a trial that moves a value so far shows that the twin cannot tell
PER_TIE = 0.5  # further beats allowed for each that trials explain, since ties beget ties

_DECISION = Limit(0)
_NEAREST = Limit(0.5, spare=0, share=0)  # arithmetic with no tie in it
_WITHIN_ONE = _NEAREST._replace(tolerance=1)
_MEASURE = Limit(1, 0.01)
_MARK_MS = 2

_LIMITS = {
    "r": Limit(0, spare=0, share=0.005, if_unsure=2),
    "linked": Limit(0, spare=1, share=0.005),
    "quality": Limit(3),
    "span": Limit(0, spare=0),
    "event": Limit(0, spare=0, share=0.02),
    "event_rate": _NEAREST,
    "fibrillation": Limit(0, spare=4, share=0.002),  # seconds; the shortest episode has three
    "wave_rate": Limit(1, 0.03, spare=1, share=0.25),  # a wave more or less, in a short episode
    "label": Limit(0, spare=0, share=0.01),
    **dict.fromkeys(("rr_ms", "heart_rate", "pr_ms", "qrs_ms", "qt_ms", "nn_ms"), _NEAREST),
    **dict.fromkeys(("mean_nn_ms", "sdnn_ms", "rmssd_ms", "sdsd_ms", "pnn50"), _WITHIN_ONE),
    **dict.fromkeys(("qtc_bazett", "qtc_fridericia", "qtc_hodges", "qtc_framingham"), _WITHIN_ONE),
    **dict.fromkeys(("af", "af_markov", "st_shape", "st_episode", "breath_rate"), _DECISION),
    **dict.fromkeys(("shape_area", "shape_bend", "shape_fast", "qrs_height_uv"), _MEASURE),
    "p_match": Limit(2),
    "af_score": Limit(3),
    "af_burden": Limit(1),
    "rr_entropy": Limit(16),  # the logarithm is good to 0.008 bits, and two are subtracted
    "rr_divergence": Limit(16),
    "st_uv": Limit(3, 0.01),
    "st_change_uv": Limit(3, 0.01),
    "st_slope_uv_s": Limit(25, 0.01),
}

# A flag is not compared where a measure that decides it is within its tolerance of the threshold.
THRESHOLDS = {"af_markov": {"rr_entropy": 700, "rr_divergence": 140}}

# Rounded to a sample twice on the way, so that it may always be a sample out.
ROUNDED_TWICE = {("delineator/tangent", "t_off")}


def limits_of(field: str, twin: BeatTable, fs: int = 250, gain: int = 6) -> list[Limit]:
    """A field that is not listed is a flag or a count if its values in `twin` are all whole."""
    if field in MARKS[1:]:
        # Any mark may round to the next sample, but where that is a long time, most do not.
        samples = _MARK_MS * fs // 1000
        return [Limit(samples)] if samples else [Limit(1), Limit(0, share=0.3)]
    limit = _LIMITS.get(field, _MEASURE if np.any(twin[field] % 1 > 0) else _DECISION)
    if "_uv" in field:  # stated at gain 6, and a count is larger at a lower one
        limit = limit._replace(tolerance=limit.tolerance * max(1, 6 / gain))
    if field == "st_change_uv" and "st_uv" in twin:  # from a mean whose weights are only Q8
        learnt = twin["st_uv"][np.isfinite(twin["st_uv"]) & np.isnan(twin[field])]
        swing = float(np.ptp(learnt)) if len(learnt) else 0
        limit = limit._replace(tolerance=limit.tolerance + swing // 16)
    return [limit]
