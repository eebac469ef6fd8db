"""Single-linkage clustering of times, and the time that a cluster stands for."""

from collections.abc import Sequence

LINK_MS = 50
SHARED_MARKS = ("p_on", "p_peak", "p_off", "qrs_on", "qrs_off", "t_on", "t_peak", "t_off")


def single_linkage(times: Sequence[float], link: float) -> list[list[int]]:
    """Indices by cluster, all in rising order of time. On a line, clusters part at wide gaps."""
    clusters: list[list[int]] = []
    for index in sorted(range(len(times)), key=times.__getitem__):
        if not clusters or times[index] - times[clusters[-1][-1]] > link:
            clusters.append([])
        clusters[-1].append(index)
    return clusters


def agreed_time(times: Sequence[float], link: float) -> int:
    """The mean of the middle half of the largest cluster. Earlier in `times` wins a tie."""
    largest = max(single_linkage(times, link), key=lambda cluster: (len(cluster), -min(cluster)))
    # Four copies of each, so that a quarter is always a whole number of them.
    copies = [times[index] for index in largest for _ in range(4)]
    middle = copies[len(largest) : 3 * len(largest)]
    return round(sum(middle) / len(middle))
