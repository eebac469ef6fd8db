"""An analysis's events as WFDB rhythm marks, which name one rhythm at a time."""

from embecg_lab.analysis.result import Analysis
from embecg_lab.event_names import one_at_a_time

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
    marks = {0: "(N"}
    for start, stop, kind in one_at_a_time(stretches, list(_NOTES)):
        marks |= {start: _NOTES[kind], stop: "(N"}
    return [(at, note) for at, note in marks.items() if at < analysis.samples]
