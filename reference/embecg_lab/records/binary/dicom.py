"""DICOM waveforms, through pydicom."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from embecg_lab.errors import InputError, require
from embecg_lab.records.channel_names import MILLIVOLTS_PER, unit_named
from embecg_lab.records.facts import patient_facts
from embecg_lab.records.source import Channel, Samples, Source, blaming, loaded_source, read_whole

_LEAD = re.compile(r"\b(?:I{1,3}|aV[RLF]|V\dR?)\b")


def open_dicom(path: Path) -> Source:
    """The longest group of channels that is no median beat."""
    pydicom = require("pydicom", "formats")
    with blaming("the DICOM file is cut short or damaged"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of values that bend the standard
        dataset = pydicom.dcmread(io.BytesIO(read_whole(path)), stop_before_pixels=True)
        groups = list(dataset.get("WaveformSequence", ()))
        rhythms = [
            group
            for group in groups
            if not re.search("median|averag|repres", group.get("MultiplexGroupLabel") or "", re.I)
        ]
        if not rhythms:
            raise InputError(
                "it holds only a median beat, or is cut short after that"
                if groups
                else "it is DICOM without a waveform: a picture, a report, or cut short"
            )
        group = max(rhythms, key=lambda one: one.NumberOfWaveformSamples / one.SamplingFrequency)
        samples = _samples(dataset, groups.index(group))
        fs = float(group.SamplingFrequency)
        channels = [_channel(one, fs) for one in group.ChannelDefinitionSequence]
        facts = patient_facts(*map(dataset.get, ("PatientSex", "PatientBirthDate", "StudyDate")))
        if years := re.fullmatch(r"0*(\d+)Y", dataset.get("PatientAge") or ""):
            facts["age"] = years[1]
        return loaded_source(list(zip(channels, samples.T, strict=True)), facts)


def _samples(dataset: Any, index: int) -> Samples:
    group = dataset.WaveformSequence[index]
    values = group.NumberOfWaveformSamples * group.NumberOfWaveformChannels
    if 8 * len(group.get("WaveformData") or b"") < values * group.WaveformBitsAllocated:
        raise InputError("it is cut short within its DICOM waveform")
    counts = require("pydicom.waveforms", "formats").multiplex_array(dataset, index, as_raw=True)
    filling = np.frombuffer(group.get("WaveformPaddingValue") or b"", counts.dtype)[:1]
    missing = np.isin(counts, filling[filling != 0])  # a 0 cannot be told from a sample
    if dataset.original_encoding[1] is False:  # big-endian
        counts = counts.byteswap()
    return np.where(missing, np.nan, counts).astype(np.float32)


def _channel(definition: Any, fs: float) -> Channel:
    sources = definition.get("ChannelSourceSequence")
    name = str((sources and sources[0].get("CodeMeaning")) or definition.get("ChannelLabel") or "")
    name = found[0] if (found := _LEAD.search(name)) else name
    units = definition.get("ChannelSensitivityUnitsSequence")
    if not units or not definition.get("ChannelSensitivity"):
        return Channel(name, None, fs)
    unit = unit_named(units[0].CodeValue)
    if unit not in MILLIVOLTS_PER:
        return Channel(name, f"steps of {units[0].CodeValue}", fs)
    step = definition.ChannelSensitivity * (
        definition.get("ChannelSensitivityCorrectionFactor") or 1
    )
    origin, size = definition.get("ChannelBaseline") or 0, MILLIVOLTS_PER[unit]
    return Channel.of_steps(name, fs, step * size, origin * size)._replace(ecg=False)
