"""What the names of channels and units mean."""

import re

from embecg_lab.records.source import LOGIC, Channel

MILLIVOLTS_PER = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_UNITS = {
    "V": r"v|volts?|в",
    "mV": r"mv(?:olts?)?|milli-?volts?|мв|毫伏",
    "uV": r"[uµμ]v(?:olts?)?|mi[ck]ro-?volts?|мкв|微伏",
    "nV": r"nv|nano-?volts?",
    "counts": r"counts?|lsb",
}
_PREFIX = (
    r"(?:(?:e[ck]g|einthoven|lead|ableitung|afleiding|a[fv]ledning|odprowadzenie|отведение"
    r"|d[eé]riva(?:[^\W\d]*n|zione|[cç][aã]o))[\W_]*)*"
)
_ELECTRODES = {"i": "la-ra|ra-la", "ii": "ll-ra|ra-ll", "iii": "ll-la|la-ll"}
_ECG = re.compile(
    rf".*(?:e[ck]g|экг|心电).*|lead[\W_]*\d|{_PREFIX}"
    r"(?:(?:ml|d)?i{1,3}|av[rlf]|(?:mod\.|m)?v[1-9]?r?(?:-v\d)?|v[xyz]|(?:mcl|c[cms]|ml|d)\d)"
    r"|(?:l[al]|ra)[-_](?:[lr]a|ll)"
)
_OTHER = re.compile(
    r"(?<![a-z])(?:e[emo]g|eda|gsr|resp\w*|breath\w*|p[pc]g|pleth|s[ap]o2|abp|art|pap|cvp|bp|hr|bpm"
    r"|rr|(?:heart)?rate|pulse|acc\w*|gyro?\w*|temp\w*|status|marker|events?|trigger|labels?|flags?"
    r"|annotations?|quality|batt\w*|lead.?off|loff|peaks?|index|counter)(?![a-z])"
)


def unit_named(text: str | None) -> str | None:
    """A key of MILLIVOLTS_PER, "counts", or None for any other."""
    text = "".join((text or "").lower().split())
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, text)), None)


def is_ecg_name(name: str) -> bool:
    name = name.strip().lower()
    return bool(_ECG.fullmatch(name)) and not _OTHER.search(name)


def is_lead(name: str, lead: str) -> bool:
    """Whether `name` spells `lead`: "ECG ii", "DII" and "Strap_LL-RA_24BIT" all spell "II"."""
    name, lead = name.strip().lower(), lead.strip().lower()
    if lead not in _ELECTRODES:
        return bool(re.fullmatch(_PREFIX + re.escape(lead), name))
    return bool(
        re.fullmatch(f"{_PREFIX}d?{lead}", name)
        or re.search(f"(?<![a-z])(?:{_ELECTRODES[lead]})(?![a-z])", re.sub(r"[-_ ]+", "-", name))
    )


def is_named_ecg(channel: Channel) -> bool:
    return channel.ecg or (is_ecg_name(channel.name) and channel.units != LOGIC)


def may_be_ecg(channel: Channel) -> bool:
    if is_named_ecg(channel):
        return True
    voltage = not channel.units or unit_named(channel.units)
    return bool(voltage) and not _OTHER.search(channel.name.lower())
