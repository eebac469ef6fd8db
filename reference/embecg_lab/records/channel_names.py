"""What the names of channels and units mean."""

import re

from embecg_lab.errors import InputError
from embecg_lab.records.source import Channel, Source, warn

MILLIVOLTS_PER = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}

_UNITS = {
    "V": r"v|volts?|в",
    "mV": r"mv|milli-?volts?|мв",
    "uV": r"[uµμ]v|micro-?volts?|мкв",
    "nV": r"nv|nano-?volts?",
    "counts": r"counts?|lsb",
}
_PREFIX = r"(?:(?:e[ck]g|lead)[\W_]*)*"
_SECOND = re.compile(_PREFIX + r"(?:ii|dii)")
_ECG = re.compile(
    rf".*(?:e[ck]g|экг|心电).*|lead[\W_]*\d|{_PREFIX}"
    r"(?:(?:ml|d)?i{1,3}|av[rlf]|(?:mod\.|m)?v[1-9]?r?(?:-v\d)?|v[xyz]|(?:mcl|c[cms]|ml|d)\d)"
)
_OTHER = re.compile(
    r"(?<![a-z])(?:e[emo]g|eda|gsr|resp\w*|breath\w*|p[pc]g|pleth|s[ap]o2|abp|art|pap|cvp|bp|hr|bpm"
    r"|rr|heart.?rate|pulse|acc\w*|gyro?\w*|temp\w*|status|marker|events?|trigger|labels?|flags?"
    r"|annotations?|quality|batt\w*|lead.?off|loff|peaks?)(?![a-z])"
)


def unit_named(text: str | None) -> str | None:
    """A key of MILLIVOLTS_PER, "counts", or None for any other."""
    text = "".join((text or "").lower().split())
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, text)), None)


def is_ecg_name(name: str) -> bool:
    name = name.strip().lower()
    return bool(_ECG.fullmatch(name)) and not _OTHER.search(name)


def may_be_ecg(channel: Channel) -> bool:
    if is_ecg_name(channel.name):
        return True
    voltage = not channel.units or unit_named(channel.units)
    return bool(voltage) and not _OTHER.search(channel.name.lower())


def find_lead(channels: list[Channel], lead: int | str) -> int:
    """By number, by name, or by a name that differs only in case or a leading "ECG"."""
    if isinstance(lead, int):
        found = [lead] if 0 <= lead < len(channels) else []
    else:
        found = [i for i, channel in enumerate(channels) if channel.name == lead]
        loosely = re.compile(_PREFIX + re.escape(lead.strip()), re.IGNORECASE)
        found = found or [i for i, one in enumerate(channels) if loosely.fullmatch(one.name)]
    if len(found) != 1:
        problem = "more than one" if found else "no"
        raise InputError(f"{problem} lead {lead}; --lead takes {_listed(channels)}")
    return found[0]


def default_lead(source: Source, origin: object) -> int:
    """Lead II, else the first channel named as an ECG, else the first that may be one."""
    channels = source.channels
    if source.default is not None:
        return source.default
    second = [i for i, one in enumerate(channels) if _SECOND.fullmatch(one.name.lower())]
    if named := second or [i for i, one in enumerate(channels) if is_ecg_name(one.name)]:
        return named[0]
    possible = [i for i, one in enumerate(channels) if may_be_ecg(one)]
    if not possible:
        raise InputError(f"no channel looks like an ECG; --lead takes {_listed(channels)}")
    if len(possible) > 1:
        chosen = channels[possible[0]].name
        warn(
            origin,
            f"no channel is named as an ECG: took {chosen}; --lead takes {_listed(channels)}",
        )
    return possible[0]


def _listed(channels: list[Channel]) -> str:
    names = [f"{index} ({channel.name[:40]})" for index, channel in enumerate(channels[:20])]
    return ", ".join(names) + (", ..." if len(channels) > 20 else "")
