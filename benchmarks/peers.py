"""Scores embecg's detectors and delineators beside other libraries: the tables of docs/accuracy.md.

    python benchmarks/peers.py ../shared/data --write docs/accuracy.md

Results are kept in --cache. A peer is measured once for each of its versions; embecg's rows are
measured on every run, unless --rows names the ones to measure.
"""

import argparse
import json
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from importlib.metadata import version
from pathlib import Path

from peers_methods import (
    AnnotatedStretch,
    NeuroKitPeaks,
    NeuroKitWaves,
    Peer,
    Prominence,
    SleepEcg,
    Xqrs,
)

from embecg_lab.evaluation import Analyser, Figures, Noise, choose_task, evaluate
from embecg_lab.evaluation.waves import POINTS, Waves, brief
from embecg_lab.files import written_whole
from embecg_lab.records import ReadOptions
from embecg_lab.settings import Settings, host_methods, twin_paths

CACHE_VERSION = 1

Rows = dict[str, Analyser]


@dataclass(frozen=True)
class Trial:
    """One way to run over one database."""

    database: str
    records: tuple[str, ...] = ()
    noise: Noise | None = None
    second_lead: int | None = None

    def run(self, data: Path, analyser: Analyser, jobs: int) -> Figures:
        task = choose_task(data / self.database)
        if isinstance(task, Waves):
            task.second_lead = self.second_lead
        noise = self.noise and replace(self.noise, source=data / self.noise.source)
        analyser = replace(analyser, noise=noise)
        result = evaluate(data / self.database, task, analyser, self.records, jobs)
        if result["failed"]:
            raise SystemExit(f"{self.database}: could not score {result['failed']}")
        return dict(result["total"])


TRIALS = {
    "mitdb": Trial("mitdb"),
    "tele": Trial("tele"),
    "noise": Trial("mitdb", ("118", "119"), Noise(Path("nstdb/em"), 6)),
    "noise-throughout": Trial("mitdb", ("118", "119"), Noise(Path("nstdb/em"), 6, throughout=True)),
    "qtdb": Trial("qtdb", second_lead=1),
    "ludb": Trial("ludb"),
}


def rows_of(trial: str) -> Rows:
    if TRIALS[trial].database in ("mitdb", "tele"):
        ours = {name: Analyser(Settings(detector=name)) for name in twin_paths("detector")}
        return ours | {"SleepECG": SleepEcg(), "XQRS": Xqrs(), "NeuroKit2": NeuroKitPeaks()}
    ours = {
        name: (AnnotatedStretch if name in host_methods("delineator") else Analyser)(
            Settings(delineator=name)
        )
        for name in twin_paths("delineator")
        if name != "multilead"  # on one lead it is `derivative`
    }
    if trial == "ludb":
        for name in (next(iter(ours)), "multilead"):
            ours[f"{name} --lead all"] = Analyser(
                Settings(delineator=name), None, ReadOptions("all")
            )
    return ours | {"prominence": Prominence(), "NeuroKit2": NeuroKitWaves()}


def _numbers(figures: Figures, *keys: str, decimals: int = 2) -> list[str]:
    return ["-" if figures[key] is None else f"{figures[key]:.{decimals}f}" for key in keys]


def _detection(total: Figures) -> list[str]:
    whole = total["whole"]
    pairs = (whole["average"], total["after_5_min"])
    return [
        *_numbers(whole, "se", "ppv"),
        *_numbers(whole, "fn", "fp", decimals=0),
        *_numbers(whole, "r_error_ms", decimals=1),
        *(" / ".join(_numbers(figures, "se", "ppv")) for figures in pairs),
    ]


def _noise(*totals: Figures) -> list[str]:
    return [cell for total in totals for cell in _numbers(total["whole"], "se", "ppv", "f1")]


def _waves(total: Figures) -> list[str]:
    return [brief(point) for point in total["one_lead"].values()]


def _better_of_two(total: Figures) -> list[str]:
    return [brief(point, "sd_record") for point in total["better_of_two"].values()]


def _waves_with_ppv(total: Figures) -> list[str]:
    peaks = (total["one_lead"][name] for name in ("p_peak", "t_peak"))
    return [*_waves(total), *(_numbers(point, "ppv", decimals=1)[0] for point in peaks)]


