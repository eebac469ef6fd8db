"""Which RR intervals the bridged losses may have made wrong."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from embecg_ref.presence import Passed
from embecg_ref.timeline import Gap, Timeline

MOST_LOSSES = 10


def unlink_unsure(
    fs: int, timeline: Timeline, bridged: Sequence[Gap], peaks: Sequence[Passed]
) -> Iterator[Passed]:
    """`bridged` counts from the first input sample."""
    losses = [(start, stop) for start, stop in bridged if (stop - start) * 125 > fs]
    starts = [start for start, _ in losses]
    last, was_moved, recent = 0, False, (0, 0)
    for peak in peaks:
        r = peak.r - timeline.start
        rr = r - last if peak.linked else 0
        count = bisect_left(starts, peak.known_at - timeline.origin)
        known = losses[max(0, count - MOST_LOSSES) : count]
        moved = any(start - fs // 125 <= r < 2 * stop - start for start, stop in known)
        if len(known) == MOST_LOSSES:  # those before are forgotten
            moved |= r < 2 * known[0][1] - known[0][0]
        longest = 4 * max(recent) // 3
        hidden = rr > longest and any(stop - start <= r - stop < rr for start, stop in known)
        yield peak._replace(linked=peak.linked and not (moved or was_moved or hidden))
        last, was_moved, recent = r, moved, (recent[1], longest if hidden and longest else rr)
