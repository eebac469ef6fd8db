"""embecg filter --compare"""

import argparse
import json
import math
import sys
from dataclasses import asdict, replace

import numpy as np
from tqdm import tqdm

from embecg_lab.cli import complain
from embecg_lab.cli import options as shared
from embecg_lab.errors import InputError
from embecg_lab.evaluation.task import text_table
from embecg_lab.filtering.methods import Method, delay_of, method_kinds, parse_method
from embecg_lab.filtering.study import SHORTEST_S, Outcome, Spread, Study
from embecg_lab.records import read_record
from embecg_lab.settings import FILTER_KINDS, Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import open_target
from embecg_ref.generator.noise import Noise, muscle, tone
from embecg_ref.resample import resample
from embecg_ref.setup import Floats

_HEADINGS = (
    "method",
    "SNR in, dB",
    "SNR out, dB",
    "onset, ms",
    "end, ms",
    "extreme lost, µV",
    "within limit, %",
    "beats found, %",
)


def compare(options: argparse.Namespace) -> int:
    snrs, settings = _snrs(options.snr), Settings(options.gain, options.mains)
    clean = [_clean(source, options) for source in options.inputs]
    methods, noises = [None, *_methods(options, clean[0].fs, settings)], _noises(options, clean)
    # Float unless asked: a bit-exact target would start afresh for each record, method and SNR.
    with open_target(options.target or "reference") as target, open_target() as marker:
        runs = Study(clean, target, marker, settings).run(methods, noises, snrs)
        total = len(methods) * len(snrs)
        outcomes = list(tqdm(runs, total=total, leave=False, disable=None, file=sys.stderr))
    title = f"{options.noise} on {len(clean)} records at {clean[0].fs} Hz, on {target.name}"
    if options.json:
        facts = {"noise": options.noise, "records": len(clean), "target": target.name}
        results = [asdict(one) for one in outcomes]
        print(json.dumps({"version": 1, **facts, "results": results}, indent=1))
    else:
        print(f"{title}\n{text_table([_HEADINGS, *map(_cells, outcomes)], decimals=1)}")
    if options.plot:
        from embecg_lab.filtering.plots import plot_outcomes

        plot_outcomes(outcomes, title, options.out_dir / "comparison.png")
    return 0


def _snrs(text: str) -> list[float]:
    try:
        snrs = [float(item) for item in text.split(",")]
    except ValueError:
        snrs = [math.nan]
    if not all(-40 <= snr <= 120 for snr in snrs):
        raise InputError(f"--snr takes numbers from -40 to 120 with commas between, not {text}")
    return snrs


def _clean(source: str, options: argparse.Namespace) -> Signal:
    record = read_record(source, shared.read_options(options))
    signal = record.signal(options.gain).head(options.seconds)
    if signal.gaps or len(signal.counts) < SHORTEST_S * signal.fs or not np.ptp(signal.counts):
        raise InputError(f"{source}: comparing needs {SHORTEST_S} s or more of ECG without gaps")
    return signal


def _methods(options: argparse.Namespace, fs: int, settings: Settings) -> list[Method]:
    """Those named, or else all that suit the rate."""
    methods = []
    for method in map(parse_method, options.method or method_kinds(FILTER_KINDS)):
        try:
            delay_of(method, fs, settings)
        except InputError as error:
            if options.method:
                raise
            complain(f"leaving out {error}")
        else:
            methods.append(method)
    return methods


def _noises(options: argparse.Namespace, clean: list[Signal]) -> list[Floats]:
    rng, fs = np.random.default_rng(0), clean[0].fs
    lengths = [len(signal.counts) for signal in clean]
    tones = {"hum": Settings(mains=options.mains).hum_hz, "drift": Noise().drift_hz}
    if hz := tones.get(options.noise):
        return [tone(hz, length, fs, rng) for length in lengths]
    if options.noise == "muscle":
        return [muscle(length, fs, rng) for length in lengths]
    record = read_record(options.noise, replace(shared.read_options(options), lead=0))
    noise = record.millivolts[np.isfinite(record.millivolts)]
    if not len(noise) or not np.ptp(noise):
        raise InputError(f"{options.noise} holds no noise")
    if record.fs != fs:
        noise = resample(noise, record.fs, fs)
    # Each record gets the next stretch of it.
    return np.split(np.resize(noise.astype(float), sum(lengths)), np.cumsum(lengths)[:-1])


def _cells(one: Outcome) -> list[object]:
    def both(spread: Spread | None) -> str | None:
        return f"{spread.mean:z.1f} ± {spread.sd:.1f}" if spread else None

    spreads = map(both, (one.onset_shift_ms, one.end_shift_ms, one.extreme_loss_uv))
    snrs = (f"{one.input_snr_db:g}", one.output_snr_db)
    return [one.method, *snrs, *spreads, one.within_limit, one.beats_found]
