"""An analysis's events as WFDB rhythm marks, which name one rhythm at a time."""

from collections import Counter
from itertools import groupby

from embecg_lab.analysis.result import Analysis

# Where several overlap, the first is named. The last two are in no database, which has no name
# for a slow or a fast rate of unknown origin.
_NOTES = {
    "ventricular-fibrillation": "(VF",
    "pause": "(ASYS",
    "ventricular-tachycardia": "(VT",
    "ventricular-run": "(IVR",
    "unusable": "(NOISE",
    "af": "(AFIB",
    "supraventricular-run": "(SVTA",
    "bigeminy": "(B",
    "trigeminy": "(T",
    "bradycardia": "(BRADY",
    "tachycardia": "(TACHY",
}
_SHORTEST_UNUSABLE_S = 2


def rhythm_marks(analysis: Analysis) -> list[tuple[int, str]]:
    """The sample and the note of each change; none without the module rhythm."""
    if not analysis.rhythm:
        return []
    stretches = [(one.start, one.stop, one.kind) for one in analysis.rhythm.events]
    stretches += (
        [(one.start, one.stop, "af") for one in analysis.af.episodes] if analysis.af else []
    )
    shortest = _SHORTEST_UNUSABLE_S * analysis.fs
    stretches += [(a, b, "unusable") for a, b, _ in analysis.spans if b - a >= shortest]
    edges = [(int(at), kind, step) for a, b, kind in stretches for at, step in ((a, 1), (b, -1))]
    under_way: Counter[str] = Counter()
    marks: list[tuple[int, str]] = []
    for at, changes in groupby(sorted([(0, "", 0), *edges]), key=lambda edge: edge[0]):
        for _, kind, step in changes:
            under_way[kind] += step
        note = next((note for kind, note in _NOTES.items() if under_way[kind] > 0), "(N")
        if at < analysis.samples and (not marks or marks[-1][1] != note):
            marks.append((at, note))
    return marks