TABLES: dict[str, tuple[tuple[str, ...], list[str], Callable[..., list[str]]]] = {
    "mitdb": (
        ("mitdb",),
        ["Se %", "+P %", "FN", "FP", "R error, ms", "Average Se / +P", "After 5 min Se / +P"],
        _detection,
    ),
    "tele": (("tele",), ["Se %", "+P %", "F1 %"], _noise),
    "noise": (
        ("noise", "noise-throughout"),
        ["Se %", "+P %", "F1 %", "Throughout: Se %", "+P %", "F1 %"],
        _noise,
    ),
    "qtdb": (("qtdb",), [*POINTS.values()], _waves),
    "qtdb-better-of-two": (("qtdb",), [*POINTS.values()], _better_of_two),
    "ludb": (("ludb",), [*POINTS.values(), "P +P %", "T +P %"], _waves_with_ppv),
}


def label(name: str, analyser: Analyser) -> str:
    if isinstance(analyser, Peer):
        return f"{name} {version(analyser.packages[0])}"
    return f"`{name}`" + (" (host)" if analyser.settings.host_only() else "")


def cache_file(cache: Path, trial: str, name: str, analyser: Analyser) -> Path:
    versions = map(version, analyser.packages) if isinstance(analyser, Peer) else ()
    return cache / f"v{CACHE_VERSION}" / trial / f"{' '.join((name, *versions))}.json"


def measure(options: argparse.Namespace) -> None:
    for trial in options.trials:
        for name, analyser in rows_of(trial).items():
            path = cache_file(options.cache, trial, name, analyser)
            if options.rows is None:
                wanted = not (isinstance(analyser, Peer) and path.exists())
            else:
                wanted = any(fnmatchcase(name, pattern) for pattern in options.rows)
            if wanted:
                print(f"measuring {name} on {trial}", file=sys.stderr)
                total = TRIALS[trial].run(options.data, analyser, options.jobs)
                with written_whole(path) as scratch:
                    scratch.write_text(json.dumps(total), encoding="utf-8")


def table_lines(table: str, cache: Path, written: dict[str, str]) -> Iterator[str]:
    """A row that is not in the cache stays as it is `written`."""
    trials, header, cells = TABLES[table]
    yield f"| | {' | '.join(header)} |"
    yield "|---" * (len(header) + 1) + "|"
    for name, analyser in rows_of(trials[0]).items():
        paths = [cache_file(cache, trial, name, analyser) for trial in trials]
        if not all(path.exists() for path in paths):
            lacking = f"| {label(name, analyser)} | not measured {'| ' * (len(header) - 1)}|"
            yield written.get(label(name, analyser), lacking)
        else:
            row = cells(*(json.loads(path.read_bytes()) for path in paths))
            yield f"| {label(name, analyser)} | {' | '.join(row)} |"


def _table(name: str) -> str:
    """The table that follows its name in a comment."""
    return rf"(<!-- {name} -->\n\n)((?:\|.*\n)+)"


def written_rows(page: Path | None, name: str) -> dict[str, str]:
    found = page and re.search(_table(name), page.read_text(encoding="utf-8"))
    return {row.split("|")[1].strip(): row for row in found[2].splitlines()} if found else {}


def write_tables(page: Path, tables: dict[str, str]) -> None:
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        text, count = re.subn(_table(name), rf"\g<1>{table}\n", text)
        if count != 1:
            raise SystemExit(f"{page}: no table follows <!-- {name} -->")
    with written_whole(page) as scratch:
        scratch.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="holds mitdb, tele, nstdb, qtdb and ludb")
    parser.add_argument(
        "--rows", nargs="*", metavar="PATTERN", help="measure only these; with none, just print"
    )
    parser.add_argument("--trials", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--cache", type=Path, default=Path.home() / ".cache" / "embecg" / "peers")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="replace the tables of a page")
    options = parser.parse_args()
    known = {name for trial in options.trials for name in rows_of(trial)}
    for pattern in options.rows or ():
        if not any(fnmatchcase(name, pattern) for name in known):
            parser.error(f"no row is called {pattern}; choose from {', '.join(sorted(known))}")
    measure(options)
    tables = {
        name: "\n".join(table_lines(name, options.cache, written_rows(options.write, name)))
        for name in TABLES
    }
    print("\n\n".join(f"{name}\n\n{table}" for name, table in tables.items()))
    if options.write:
        write_tables(options.write, tables)


if __name__ == "__main__":
    main()
