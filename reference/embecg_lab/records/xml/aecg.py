"""HL7's annotated ECG: a series holds sets of sequences, one of time and one for each lead."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import MILLIVOLTS_PER, unit_named
from embecg_lab.records.column_names import SECONDS_PER, time_unit_named
from embecg_lab.records.facts import patient_facts
from embecg_lab.records.source import MOST_MISSING, Channel, Samples, Source, loaded_source, warn

_SETS = "component/sequenceSet"  # those of a derived series, the median beats, lie deeper


def open_aecg(path: Path, root: Element) -> Source:
    """The first series of rhythm. A lead is missing wherever no set of the series has it."""
    series = [one for one in root.findall("component/series") if one.find(_SETS) is not None]
    rhythms = [one for one in series if _attribute(one, "code", "code") != "REPRESENTATIVE_BEAT"]
    if not rhythms:
        raise InputError("it holds only a median beat" if series else "it holds no waveform")
    pieces: dict[Channel, list[tuple[float, Samples]]] = defaultdict(list)
    for group in rhythms[0].findall(_SETS):
        sequences = group.findall("component/sequence")
        clocks = [one for one in sequences if _attribute(one, "code", "code").startswith("TIME")]
        if not clocks:
            raise InputError("a <sequenceSet> lacks its sequence of time")
        start, fs = _timing(clocks[0])
        for sequence in sequences:
            if (digits := sequence.findtext("value/digits")) and sequence not in clocks:
                pieces[_channel(sequence, fs)].append(
                    (start, np.array(digits.replace(",", " ").split(), np.float32))
                )
    sex = _attribute(root, ".//administrativeGenderCode", "code")
    recorded = _attribute(root, "effectiveTime/*[@value]", "value")
    facts = patient_facts(sex, _attribute(root, ".//birthTime", "value"), recorded)
    source = loaded_source(_in_time(pieces), facts)

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        if len(rhythms) > 1:
            warn(path, f"it holds {len(rhythms)} series of rhythm: took the first")
        return source.load(indices)

    return replace(source, load=load)


def _in_time(pieces: dict[Channel, list[tuple[float, Samples]]]) -> list[tuple[Channel, Samples]]:
    spans = [(t, len(counts) / (one.fs or 1)) for one in pieces for t, counts in pieces[one]]
    first = min((start for start, _ in spans), default=0)
    seconds = max((start - first + length for start, length in spans), default=0)
    leads, missing = [], 0
    for channel, own in pieces.items():
        fs, held = channel.fs or 1, sum(len(counts) for _, counts in own)
        missing += round(seconds * fs) - held
        if missing > MOST_MISSING:
            raise InputError("its sets of sequences lie too far apart in time")
        lead = np.full(round(seconds * fs), np.nan, np.float32)
        for start, counts in own:
            place = lead[round((start - first) * fs) :][: len(counts)]
            place[:] = counts[: len(place)]
        leads.append((channel, lead))
    return leads


def _timing(sequence: Element) -> tuple[float, float]:
    """The start in seconds, and the rate."""
    period = _seconds(sequence, "value/increment")
    if not period > 0:
        raise InputError("its sequence of time has no <increment>")
    head = _attribute(sequence, "value/head", "value")
    if stamp := re.match(r"(\d{14})(\.\d+)?", head):
        moment = datetime.strptime(stamp[1], "%Y%m%d%H%M%S") - datetime(2000, 1, 1)
        return moment.total_seconds() + float(stamp[2] or 0), 1 / period
    relative = _attribute(sequence, "code", "code") == "TIME_RELATIVE"
    return _seconds(sequence, "value/head") if relative else 0, 1 / period


def _channel(sequence: Element, fs: float) -> Channel:
    name = re.sub(r"(?i)^MDC_ECG_(?:LEAD_)?", "", _attribute(sequence, "code", "code"))
    step, origin = (_millivolts(sequence, f"value/{tag}") for tag in ("scale", "origin"))
    return Channel.of_steps(re.sub("^AV", "aV", name), fs, step, origin)


def _seconds(parent: Element, path: str) -> float:
    unit = time_unit_named(_attribute(parent, path, "unit") or "s")
    return float(_attribute(parent, path, "value") or 0) * SECONDS_PER.get(unit or "", 0)


def _millivolts(parent: Element, path: str) -> float:
    unit = unit_named(_attribute(parent, path, "unit"))
    return float(_attribute(parent, path, "value") or 0) * MILLIVOLTS_PER.get(unit or "", 0)


def _attribute(parent: Element, path: str, name: str) -> str:
    element = parent.find(path)
    return "" if element is None else element.get(name, "").strip()
