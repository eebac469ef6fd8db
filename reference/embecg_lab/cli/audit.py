"""embecg audit"""

import argparse
import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from embecg import __version__
from embecg_lab.audit import Subject, audit
from embecg_lab.audit.measuring.golden import golden_vectors
from embecg_lab.audit.presenting.tables import audit_text, by_rate
from embecg_lab.audit.run import RATES
from embecg_lab.cli import complain
from embecg_lab.cli import options as shared
from embecg_lab.cli.conform import read_input
from embecg_lab.conformance.vectors import write_vectors
from embecg_lab.errors import InputError
from embecg_lab.files import written_whole
from embecg_lab.records import check_not_input
from embecg_ref.setup import Setup

EXAMPLE = "embecg audit --fs 250 --html audit.html --vectors vectors"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help=f"by default a generated ECG, at --fs or at {', '.join(map(str, sorted(RATES)))} Hz",
    )
    parser.add_argument("--seconds", type=shared.positive, metavar="N", help="only the first N")
    parser.add_argument("--html", type=Path, metavar="FILE", help="write one page with plots")
    parser.add_argument("--vectors", type=Path, metavar="DIR", help="export golden vectors")
    parser.add_argument(
        "--chosen-only", action="store_true", help="leave out the methods that are not chosen"
    )
    parser.add_argument(
        "--every-rate",
        action="store_true",
        help="prove the stages' ranges at each rate from 100 to 1000 Hz; takes minutes",
    )
    parser.add_argument(
        "--jobs",
        type=int,
        default=os.cpu_count() or 1,
        metavar="N",
        help="processes that share the rates",
    )
    parser.add_argument(
        "--trace", type=int, metavar="N", help="seek the cause of only N differing beats an input"
    )
    shared.add_board_modules_option(parser)
    shared.add_json_option(parser)
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    settings = shared.settings(options, shared.board_modules(options))
    _check_outputs(options)
    if not options.inputs and options.fs and options.fs % 1:
        raise InputError(f"--fs must be a whole rate from 100 to 1000 Hz, not {options.fs:g}")
    if (options.trace or 0) < 0 or options.jobs < 1:
        raise InputError("--trace takes 0 or more, and --jobs 1 or more")
    unread: list[str] = []
    with tqdm(disable=None, leave=False, bar_format="{elapsed} {desc}") as bar:
        result = audit(
            _subjects(options, unread) if options.inputs else None,
            [int(options.fs)] if options.fs else RATES,
            settings,
            chosen_only=options.chosen_only,
            every_rate=options.every_rate,
            trace=options.trace,
            jobs=options.jobs,
            progress=bar.set_description_str,
        )
    if not result.signals:
        return 2
    if options.json:
        head = {"version": 1, "embecg": __version__, "passed": not result.faults}
        counts = dict(zip(("unproved_sites", "sites"), result.sites, strict=True))
        print(json.dumps(head | {"faults": result.faults} | counts | asdict(result)))
    else:
        print(audit_text(result))
    if options.html:
        from embecg_lab.audit.presenting.page import audit_page  # Matplotlib is slow to load

        with written_whole(options.html) as scratch:
            scratch.write_text(audit_page(result), encoding="utf-8")
    if options.vectors and result.faults:
        complain("no vectors were exported, since the audit failed")
    elif options.vectors:
        only = settings if options.chosen_only else None
        setups = [Setup(fs, settings.gain, settings.mains) for fs in by_rate(result)]
        write_vectors(options.vectors, (v for one in setups for v in golden_vectors(one, only)))
    return 2 if unread else int(bool(result.faults))


def _check_outputs(options: argparse.Namespace) -> None:
    """Now, rather than after minutes of work."""
    if options.html:
        if options.html.is_dir():
            raise InputError(f"--html takes a file, and {options.html} is a folder")
        check_not_input(options.html, options.inputs)
        options.html.parent.mkdir(parents=True, exist_ok=True)
    if options.vectors:
        if options.vectors.is_file():
            raise InputError(f"--vectors takes a folder, and {options.vectors} is a file")
        options.vectors.mkdir(parents=True, exist_ok=True)


def _subjects(options: argparse.Namespace, unread: list[str]) -> Iterator[Subject]:
    for source in options.inputs:
        try:
            yield Subject(source, *read_input(source, options))
        except InputError as error:
            complain(error)
            unread.append(source)
