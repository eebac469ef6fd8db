"""What the heading of a column, or the title of a table, says."""

import re
from collections.abc import Sequence

from embecg_lab.records.channel_names import unit_named

SECONDS_PER = {"h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_TIME_UNITS = {
    "h": r"h|hours?",
    "min": r"min|minutes?",
    "s": r"s|secs?|seconds?|сек|\u0441",
    "ms": r"ms|msecs?|millis|milliseconds?|мс",
    "us": r"[uµμ]s|usecs?|micros|microseconds?|мкс",
    "ns": r"ns|nanoseconds?",
}
_TIME = re.compile(
    r"(?<![a-z])(?:date)?time|elapsed|zeit|czas|[cč]as\b|temps|tiempo|время|^ts?$|^$"
)
_COUNTER = re.compile(
    r"samples?(?:[\W_]*(?:#|no|nr|num\w*|ind\w*|id))?|index|idx|[in#]|nseq|seq\w*|counter"
)
_SUFFIX = re.compile(
    r"(.*?)\s*[(\[{<]\s*(?:in )?([^()\[\]]*?)\s*[)\]}>]|(.*?)(?:\s*[_/,]\s*|\s+in\s+)([^\W_]+)"
    r"|(?:(.*?)[\s.-]+)?([^\W_]{2,})"
)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bf_?s\b|\bs?rate\b|abtast\w*|частота дискр\w*)"
    r"(?:[\s_(\[]*(?P<before>k?hz)[)\]]?)?[\s\"':=,;|]*(?P<value>\d+(?:[.,]\d+)?)[\s,;]*(?P<after>khz)?",
    re.IGNORECASE,
)
_BARE_RATE = re.compile(r"(?P<value>\d+(?:\.\d+)?) ?(?:sps|samples/s)\b", re.IGNORECASE)


def time_unit_named(text: str) -> str | None:
    text = text.strip().lower()
    return next((unit for unit, names in _TIME_UNITS.items() if re.fullmatch(names, text)), None)


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """From "ECG (mV)", "ecg_uv", "Time/ms" or "mV". A bare "V" is the lead of that name."""
    heading = heading.strip()
    for candidate in (heading, re.sub(r"(?<=[a-z])(?=[MU][Vvs]$|Millis|Micros)", "_", heading)):
        if found := _SUFFIX.fullmatch(candidate):
            parts = [part for part in found.groups() if part is not None]
            name, unit = ["", *parts][-2:]
            if known := unit_named(unit) or time_unit_named(unit):
                return name.strip(), known
    return heading, None


def is_time_name(name: str, unit: str | None) -> bool:
    return bool(_TIME.search(name.lower())) and (bool(name) or unit in SECONDS_PER)


def is_counter_name(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.lower()))


def rate_in(titles: Sequence[str]) -> float | None:
    """A line such as "Sample rate: 250 Hz" or "fs=250"."""
    rates = set()
    for line in titles:
        line = re.sub(r"(?i)(heart|pulse|resp\w*|baud|bit|data|frame)[ _]?rate", "", line)
        if found := _RATE.search(line) or _BARE_RATE.search(line):
            parts = found.groupdict()
            kilo = "k" in f"{parts.get('before')}{parts.get('after')}".lower()
            grouped = re.fullmatch(r"\d,\d{3}", parts["value"]) and not kilo
            rate = float(parts["value"].replace(",", "" if grouped else "."))
            rates.add(rate * 1000 if kilo else rate)
    return rates.pop() if len(rates) == 1 else None


def unit_in(titles: Sequence[str]) -> str | None:
    """A line such as "Unit: µV" or "Samples in microvolts"."""
    pattern = r"(?i)\b(?:(?:units?|einheit)[\s\"':=,;|]+|in\s+(?=\w{2}))([^\W\d]+)(?![\w/])"
    units = {unit_named(word) for line in titles for word in re.findall(pattern, line)} - {None}
    return units.pop() if len(units) == 1 else None
