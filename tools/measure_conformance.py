"""Measures how much room sound code has under the limits of embecg_lab.conformance.limits.

    python tools/measure_conformance.py ../shared/data            # every database with signals
    python tools/measure_conformance.py ../shared/data/tele --methods modules --spoiled

Each record is checked whole and on its first 10 s, with half the trials and half the beats that
the limits allow. Run it after a method changes. A field that fails here on sound code needs either
a twin that follows the kernel more closely, or a wider limit.
"""

import argparse
import logging
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from embecg import registry
from embecg_lab.conformance.check import against_float
from embecg_lab.conformance.tally import FieldCheck
from embecg_lab.errors import InputError
from embecg_lab.records import read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, from_millivolts
from embecg_lab.targets import open_target
from embecg_ref.setup import Setup

MARGIN = 2
SHORT_S = 10


@dataclass
class Total:
    compared: int = 0
    differing: int = 0
    most: int = 0

    def add(self, check: FieldCheck) -> None:
        self.compared += check.compared
        self.differing += check.differing
        self.most = max(self.most, check.differing)


def pipelines(methods: str) -> Iterator[Settings]:
    """A part sees only the integer results before it, so one run serves for several."""
    modules = tuple(name for name, _ in registry.methods("module"))
    if methods != "others":
        yield Settings(modules=modules if methods != "default" else ())
    if methods in ("others", "all"):
        detectors, delineators = (registry.methods(kind)[1:] for kind in ("detector", "delineator"))
        for k in range(max(len(detectors), len(delineators))):
            yield Settings(
                detector=detectors[k % len(detectors)][0],
                delineator=delineators[k % len(delineators)][0],
            )


def records(folders: list[Path]) -> Iterator[tuple[str, Signal]]:
    for header in (one for folder in folders for one in sorted(folder.rglob("*.hea"))):
        with suppress(InputError):  # annotations without a signal
            yield f"{header.parent.name}/{header.stem}", read_record(header).signal()


def spoiled(signal: Signal, random: np.random.Generator) -> tuple[Signal, int, int]:
    """Up to a minute at any rate, gain and mains, with some of what a bad recording has."""
    fs = int(random.choice([100, 125, 250, 500, 1000, int(random.integers(100, 1001))]))
    gain, mains = int(random.choice([1, 6, 6, 12])), int(random.choice([50, 60]))
    count = min(len(signal.counts), 2 + int(signal.fs * 60 * random.random() ** 2))
    part = signal.counts[random.integers(len(signal.counts) - count + 1) :][:count]
    x = resample_poly(part / Setup().counts(1000), fs, signal.fs, padtype="line")
    time = np.arange(len(x)) / fs

    def sometimes(least: float, most: float) -> float:
        return (random.random() < 0.3) * least * float((most / least) ** random.random())

    def stretch(longest_s: float) -> slice:
        start = int(random.integers(1, len(x) + 1))
        return slice(start, start + int(fs * sometimes(0.004, longest_s)))

    x *= sometimes(0.01, 100) or 1
    x += sometimes(0.003, 1) * random.normal(size=len(x)) + sometimes(1, 400)
    x += sometimes(0.01, 10) * np.sin(2 * np.pi * (mains + random.normal(0, 0.3)) * time)
    x += sometimes(0.1, 10) * np.sin(2 * np.pi * 0.3 * time)
    x = np.minimum(x, np.quantile(x, 1 - sometimes(0.01, 0.5)))
    for level in (x[0], x[0], 1e4, np.nan, np.nan):  # flat, railed, lost
        x[stretch(60)] = level
    return from_millivolts(x, fs, gain), gain, mains


def runs(options: argparse.Namespace) -> Iterator[tuple[str, Signal, Settings]]:
    random = np.random.default_rng(options.seed)
    for name, whole in records(options.folders):
        signals = {name: (whole.head(options.seconds), 6, 50)}
        if len(whole.counts) > SHORT_S * whole.fs:
            signals[f"{name}, {SHORT_S} s"] = whole.head(SHORT_S), 6, 50
        if options.spoiled:
            signals = {f"{name}, spoiled": spoiled(whole, random)}
        for title, (signal, gain, mains) in signals.items():
            for settings in pipelines(options.methods):
                yield title, signal, replace(settings, gain=gain, mains=mains)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--methods", choices=("default", "modules", "others", "all"), default="all")
    parser.add_argument("--seconds", type=float, help="of each record, at most")
    parser.add_argument("--spoiled", action="store_true", help="a spoiled part of each instead")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.getLogger("embecg").setLevel(logging.ERROR)
    totals: dict[tuple[str, str], Total] = defaultdict(Total)
    count = failures = tried = 0
    with open_target() as target:
        for name, signal, settings in runs(options):
            run = target.run(signal, settings, capture=True)
            result = against_float(signal, settings, run, MARGIN)
            count += 1
            tried += any(part.trials for part in result.parts)
            if result.faults:
                failures += 1
                really = against_float(signal, settings, run).faults
                verdict = "FAILS" if really else "passes, without the margin"
                print(f"{name} {verdict}: {'; '.join(really or result.faults)}", flush=True)
            for part in result.parts:
                for check in {one.field: one for one in part.fields[::-1]}.values():
                    totals[part.part, check.field].add(check)
    print(f"{'part':<28}{'field':<16}{'compared':>10}{'differ, %':>11}{'in one run':>12}")
    for (part_name, field), total in sorted(totals.items()):
        share = 100 * total.differing / max(total.compared, 1)
        print(f"{part_name:<28}{field:<16}{total.compared:>10}{share:>11.3f}{total.most:>12}")
    print(f"{count} runs; {tried} needed trials; {failures} lack a margin of {MARGIN}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
