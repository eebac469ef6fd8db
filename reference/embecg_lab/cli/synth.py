"""embecg synth"""

import argparse
import json
import math
from dataclasses import fields
from pathlib import Path

import numpy as np

from embecg_lab.beat_table import write_csv
from embecg_lab.errors import InputError
from embecg_lab.records import Annotations, Record, write_record
from embecg_lab.signal import Span, from_millivolts
from embecg_ref.generator import INTERPOLATIONS, SHAPES, Ecg, Noise, Rhythm, Shape, generate

EXAMPLE = "embecg synth --out-dir out --seconds 60 --heart-rate 80 --af 20:40 --hum-mv 0.2"

_SHAPE_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out-dir", type=Path, required=True, metavar="DIR")
    parser.add_argument("--name", default="synth", help="of the record")
    parser.add_argument("--format", choices=("wfdb", "edf", "bdf"), default="wfdb")
    parser.add_argument("--seconds", type=float, default=60, metavar="N")
    parser.add_argument("--fs", type=int, default=250, metavar="HZ")
    parser.add_argument("--seed", type=int, default=0, metavar="N")

    def number(group: "argparse._ArgumentGroup", flag: str, default: object, meaning: str) -> None:
        shown = meaning if default is None else f"{meaning} (default {default})"
        group.add_argument(flag, type=float, default=default, metavar="X", help=shown)

    group = parser.add_argument_group("rhythm")
    number(group, "--heart-rate", 72, "in beats a minute")
    number(group, "--variability-ms", 30, "the standard deviation of RR")
    number(group, "--ventricular", 0, "the share of ventricular beats, from 0 to 1")
    group.add_argument("--pattern", default="N", help="N, S and V, repeated; NV is bigeminy")
    group.add_argument(
        "--rr", type=intervals, default=(), metavar="S,...", help="exact intervals, repeated"
    )
    for flag, meaning in (("--af", "atrial fibrillation"), ("--lead-off", "an electrode off")):
        group.add_argument(
            flag,
            type=span,
            action="append",
            default=[],
            metavar="START:STOP",
            help=f"{meaning}, in seconds; may be repeated",
        )

    group = parser.add_argument_group("waves")
    names = f"{', '.join(SHAPES)}, or a .json file of points"
    group.add_argument("--shape", default="normal", help=names)
    group.add_argument("--ventricular-shape", default="ventricular", metavar="SHAPE")
    number(group, "--st-shift-mv", 0, "added to the ST segment")
    number(group, "--breaths-per-minute", 15, "sways RR and the QRS's height")
    number(group, "--respiration-depth", 0, "as a share of the QRS; adds a RESP signal")
    group.add_argument("--interpolation", choices=INTERPOLATIONS, help="from --model-fs to --fs")
    number(group, "--model-fs", 125, "the rate that an interpolated model is drawn at")

    group = parser.add_argument_group("noise")
    number(group, "--snr-db", None, "of white noise")
    number(group, "--hum-mv", 0, "amplitude of mains hum")
    number(group, "--hum-hz", 50, "its frequency")
    number(group, "--drift-mv", 0, "amplitude of baseline drift")
    number(group, "--drift-hz", 0.3, "its frequency")
    number(group, "--offset-mv", 0, "of the electrodes")


def intervals(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def span(text: str) -> tuple[float, float]:
    start, stop = text.split(":")
    return float(start or 0), float(stop or math.inf)


def run(options: argparse.Namespace) -> int:
    ecg = _generate(options)
    signal = from_millivolts(ecg.millivolts, ecg.fs)
    leads = [Record.from_signal(options.name, "ECG", signal)]
    if options.respiration_depth:
        leads.append(Record(options.name, "RESP", ecg.fs, ecg.respiration, units="NU"))
    beats = ecg.marks | {"label": np.array([ord(label) for label in ecg.labels], float)}
    spans = [Span(start, stop, "railed") for start, stop in ecg.lead_off]
    marks = _with_rhythm(Annotations.of_beats(beats, ecg.fs, spans), ecg)
    suffix = options.format.replace("wfdb", "hea")
    path = write_record(options.out_dir / f"{options.name}.{suffix}", leads, marks)
    table = options.out_dir / f"{options.name}-truth.csv"
    write_csv(beats, table)
    print(f"{path}: {len(ecg.labels)} beats at {ecg.fs} Hz; their marks are also in {table}")
    return 0


def _generate(options: argparse.Namespace) -> Ecg:
    rhythm, noise = (
        {field.name: getattr(options, field.name) for field in fields(kind)}
        for kind in (Rhythm, Noise)
    )
    try:
        return generate(
            options.seconds,
            options.fs,
            rhythm=Rhythm(**rhythm),
            shape=_shape(options.shape),
            ventricular_shape=_shape(options.ventricular_shape),
            st_shift_mv=options.st_shift_mv,
            breaths_per_minute=options.breaths_per_minute,
            respiration_depth=options.respiration_depth,
            noise=Noise(**noise),
            lead_off=options.lead_off,
            interpolation=options.interpolation,
            model_fs=options.model_fs,
            seed=options.seed,
        )
    except ValueError as error:
        raise InputError(str(error)) from error


def _shape(text: str) -> Shape | str:
    if not text.endswith(".json"):
        return text
    try:
        points = dict(json.loads(Path(text).read_bytes()))
        if (version := points.pop("version", _SHAPE_VERSION)) != _SHAPE_VERSION:
            raise ValueError(f"it is of version {version}; this embecg reads {_SHAPE_VERSION}")
        return Shape(**points)
    except TypeError as error:
        raise InputError(f"{text}: a shape has the lists of numbers qrs, p and t") from error
    except ValueError as error:
        raise InputError(f"{text}: {error}") from error


def _with_rhythm(marks: Annotations, ecg: Ecg) -> Annotations:
    """With a "+" wherever the rhythm changes, as in MIT-BIH."""
    in_af = np.zeros(len(ecg.millivolts), bool)
    for start, stop in ecg.af:
        in_af[start:stop] = True
    changes = np.flatnonzero(np.diff(in_af, prepend=~in_af[0]))
    samples = np.append(changes, marks.samples)
    symbols = ["+"] * len(changes) + marks.symbols
    notes = ["(AFIB" if in_af[at] else "(N" for at in changes] + marks.notes
    order = np.argsort(samples, kind="stable")
    return Annotations(
        samples[order], [symbols[i] for i in order], [notes[i] for i in order], ecg.fs
    )
