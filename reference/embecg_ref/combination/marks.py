"""The marks that several opinions of one beat agree on."""

from collections.abc import Sequence
from statistics import median

from embecg_ref.delineators.delineator import Marks

LINK_MS = 50
WAVES = {"p": ("p_on", "p_peak", "p_off"), "t": ("t_on", "t_peak", "t_off")}


def single_linkage(values: Sequence[float], link: float) -> list[list[int]]:
    """Indices by cluster, all in rising order. On a line, clusters part at gaps over `link`."""
    clusters: list[list[int]] = []
    for index in sorted(range(len(values)), key=values.__getitem__):
        if not clusters or values[index] - values[clusters[-1][-1]] > link:
            clusters.append([])
        clusters[-1].append(index)
    return clusters


def by_clustering(opinions: Sequence[Marks], link: int) -> Marks:
    """The median of each mark's largest cluster; a wave needs half of the opinions."""
    agreed = {}
    for name in ("qrs_on", "qrs_off", *WAVES["p"], *WAVES["t"]):
        values = [marks[name] for marks in opinions if name in marks]
        if values and 2 * len(values) >= len(opinions):
            largest = max(single_linkage(values, link), key=lambda one: (len(one), -min(one)))
            agreed[name] = round(median(values[index] for index in largest))
    return agreed
