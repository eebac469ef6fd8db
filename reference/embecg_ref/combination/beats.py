"""Which detections in several leads are one beat, and which beats are real."""

from collections.abc import Sequence

import numpy as np

from embecg_ref.combination.lead import Lead
from embecg_ref.combination.marks import single_linkage
from embecg_ref.setup import Setup

Sighting = dict[int, int]
"""One beat: its row in each lead that has it."""


def by_clustering(setup: Setup, leads: Sequence[Lead]) -> list[Sighting]:
    """The clusters of R peaks that half of the leads usable at the time have."""
    found = [(r, k, row) for k, lead in enumerate(leads) for row, r in enumerate(lead.r.tolist())]
    usable = [lead.usable() for lead in leads]
    beats = []
    for cluster in single_linkage([r for r, _, _ in found], setup.samples(120)):
        members = [found[index] for index in cluster]
        middle = int(np.median([r for r, _, _ in members]))
        members.sort(key=lambda member: -abs(member[0] - middle))
        sighting = {k: row for _, k, row in members}
        if 2 * len(sighting) >= sum(k in sighting or one[middle] for k, one in enumerate(usable)):
            beats.append(dict(sorted(sighting.items())))
    return beats
