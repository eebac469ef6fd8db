"""What a virtual board is set to, and what its electrodes are fed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.signal import Counts, Signal, from_millivolts


@dataclass(frozen=True)
class Bench:
    """`signal` is in counts at gain 6. Both channels see it, unless there is a `channel_1`."""

    signal: Signal
    settings: dict[str, Any] = field(default_factory=dict)  # as in the board's settings file
    channel_1: Counts | None = None
    chip: dict[str, Any] = field(default_factory=dict)  # further arguments of Chip

    def channels(self) -> tuple[Counts, Counts]:
        return self.signal.counts if self.channel_1 is None else self.channel_1, self.signal.counts

    def chip_options(self) -> dict[str, Any]:
        return {"fs": self.signal.fs, **self.chip}

    def board_settings(self) -> dict[str, Any]:
        return {"fs": self.signal.fs, **self.settings}


def generated_signal(fs: int, seconds: float = 120) -> Signal:
    """A resting ECG with noise, hum, drift and an electrode offset."""
    from embecg_ref.generator import Noise, generate

    noise = Noise(snr_db=24, hum_mv=0.1, drift_mv=0.2, offset_mv=120)
    return from_millivolts(generate(seconds, fs, noise=noise).millivolts, fs)


def recorded_signal(source: str, fs: int) -> Signal:
    """A record's default lead at the chip's rate, with its gaps drawn through."""
    from embecg_lab.records import read_record
    from embecg_ref.resample import resample

    record = read_record(source)
    own = record.signal()
    known = np.ones(len(own.counts), bool)
    for start, stop in own.gaps:
        known[start:stop] = False
    if not known.any():
        raise InputError(f"{source}: no samples to play")
    whole = np.interp(np.arange(len(known)), np.flatnonzero(known), own.counts[known])
    return Signal(np.rint(resample(whole, own.fs, fs)).astype(np.int32), fs)
