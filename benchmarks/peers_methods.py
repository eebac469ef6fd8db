"""Other libraries as analysers that embecg's tasks can score, each with its default settings."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from embecg_lab.beat_table import BeatTable
from embecg_lab.evaluation import Analyser
from embecg_lab.evaluation.analyser import Lead
from embecg_lab.records import Record, read_annotations

_MARGIN_S = 15
_PROMINENCE_WAVES = {
    "p_on": "P_on", "p_peak": "P", "p_off": "P_off", "qrs_on": "R_on", "qrs_off": "R_off",
    "t_peak": "T", "t_off": "T_off",
}  # fmt: skip
_NEUROKIT_WAVES = {
    "p_on": "ECG_P_Onsets", "p_peak": "ECG_P_Peaks", "p_off": "ECG_P_Offsets",
    "qrs_on": "ECG_R_Onsets", "qrs_off": "ECG_R_Offsets",
    "t_peak": "ECG_T_Peaks", "t_off": "ECG_T_Offsets",
}  # fmt: skip


class AnnotatedStretch(Analyser):
    """For slow methods: the QT Database has marks on only a small part of each record."""

    def beats(
        self, path: Path, annotator: str, lead: Lead = None, modules: tuple[str, ...] = ()
    ) -> BeatTable:
        record, annotated = self.read(path, annotator, lead), read_annotations(path, annotator)
        margin = round(_MARGIN_S * record.fs)
        start, stop = max(0, annotated.samples[0] - margin), annotated.samples[-1] + margin
        beats = self.find(replace(record, millivolts=record.millivolts[start:stop]))
        return {name: column + start for name, column in beats.items()}


class Peer(Analyser):
    packages: tuple[str, ...]

    def find(self, record: Record, modules: tuple[str, ...] = ()) -> BeatTable:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            marks = self.marks(np.nan_to_num(record.millivolts.astype(float)), round(record.fs))
        return {name: np.array(column, dtype=float) for name, column in marks.items()}

    def marks(self, ecg: Any, fs: int) -> Mapping[str, Sequence[float | None]]:
        raise NotImplementedError


class SleepEcg(Peer):
    packages: tuple[str, ...] = ("sleepecg",)

    def marks(self, ecg: Any, fs: int) -> Mapping[str, Any]:
        from sleepecg.heartbeats import detect_heartbeats

        return {"r": detect_heartbeats(ecg, fs)}


class Xqrs(Peer):
    packages = ("wfdb",)

    def marks(self, ecg: Any, fs: int) -> Mapping[str, Any]:
        from wfdb.processing import xqrs_detect

        return {"r": xqrs_detect(ecg, fs, verbose=False)}


class NeuroKitPeaks(Peer):
    packages = ("neurokit2",)

    def marks(self, ecg: Any, fs: int) -> Mapping[str, Any]:
        import neurokit2

        return {"r": neurokit2.ecg_findpeaks(neurokit2.ecg_clean(ecg, fs), fs)["ECG_R_Peaks"]}


class NeuroKitWaves(AnnotatedStretch, NeuroKitPeaks):
    def marks(self, ecg: Any, fs: int) -> Mapping[str, Any]:
        import neurokit2

        r = super().marks(ecg, fs)["r"]
        if len(r) <= 3:  # it gives no heart rate for so few, and then raises
            return {"r": r} | {name: [] for name in _NEUROKIT_WAVES}
        _, waves = neurokit2.ecg_delineate(neurokit2.ecg_clean(ecg, fs), r, fs, method="dwt")
        return {"r": r} | {ours: waves[theirs] for ours, theirs in _NEUROKIT_WAVES.items()}


class Prominence(SleepEcg):
    """On SleepECG's peaks."""

    packages = ("prominence-delineator", "sleepecg")

    def marks(self, ecg: Any, fs: int) -> Mapping[str, Any]:
        from prominence_delineator import ProminenceDelineator

        r, delineator = super().marks(ecg, fs)["r"], ProminenceDelineator(fs)
        waves = delineator.find_waves(delineator.clean_ecg(ecg), r, include_nodetections=True)
        return {"r": r} | {ours: waves[theirs] for ours, theirs in _PROMINENCE_WAVES.items()}
