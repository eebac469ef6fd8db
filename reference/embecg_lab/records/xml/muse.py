"""The XML of GE's MUSE: a resting ECG, each lead in base 64."""

import base64
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import MILLIVOLTS_PER, unit_named
from embecg_lab.records.facts import patient_facts
from embecg_lab.records.source import Channel, Source, loaded_source

# MUSE stores no limb lead that follows from I and II. These are their weights.
_DERIVED = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}


def open_muse(path: Path, root: Element) -> Source:
    waveforms = root.findall("Waveform")
    rhythms = [one for one in waveforms if _text(one, "WaveformType", "Rhythm") == "Rhythm"]
    if not rhythms:
        raise InputError("it holds only a median beat" if waveforms else "it holds no waveform")
    fs = _number(rhythms[0], "SampleBase") * 10 ** _number(rhythms[0], "SampleExponent", "0")
    leads = [_lead(lead, fs) for lead in rhythms[0].findall("LeadData")]
    stored = {channel.name.lower(): (channel, counts) for channel, counts in leads}
    if "i" in stored and "ii" in stored:
        (first, i), (second, ii) = stored["i"], stored["ii"]
        if first._replace(name=second.name) == second and len(i) == len(ii):
            leads += [
                (first._replace(name=name), a * i + b * ii)
                for name, (a, b) in _DERIVED.items()
                if name.lower() not in stored
            ]
    facts = patient_facts(root.findtext("PatientDemographics/Gender"))
    age = _text(root, "PatientDemographics/PatientAge", "")
    if age.isdecimal() and _text(root, "PatientDemographics/AgeUnits", "YEARS").upper() == "YEARS":
        facts["age"] = age
    return loaded_source(leads, facts)


def _lead(lead: Element, fs: float) -> tuple[Channel, Any]:
    name = _text(lead, "LeadID")
    unit = unit_named(_text(lead, "LeadAmplitudeUnits", "uV"))
    if unit not in MILLIVOLTS_PER or _number(lead, "LeadSampleSize", "2") != 2:
        raise InputError(f"lead {name[:20]} is not a voltage in 16 bits")
    content = base64.b64decode("".join(_text(lead, "WaveFormData").split()), validate=True)
    counts = np.frombuffer(content, "<i2", len(content) // 2).astype(np.float32)
    if len(counts) < (claimed := _number(lead, "LeadSampleCountTotal", "0")):
        raise InputError(f"lead {name[:20]} is cut short: {len(counts)} of {claimed:g} samples")
    step = _number(lead, "LeadAmplitudeUnitsPerBit") * MILLIVOLTS_PER[unit]
    return Channel.of_steps(name, fs, step), counts


def _text(parent: Element, tag: str, default: str | None = None) -> str:
    text = (parent.findtext(tag) or "").strip() or default
    if text is None:
        raise InputError(f"a <{parent.tag}> lacks its <{tag}>")
    return text


def _number(parent: Element, tag: str, default: str | None = None) -> float:
    return float(_text(parent, tag, default).replace(",", "."))
