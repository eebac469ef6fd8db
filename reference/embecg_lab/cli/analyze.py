"""embecg analyze"""

import argparse
from dataclasses import replace
from pathlib import Path

from embecg_lab.cli import options as shared
from embecg_lab.cli.batch import progress_bar, run_batch
from embecg_lab.leads import run_all_leads
from embecg_lab.outputs import ANNOTATIONS, CSV, XML, describe_spans, write_beats
from embecg_lab.records import read_leads, read_record
from embecg_lab.targets import Target, open_target

EXAMPLE = "embecg analyze mitdb/100 --out-dir out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT")
    parser.add_argument("--out-dir", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--annotations",
        action="store_true",
        help=f"also write WFDB annotations, <record>{ANNOTATIONS}",
    )
    parser.add_argument(
        "--xml", action="store_true", help=f"also write the QRS intervals, <record>{XML}"
    )
    shared.add_target_option(parser)
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    with open_target(options.target, shared.settings(options)) as target:
        return run_batch(
            options.inputs,
            options.out_dir,
            _suffixes(options),
            lambda source, stem: _analyze(source, stem, target, options),
        )


def _suffixes(options: argparse.Namespace) -> list[str]:
    return [CSV, *[ANNOTATIONS] * options.annotations, *[XML] * options.xml]


def _analyze(source: str, stem: Path, target: Target, options: argparse.Namespace) -> None:
    reading = shared.read_options(options)
    every_lead = options.lead == "all"
    leads = read_leads(source, None, reading) if every_lead else [read_record(source, reading)]
    record = leads[0]
    settings = replace(shared.settings(options), gain=record.gain or options.gain)
    samples = round(len(leads) * len(record.millivolts) * record.pipeline_fs / record.fs)
    with progress_bar(record.name, samples) as progress:
        result = run_all_leads(leads, target, settings, progress)
    beats, spans = record.in_own_samples(result.beats), record.spans_in_own_samples(result.spans)
    write_beats(record, beats, spans, stem, _suffixes(options))
    print(
        f"{stem}{CSV}: {len(beats['r'])} beats in {', '.join(lead.lead for lead in leads)} "
        f"on {target.name}"
        f"{describe_spans(spans, record.fs)}",
        flush=True,
    )
