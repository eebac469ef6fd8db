"""Ten wavelets at four levels, each in the Birgé-Massart detector and without the pipeline."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.detection import Beats, BeatTally, compare_beats
from embecg_lab.evaluation.task import Figures, Task, text_table
from embecg_lab.records import read_annotations

WaveletTally = dict[str, dict[int, BeatTally]]


class Wavelets(Task[WaveletTally]):
    name = "wavelets"
    annotators = ("atr",)

    def score(self, record: Path, analyser: Analyser) -> WaveletTally:
        from embecg_ref.detectors.birge_massart import compare_wavelets

        marks, lead = (
            read_annotations(record, self.annotator),
            analyser.read(record, self.annotator),
        )
        signal = lead.signal(analyser.settings.gain)
        tally: WaveletTally = {}
        for wavelet, level, r in compare_wavelets(signal.counts.astype(float), signal.fs):
            beats = {"r": np.rint(r * lead.fs / signal.fs)}
            tally.setdefault(wavelet, {})[level] = compare_beats(marks, beats)
        return tally

    def figures(self, tallies: Sequence[WaveletTally]) -> Figures:
        def rates(wavelet: str, level: int) -> Figures:
            whole = Beats(self.annotator).figures([one[wavelet][level] for one in tallies])["whole"]
            return {name: whole[name] for name in ("se", "ppv", "f1")}

        return {
            wavelet: {f"level {level}": rates(wavelet, level) for level in levels}
            for wavelet, levels in tallies[0].items()
        }

    def table(self, records: dict[str, Figures], total: Figures) -> str:
        levels = next(iter(total.values()))
        rows = [[level, *(one[level]["f1"] for one in total.values())] for level in levels]
        return text_table([["gross F1 %", *total], *rows])
