"""embecg report"""

import argparse
import logging
import math
from dataclasses import replace
from pathlib import Path

from embecg_lab.analysis import analyze
from embecg_lab.cli import options as shared
from embecg_lab.cli.analyze import add_modules_option
from embecg_lab.cli.batch import progress_bar
from embecg_lab.errors import InputError, TargetError
from embecg_lab.records import check_not_input, read_record
from embecg_lab.records.location import record_name
from embecg_lab.report.page import plotting_library, write_page
from embecg_lab.report.subject import Subject, duration, find_reference
from embecg_lab.targets import open_target

EXAMPLE = "embecg report mitdb/100 --out-dir out --pdf"
LONGEST_PNG_S = 120


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT")
    parser.add_argument(
        "--out-dir", type=Path, default=Path(), metavar="DIR", help="gets <record>.html"
    )
    parser.add_argument("-o", "--out", type=Path, metavar="FILE", help="the page, by another name")
    for kind in ("png", "pdf"):
        parser.add_argument(
            f"--{kind}",
            nargs="?",
            const="",
            metavar="FILE",
            help="also a strip at 25 mm/s and 10 mm/mV; by default beside the page",
        )
    parser.add_argument(
        "--start",
        type=_time,
        default=0.0,
        metavar="TIME",
        help="of the strip, the stages and the first view; seconds, or as 1:04:05",
    )
    parser.add_argument(
        "--seconds", type=shared.positive, default=10, metavar="N", help="of the strip (10)"
    )
    parser.add_argument(
        "--stage-seconds", type=shared.positive, default=300, metavar="N", help="of stages (300)"
    )
    parser.add_argument("--raw", action="store_true", help="draw the input without the filters")
    parser.add_argument(
        "--reference",
        metavar="ANNOTATOR",
        help="annotations to show, or none; by default atr, q1c, the lead's name or qrs",
    )
    add_modules_option(parser)
    shared.add_target_option(parser)
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    said: set[str] = set()

    def is_news(warning: logging.LogRecord) -> bool:
        """The input is read twice: by the analysis, and for its trace."""
        known = warning.getMessage() in said
        said.add(warning.getMessage())
        return not known

    log = logging.getLogger("embecg")
    log.addFilter(is_news)
    try:
        _report(options)
    finally:
        log.removeFilter(is_news)
    return 0


def _report(options: argparse.Namespace) -> None:
    source, start, paths = options.input, options.start, _outputs(options)
    plotting_library()  # complains now, rather than after a day's analysis
    reading, settings = shared.read_options(options), shared.settings(options)
    with open_target(options.target, settings) as target:
        found = analyze(
            source,
            modules=options.modules,
            reading=reading,
            settings=settings,
            target=target,
            progress_bar=progress_bar,
        )
        length = found.samples / found.fs
        if start and length - start < 0.1:
            raise InputError(f"--start leaves nothing of {found.record}, {duration(length)} long")
        if "png" in paths and min(options.seconds, length - start) > LONGEST_PNG_S:
            raise InputError(
                f"a PNG holds {LONGEST_PNG_S} s at most: use --pdf, or fewer --seconds"
            )
        # Only now, so that a day's samples are not in memory twice.
        record = read_record(
            source, replace(reading, lead=None) if reading.lead == "all" else reading
        )
        reference = find_reference(source, record.lead, options.reference)
        settings = replace(settings, gain=record.gain or settings.gain)
        subject = Subject(record, record.signal(settings.gain), found, settings, target, reference)
        for kind, path in paths.items():
            if kind == "html":
                write_page(subject, path, start, options.stage_seconds, options.raw)
            else:
                from embecg_lab.report.strip import write_strip  # Matplotlib is slow to load

                write_strip(subject, path, kind, start, options.seconds, options.raw)
            print(path, flush=True)
    if found.failed:
        raise TargetError(
            f"the report is written, but {', '.join(found.failed)} failed; see why there"
        )


def _time(text: str) -> float:
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or not all(0 <= part < math.inf for part in parts):
        raise argparse.ArgumentTypeError(f"{text} is neither seconds nor a time such as 1:04:05")
    return sum(part * 60.0**power for power, part in enumerate(reversed(parts)))


def _outputs(options: argparse.Namespace) -> dict[str, Path]:
    page = options.out or options.out_dir / f"{record_name(options.input)}.html"
    paths = {"html": page}
    for kind in ("png", "pdf"):
        if (name := getattr(options, kind)) is not None:
            paths[kind] = Path(name) if name else page.parent / f"{page.stem}.{kind}"
    for kind, path in paths.items():
        # The suffix also keeps a slip such as `--png second.edf` from destroying a recording.
        if path.is_dir() or path.suffix.lower() != f".{kind}":
            raise InputError(f"{path}: name a file that ends in .{kind}")
        check_not_input(path, [options.input])
    return paths
