"""embecg analyze"""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from embecg_lab import analysis as api
from embecg_lab.analysis.modules import chosen
from embecg_lab.analysis.outputs import ANNOTATIONS, CSV, XML, describe_spans, write_beats
from embecg_lab.analysis.rhythm_marks import rhythm_marks
from embecg_lab.analysis.rr_list import is_rr_list
from embecg_lab.analysis.summary import summary_lines
from embecg_lab.cli import options as shared
from embecg_lab.cli.batch import progress_bar, run_batch
from embecg_lab.errors import InputError, TargetError
from embecg_lab.records import Record
from embecg_lab.records.location import record_name
from embecg_lab.settings import Settings
from embecg_lab.targets import Target, open_target

EXAMPLE = "embecg analyze mitdb/100 --out-dir out"
JSON = ".json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT")
    parser.add_argument("--out-dir", type=Path, required=True, metavar="DIR")
    add_modules_option(parser)
    beats = parser.add_mutually_exclusive_group()
    beats.add_argument(
        "--beats-from", metavar="ANNOTATOR", help="take the beats from a WFDB annotation, as atr"
    )
    beats.add_argument(
        "--rr", action="store_true", help="each input is a list of RR intervals, in ms or s"
    )
    parser.add_argument(
        "--annotations",
        action="store_true",
        help=f"also write WFDB annotations, <record>{ANNOTATIONS}",
    )
    parser.add_argument(
        "--xml", action="store_true", help=f"also write the QRS intervals, <record>{XML}"
    )
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="log each module's time, or why it was skipped"
    )
    shared.add_target_option(parser)
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def add_modules_option(parser: argparse.ArgumentParser) -> None:
    others = [name for name in api.MODULES if name not in api.DEFAULT_MODULES]
    parser.add_argument(
        "--modules",
        type=_module_names,
        metavar="NAME,...",
        help=f"by default {', '.join(api.DEFAULT_MODULES)}; also {', '.join(others)}; all; none",
    )
    shared.add_limit_options(parser)


def run(options: argparse.Namespace) -> int:
    chosen(options.modules)  # a wrong name is one error, not one for each input
    with _logging(options.verbose), open_target(options.target, shared.settings(options)) as target:
        return run_batch(
            options.inputs,
            options.out_dir,
            _suffixes(options),
            lambda source, stem: _write(_analyze(source, target, options), stem, options),
        )


def _module_names(text: str) -> list[str]:
    whole = {"all": list(api.MODULES), "none": []}
    return [name for word in text.replace(",", " ").split() for name in whole.get(word, [word])]


@contextmanager
def _logging(verbose: bool) -> Iterator[None]:
    log, handler = logging.getLogger("embecg.analysis"), logging.StreamHandler()
    log.setLevel(logging.INFO if verbose else logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def _suffixes(options: argparse.Namespace) -> list[str]:
    return [CSV, JSON, *[ANNOTATIONS] * options.annotations, *[XML] * options.xml]


def _analyze(source: str, target: Target, options: argparse.Namespace) -> api.Analysis:
    if options.rr or is_rr_list(source):
        return api.analyze_intervals(
            *api.read_intervals(source),
            modules=options.modules,
            target=target,
            name=record_name(source),
            settings=Settings(modules=tuple(shared.limits(options))),
        )
    try:
        return api.analyze(
            source,
            modules=options.modules,
            reading=shared.read_options(options),
            settings=shared.settings(options),
            target=target,
            beats_from=options.beats_from,
            progress_bar=progress_bar,
        )
    except InputError as error:
        if hint := _other_way(source, options):
            raise InputError(f"{error}; {hint}") from error
        raise


def _other_way(source: str, options: argparse.Namespace) -> str | None:
    """For an input that has no signal to read, but may well have beats."""
    if options.beats_from or options.fs:
        return None
    stem = source.removesuffix(".hea")
    for annotator in ("qrs", "atr"):
        if Path(f"{stem}.{annotator}").is_file() and not Path(f"{stem}.dat").exists():
            return f"for its annotated beats, give --beats-from {annotator}"
    try:
        intervals, _ = api.read_intervals(source)
    except InputError:
        return None
    return "if it lists RR intervals, give --rr" if 300 <= np.median(intervals) <= 2000 else None


def _write(found: api.Analysis, stem: Path, options: argparse.Namespace) -> None:
    no_samples = np.broadcast_to(np.nan, found.samples)
    record = Record(found.record, found.leads[0] if found.leads else "", found.fs, no_samples)
    write_beats(record, found.beats, found.spans, stem, _suffixes(options), rhythm_marks(found))
    api.write_json(found, Path(f"{stem}{JSON}"))
    origin = f"from {found.beats_from}" if found.beats_from else f"in {', '.join(found.leads)}"
    print(
        f"{stem}{CSV}: {len(found.beats['r'])} beats {origin} on {found.target}"
        f"{describe_spans(found.spans, found.fs)}",
        *summary_lines(found),
        sep="\n",
        flush=True,
    )
    if options.modules is not None:
        for name, reason in found.skipped.items():
            print(f"{found.record}: no {name}: it {reason}", flush=True)
    if found.failed:
        reasons = "; ".join(dict.fromkeys(found.failed.values()))
        raise TargetError(f"the beats are written, but {', '.join(found.failed)} failed: {reasons}")
