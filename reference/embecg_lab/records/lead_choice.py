"""Which channel to analyse: the one asked for, or else by its name, or else by its samples."""

from collections.abc import Sequence

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import (
    MILLIVOLTS_PER,
    is_lead,
    is_named_ecg,
    may_be_ecg,
    unit_named,
)
from embecg_lab.records.heartbeat import CLEAR, FAINT, likeness
from embecg_lab.records.source import UNSTATED, Channel, Source, warn

_MOST_TRIED = 32  # channels whose samples are looked at


def find_lead(channels: list[Channel], lead: int | str) -> int:
    """By number, by name, or by another spelling of the name."""
    if isinstance(lead, int):
        found = [lead] if 0 <= lead < len(channels) else []
    else:
        found = [i for i, channel in enumerate(channels) if channel.name == lead]
        found = found or [i for i, channel in enumerate(channels) if is_lead(channel.name, lead)]
    if len(found) != 1:
        problem = "more than one" if found else "no"
        raise InputError(f"{problem} lead {lead}; --lead takes {_listed(channels)}")
    return found[0]


def default_lead(source: Source, origin: object, fs: float | None = None) -> int:
    """Lead II, else the first channel named as an ECG, else the first that shows heartbeats."""
    channels = source.channels
    if source.default is not None:
        return source.default
    second = [i for i, one in enumerate(channels) if is_lead(one.name, "II")]
    second.sort(key=lambda i: unit_named(channels[i].units) not in MILLIVOLTS_PER)
    if named := second or named_leads(channels):
        return named[0]
    possible = [i for i, one in enumerate(channels) if may_be_ecg(one)]
    # A sketch may well call its ECG "heartrate", and an EEG amplifier may have recorded one.
    others = [
        i
        for i, one in enumerate(channels)
        if i not in possible and (one.units == UNSTATED or (not possible and unit_named(one.units)))
    ]
    if len(possible) == 1 and not others:
        return possible[0]
    chosen, score = with_beats(source, possible, fs)
    if score < FAINT and (other := with_beats(source, others, fs))[1] >= CLEAR:
        chosen, score = other
    elif not possible:
        raise InputError(f"no channel looks like an ECG; --lead takes {_listed(channels)}")
    elif len(possible) == 1:
        return chosen
    doubt = "no channel is named as an ECG" + (", and none shows clear beats" * (score < CLEAR))
    if len(channels) > 1:
        warn(origin, f"{doubt}: took {channels[chosen].name}; --lead takes {_listed(channels)}")
    return chosen


def named_leads(channels: list[Channel]) -> list[int]:
    return [i for i, one in enumerate(channels) if is_named_ecg(one)]


def with_beats(source: Source, candidates: Sequence[int], fs: float | None) -> tuple[int, float]:
    """The first that shows heartbeats, other than a faint echo, and the best `likeness`."""
    candidates = candidates[:_MOST_TRIED]
    scores = [
        likeness(samples, channel.usual_fs(fs)) for channel, samples in source.excerpts(candidates)
    ]
    best = max(scores, default=0)
    least = max(best / 3, CLEAR) if best >= CLEAR else best / 2
    fitting = (i for i, score in zip(candidates, scores, strict=True) if score >= least)
    return next(fitting, 0), best


def _listed(channels: list[Channel]) -> str:
    names = [f"{index} ({channel.name[:40]})" for index, channel in enumerate(channels[:20])]
    return ", ".join(names) + (", ..." if len(channels) > 20 else "")
