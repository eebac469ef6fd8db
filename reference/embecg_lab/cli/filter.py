"""embecg filter"""

import argparse
import json
import re
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from embecg_lab.cli import options as shared
from embecg_lab.cli.batch import run_batch
from embecg_lab.errors import InputError
from embecg_lab.filtering.designs import quantise_file, write_design
from embecg_lab.filtering.methods import Method, apply, method_kinds, parse_method
from embecg_lab.hum import listen, needs_fixed_mains, warn_of_hum
from embecg_lab.records import check_not_input, read_leads, read_record, write_record
from embecg_lab.settings import FILTER_KINDS, Settings, method_name
from embecg_lab.targets import Target, open_target
from embecg_ref.setup import Setup

EXAMPLE = (
    "embecg filter mitdb/100 --method tracking --method median --mains 60 --out-dir out --plot"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="*", metavar="INPUT")
    parser.add_argument(
        "--method",
        action="append",
        metavar="NAME[:OPTION=VALUE,...]",
        help="repeat it for a chain; by default the board's display chain. A design's .json "
        f"file, or one of {', '.join(method_kinds())}",
    )
    parser.add_argument("--out-dir", type=Path, metavar="DIR", help="gets <record>-filtered")
    parser.add_argument(
        "--format", choices=("wfdb", "edf", "bdf"), default="wfdb", help="of the output"
    )
    parser.add_argument("--plot", action="store_true", help="also draw a PNG picture")
    shared.add_setup_options(parser)
    shared.add_target_option(parser)
    shared.add_json_option(parser)
    shared.add_input_options(parser)

    task = parser.add_mutually_exclusive_group()
    task.add_argument(
        "--design",
        type=Path,
        metavar="FILE",
        help="quantise and audit FIR taps or second-order sections (.npy or text) for --fs",
    )
    task.add_argument(
        "--compare", action="store_true", help="add noise to clean records and score each method"
    )
    group = parser.add_argument_group("with --compare")
    group.add_argument(
        "--noise", default="hum", metavar="KIND", help="hum, drift, muscle or a record of noise"
    )
    group.add_argument(
        "--snr", default="0,10,20,30,40,50,60", metavar="DB,...", help="of the noisy input"
    )
    group.add_argument(
        "--seconds", type=shared.positive, default=60, metavar="N", help="the most of each record"
    )


def run(options: argparse.Namespace) -> int:
    if options.out_dir is None and (options.plot or not options.compare):
        raise InputError("name an --out-dir (see embecg filter --help)")
    if options.design:
        return _design(options)
    if not options.inputs:
        raise InputError("name an INPUT, or a --design (see embecg filter --help)")
    if options.compare:
        from embecg_lab.cli.filter_compare import compare

        return compare(options)
    texts = options.method or [method_name(kind, None) for kind in FILTER_KINDS]
    methods = [parse_method(text) for text in texts]
    offline = [method.text for method in methods if method.host_only]
    if offline and options.target not in (None, "reference"):
        raise InputError(f"{offline[0]} runs on the host only: leave out --target")
    with open_target("reference" if len(offline) == len(methods) else options.target) as target:
        return run_batch(
            options.inputs,
            options.out_dir,
            [f"-filtered.{suffix}" for suffix in (_suffix(options), "dat", "png")],
            lambda source, stem: _filter(source, stem, methods, target, options),
        )


def _suffix(options: argparse.Namespace) -> str:
    return str(options.format).replace("wfdb", "hea")


def _filter(
    source: str, stem: Path, methods: list[Method], target: Target, options: argparse.Namespace
) -> None:
    reading = shared.read_options(options)
    every_lead = options.lead in (None, "all")
    leads = read_leads(source, None, reading) if every_lead else [read_record(source, reading)]
    name = re.sub(r"[^-\w]", "_", stem.name, flags=re.ASCII)
    path = stem.with_name(f"{name}-filtered.{_suffix(options)}")
    check_not_input(path, options.inputs)
    filtered = []
    for lead in leads:
        settings = Settings(lead.gain or options.gain, options.mains)
        samples = apply(methods, lead.signal(settings.gain), target, settings)
        samples /= Setup(gain=settings.gain).counts(1000)
        millivolts = samples.astype(np.float32)
        filtered.append(
            replace(lead, fs=lead.pipeline_fs, millivolts=millivolts, gain=settings.gain)
        )
    for method in methods:
        settings = Settings(leads[0].gain or options.gain, options.mains, method.choice)
        if method.kind == "notch" and (options.mains != "auto" or needs_fixed_mains(settings)):
            warn_of_hum(leads[0], settings, listen(leads[0], settings))
    write_record(path, filtered)
    chain = ", ".join(method.text for method in methods)
    if options.plot:
        from embecg_lab.filtering.plots import plot_before_and_after

        title = f"{leads[0].name}, {leads[0].lead}: {chain}"
        plot_before_and_after(leads[0], filtered[0], title, path.with_suffix(".png"))
    names = ", ".join(lead.lead for lead in leads)
    print(f"{path}: {names} at {filtered[0].fs:g} Hz through {chain} on {target.name}", flush=True)


def _design(options: argparse.Namespace) -> int:
    from embecg_lab.audit import audit_stage, stage_table

    if options.inputs or options.fs is None or options.fs % 1:
        raise InputError("--design takes the whole rate that it is for as --fs, and no INPUT")
    design = quantise_file(options.design, int(options.fs))
    path = options.out_dir / f"{options.design.stem}.json"
    check_not_input(path, [options.design])
    audit = audit_stage("lowpass", design, int(options.fs), gain=options.gain, mains=options.mains)
    write_design(design, path)
    if options.json:
        print(json.dumps({"version": 1, "design": design, "audit": asdict(audit)}, indent=1))
    else:
        print(f"{stage_table([audit])}\nwrote {path}")
    return int(bool(audit.faults))
