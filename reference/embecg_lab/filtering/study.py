"""Adds noise to clean records and measures what each filter leaves of it, and of the QRS."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.evaluation.annotations import pair
from embecg_lab.filtering.methods import Method, apply, to_counts
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import Target
from embecg_ref.generator.noise import at_snr
from embecg_ref.setup import Floats, Setup

SHORTEST_S = 5
_SETTLING_S, _TAIL_S = 2, 1  # left out of every figure
_LIMIT_UV, _LIMIT_SHARE = 10, 0.02


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float


@dataclass(frozen=True)
class Outcome:
    """Beats are those that the pipeline finds in the clean records. None means no beat to tell."""

    method: str
    input_snr_db: float
    output_snr_db: float  # the mean over the records
    onset_shift_ms: Spread | None
    end_shift_ms: Spread | None
    extreme_loss_uv: Spread | None
    within_limit: float | None  # % of beats whose extreme moves by under 10 uV or 2 %
    beats_found: float | None  # %


class Study:
    """Filters run on `target`, and beats are marked on `marker`."""

    def __init__(
        self, clean: Sequence[Signal], target: Target, marker: Target, settings: Settings
    ) -> None:
        if len({signal.fs for signal in clean}) != 1:
            raise InputError("the records to compare on must share one sampling rate")
        self._target, self._marker, self._settings = target, marker, settings
        fs = self._fs = clean[0].fs
        self._clean = [signal.counts.astype(float) for signal in clean]
        # End to end with a second's gap between, so that one run marks them all afresh.
        self._starts = np.cumsum([0, *(len(x) + fs for x in self._clean)])
        self._scored = slice(_SETTLING_S * fs, -_TAIL_S * fs)

        joined, marks = self._join(self._clean), self._marks(self._clean)
        record = np.searchsorted(self._starts, marks[0], side="right") - 1
        inside = marks[1] >= self._starts[record] + _SETTLING_S * fs
        inside &= marks[2] < self._starts[record + 1] - fs - _TAIL_S * fs
        self._beats = marks[:, inside].astype(np.int64)
        waves = [joined[onset : end + 1] - joined[onset] for _, onset, end in self._beats.T]
        self._extremes = self._beats[1] + np.array([np.abs(w).argmax() for w in waves], np.int64)
        self._heights = joined[self._extremes] - joined[self._beats[1]]

    def run(
        self, methods: Sequence[Method | None], noises: Sequence[Floats], snrs_db: Sequence[float]
    ) -> Iterator[Outcome]:
        """With a noise for each record. A method of None is no filter."""
        for method, snr_db in itertools.product(methods, snrs_db):
            chain = [_told(method, snr_db)] if method else []
            noisy = (x + at_snr(n, x, snr_db) for x, n in zip(self._clean, noises, strict=True))
            outputs = [
                apply(chain, Signal(to_counts(x), self._fs), self._target, self._settings)
                for x in noisy
            ]
            yield self._outcome(method.text if method else "none", snr_db, outputs)

    def _outcome(self, name: str, snr_db: float, outputs: list[Floats]) -> Outcome:
        errors = [y - x for x, y in zip(self._clean, outputs, strict=True)]
        ratios = [
            x[self._scored].var() / max(error[self._scored].var(), 1 / 12)  # a count's rounding
            for x, error in zip(self._clean, errors, strict=True)
        ]
        # A constant offset is no distortion, and baseline removal leaves one.
        moved = self._join([error - np.median(error[self._scored]) for error in errors])
        per_uv = Setup(gain=self._settings.gain).counts(1)
        loss = -np.sign(self._heights) * moved[self._extremes] / per_uv
        limit = np.maximum(_LIMIT_UV, _LIMIT_SHARE * np.abs(self._heights) / per_uv)
        marks = self._marks(outputs)
        theirs, ours = pair(self._beats[0], marks[0].astype(np.int64), self._fs)
        _, onsets, ends = (marks[:, ours] - self._beats[:, theirs]) * 1000 / self._fs
        return Outcome(
            name,
            snr_db,
            float(np.mean(10 * np.log10(ratios))),
            _spread(onsets),
            _spread(ends),
            _spread(loss),
            float(100 * np.mean(np.abs(loss) <= limit)) if len(loss) else None,
            100 * len(theirs) / len(loss) if len(loss) else None,
        )

    def _join(self, records: Sequence[Floats]) -> Floats:
        return np.concatenate([np.pad(x, (0, self._fs)) for x in records])

    def _marks(self, records: Sequence[Floats]) -> Floats:
        """Rows of R, QRS onset and QRS end, found without the pipeline's own filters."""
        gaps = tuple((int(stop) - self._fs, int(stop)) for stop in self._starts[1:])
        settings = Settings(self._settings.gain, notch="none", lowpass="none", baseline="none")
        signal = Signal(to_counts(self._join(records)), self._fs, gaps)
        beats = self._marker.run(signal, settings).beats
        return np.array([beats["r"], beats["qrs_on"], beats["qrs_off"]])


def _told(method: Method, snr_db: float) -> Method:
    """The wavelet methods take their parameters from the input's SNR, as in Rysanek's study."""
    if not method.text.startswith("wavelet"):
        return method
    given = method.choice if isinstance(method.choice, dict) else {"method": method.choice}
    return method._replace(choice={"snr_db": snr_db, **given})


def _spread(values: Floats) -> Spread | None:
    values = values[np.isfinite(values)]
    return Spread(float(values.mean()), float(values.std())) if len(values) else None
