"""Which detections in several leads are one beat, and which beats are real.

The first lead is the main one. A lead has no vote while its signal is unusable.
"""

from bisect import bisect, insort
from collections.abc import Sequence
from statistics import median_low

import numpy as np
import scipy

from embecg_ref.combination.clusters import single_linkage
from embecg_ref.combination.lead import Lead
from embecg_ref.setup import Setup

Sighting = dict[int, int]
"""One beat: its row in each lead that has it."""

LEAST_CONTRAST = 4


def time_of(beat: Sighting, leads: Sequence[Lead]) -> int:
    return leads[0].r[beat[0]] if 0 in beat else median_low(leads[k].r[beat[k]] for k in beat)


def by_clustering(setup: Setup, leads: Sequence[Lead]) -> list[Sighting]:
    """The clusters of R peaks that most leads have, and the likely ones of those that half have."""
    found = [(r, k, row) for k, lead in enumerate(leads) for row, r in enumerate(lead.r)]
    beats, tied = [], []
    for cluster in single_linkage([r for r, _, _ in found], setup.samples(150)):
        members = [found[index] for index in cluster]
        while members:  # noise can chain two beats, so take the best supported 150 ms at a time
            windows = (
                {k: row for r, k, row in members if 0 <= r - first <= setup.samples(150)}
                for first, _, _ in members
            )
            beat = max(windows, key=len)
            members = [(r, k, row) for r, k, row in members if beat.get(k) != row]
            if (margin := _margin(beat, leads)) > 0:
                beats.append(beat)
            elif margin == 0:
                tied.append(beat)
    return sorted(beats + _likely(setup, leads, beats, tied), key=lambda one: time_of(one, leads))


def by_agreement(setup: Setup, leads: Sequence[Lead]) -> list[Sighting]:
    """Laguna's rule: each lead's next detection belongs to a beat if within 90 ms of the first.

    Where the leads that agree are the fewer, that first detection was false and is dropped;
    where they are the more, the others missed the beat. The main lead settles a tie.
    """
    rows, beats = [0] * len(leads), []
    while pending := {k: lead.r[rows[k]] for k, lead in enumerate(leads) if rows[k] < len(lead.r)}:
        first = min(pending, key=pending.__getitem__)
        beat = {k: rows[k] for k, r in pending.items() if r - pending[first] <= setup.samples(90)}
        accepted = (_margin(beat, leads), 0 in beat) > (0, False)
        if accepted:
            beats.append(beat)
        for k in beat if accepted else (first,):
            rows[k] += 1
    return beats


def _margin(beat: Sighting, leads: Sequence[Lead]) -> int:
    """How many more leads have the beat than lack it."""
    time = time_of(beat, leads)
    return len(beat) - sum(bool(one.usable[time]) for k, one in enumerate(leads) if k not in beat)


def _likely(
    setup: Setup, leads: Sequence[Lead], beats: list[Sighting], tied: list[Sighting]
) -> list[Sighting]:
    """The tied beats that stand out of their lead, or that the main lead has in a gap of rhythm.

    With two leads every dispute is a tie.
    """
    certain = sorted(time_of(beat, leads) for beat in beats)
    intervals = np.diff(certain)
    in_gap = [
        True,
        *(intervals > 1.4 * scipy.ndimage.median_filter(intervals, 9, mode="mirror")),
        True,
    ]
    taken, likely = list(certain), []
    for beat in sorted(tied, key=lambda one: 0 not in one):
        time = time_of(beat, leads)
        place = bisect(taken, time)
        # Another lead's T wave, or its mark on a later part of a wide complex, is no beat.
        apart = setup.samples(200 if 0 in beat else 350)
        if any(abs(time - other) < apart for other in taken[max(place - 1, 0) : place + 1]):
            continue
        if (0 in beat and in_gap[bisect(certain, time)]) or any(
            _stands_out(setup, leads[k], row) for k, row in beat.items()
        ):
            insort(taken, time)
            likely.append(beat)
    return likely


def _stands_out(setup: Setup, lead: Lead, row: int) -> bool:
    """Whether the signal is much steeper at a beat than in most of the second on either side."""
    r, span = lead.r[row], setup.samples(20)
    start = max(r - setup.fs, 0)
    around = np.pad(lead.counts[start : r + setup.fs].astype(float), (span, 0), mode="edge")
    slope = scipy.ndimage.uniform_filter1d(
        np.abs(around[span:] - around[:-span]), setup.samples(80)
    )
    return bool(slope[r - start] > LEAST_CONTRAST * np.median(slope))
