"""embecg evaluate"""

import argparse
import json
import os
from dataclasses import asdict
from pathlib import Path

from embecg_lab.cli import complain
from embecg_lab.cli import options as shared
from embecg_lab.errors import InputError
from embecg_lab.evaluation import TASKS, Analyser, Noise, choose_task, evaluate
from embecg_lab.evaluation.waves import Waves
from embecg_lab.settings import METHOD_KINDS, method_name

EXAMPLE = "embecg evaluate mitdb --records 118,119 --noise nstdb/em --snr 6"

_SNR_DB = 6.0
_WIDEST_SNR_DB = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", type=Path, metavar="DATABASE", help="a folder of WFDB records")
    parser.add_argument(
        "--task", choices=TASKS, help="by default the first that the database has annotations for"
    )
    parser.add_argument(
        "--annotator", metavar="ENDING", help="of the annotation files, such as q2c"
    )
    parser.add_argument(
        "--records", default="", metavar="A,B", help="only these; patterns such as '2*' work"
    )
    parser.add_argument(
        "--second-lead", metavar="N|NAME", help="for waves: also score the better of two leads"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="processes; by default one a core")
    shared.add_target_option(parser)
    shared.add_json_option(parser)
    group = parser.add_argument_group("noise, mixed in as in the MIT-BIH noise stress test")
    group.add_argument("--noise", type=Path, metavar="RECORD", help="such as nstdb/em")
    group.add_argument("--snr", type=float, metavar="DB", help=f"{_SNR_DB:g} unless given")
    group.add_argument(
        "--noise-throughout",
        action="store_true",
        help="from start to end, instead of two minutes in four after the first five",
    )
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    settings, reading, noise = (
        shared.settings(options),
        shared.read_options(options),
        _noise(options),
    )
    task = choose_task(options.database, options.task, options.annotator, reading.lead)
    if (second := options.second_lead) is not None:
        if not isinstance(task, Waves):
            raise InputError(f"--second-lead is for waves, and the task is {task.name}")
        task.second_lead = int(second) if second.isdecimal() else second
    jobs = _jobs(options)
    names = [name.strip() for name in options.records.split(",") if name.strip()]
    analyser = Analyser(settings, options.target, reading, noise)
    try:
        target = analyser.open().name
        result = evaluate(options.database, task, analyser, names, jobs)
    finally:
        analyser.close()

    methods = {kind: method_name(kind, getattr(settings, kind)) for kind in METHOD_KINDS}
    if options.json:
        head = {"version": 1, "database": str(options.database), "task": task.name}
        head |= {"annotator": task.annotator, "lead": reading.lead, "target": target}
        head |= {"methods": methods, "noise": noise and asdict(noise)}
        print(json.dumps(head | result, indent=1, default=str))
    else:
        mixed = f", with {noise.source.name} at {noise.snr_db:g} dB" if noise else ""
        print(
            f"{options.database}{mixed}: {task.name} against .{task.annotator}; "
            f"{methods['detector']} and {methods['delineator']} on {target}"
        )
        print(task.table(result["records"], result["total"]), flush=True)
    for name, reason in result["failed"].items():
        complain(f"{name} is left out: {reason}")
    return 2 if result["failed"] else 0


def _noise(options: argparse.Namespace) -> Noise | None:
    if options.noise is None:
        if options.snr is not None or options.noise_throughout:
            raise InputError("--snr and --noise-throughout need --noise RECORD")
        return None
    snr = _SNR_DB if options.snr is None else options.snr
    if not abs(snr) <= _WIDEST_SNR_DB:
        raise InputError(f"--snr must be within ±{_WIDEST_SNR_DB} dB, not {snr:g}")
    return Noise(options.noise, snr, options.noise_throughout)


def _jobs(options: argparse.Namespace) -> int:
    if options.jobs is not None and options.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {options.jobs}")
    if (options.target or "").startswith("serial:"):  # there is one board
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(options.jobs or cores or 1)
