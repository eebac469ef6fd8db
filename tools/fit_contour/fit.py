"""Fit the contour delineator's networks and write both weight files.

python tools/fit_contour/fit.py ../shared/data
python tools/fit_contour/fit.py ../shared/data --folds 5    # held-out figures; writes nothing
"""

import argparse
import json
import textwrap
from itertools import accumulate
from pathlib import Path

import numpy as np

from embecg.delineators.contour.layout import (
    LARGEST_INPUT,
    LARGEST_SCORE,
    LARGEST_SUM,
    MOST_UNITS,
    ONE,
)
from embecg_lab.evaluation.annotations import WINDOW_S
from embecg_lab.files import written_whole
from embecg_lab.targets import open_target
from embecg_ref.delineators.contour.network import CONTEXT_RANGES, WEIGHT_SCALE, Network
from tracks import MARKS, NO_WAVE, Track, recorded, with_copies
from training import STEPS, Example, Networks, blank_networks, collect, delineated, fit

ROOT = Path(__file__).resolve().parents[2]
JUDGED = ("qtdb", "ludb", "ludb-other", "no-p")
_HEADER = '''"""The contour delineator's networks in Q8. Written by tools/fit_contour/fit.py.

The short tables have an entry for each network: the offset of its scores, the run of the context
that it knows, and where its rows start in UNITS. layout.py declares a row.
"""

from embecg._viper import table

# fmt: off
'''


def bootstrap(tracks: list[Track]) -> dict[str, list[Example]]:
    """Each network's inputs depend on the marks before it, so rough fits come first."""
    networks, rng = blank_networks(), np.random.default_rng(1)
    for turn in range(5):
        examples = collect(tracks[turn::19], networks, rng)
        networks |= {name: fit(name, some, STEPS // 8) for name, some in examples.items()}
    examples = collect(tracks[::5], networks, rng)
    networks = {name: fit(name, some, STEPS // 2) for name, some in examples.items()}
    return collect(tracks, networks, rng)


def fit_all(examples: dict[str, list[Example]], without: set[str]) -> Networks:
    return {
        name: fit(name, [one for one in examples[name] if one.patient not in without])
        for name in CONTEXT_RANGES
    }


def errors_ms(track: Track, networks: Networks) -> np.ndarray:
    """Infinite for a P wave where there is none, NaN for any mark that is not made."""
    found = np.full(track.marks.shape, np.nan)
    for i, marks in delineated(track, networks):
        found[i] = [track.r[i] + marks.get(name, np.nan) for name in MARKS]
    return (found - track.marks) * 1000 / track.fs


def report(tracks: list[Track], errors: list[np.ndarray]) -> None:
    print("Se %, mean±SD in ms over the detected beats; beats without P that are given one, %")
    print(" " * 10, *(f"{name:>15}" for name in MARKS), " false P")
    for source in JUDGED:
        chosen = [i for i, track in enumerate(tracks) if track.source == source]
        truth = np.concatenate([tracks[i].marks for i in chosen])
        error = np.concatenate([errors[i] for i in chosen])
        cells = []
        for annotated, column in zip(np.isfinite(truth).sum(0), error.T, strict=True):
            near = column[np.abs(column) <= 1000 * WINDOW_S]
            if len(near):
                cells.append(
                    f"{100 * len(near) / annotated:.1f} {near.mean():+.0f}±{near.std():.1f}"
                )
            else:
                cells.append("-")
        false_p = 100 * np.isinf(error).sum() / (truth == NO_WAVE).sum()
        print(f"{source:10}", *(f"{cell:>15}" for cell in cells), f"{false_p:8.1f}")


def cross_validate(tracks: list[Track], examples: dict[str, list[Example]], folds: int) -> None:
    judged = [track for track in tracks if track.source in JUDGED]
    patients = sorted({track.patient for track in judged})
    fitted = {}
    for fold in range(folds):
        held_out = set(patients[fold::folds])
        fitted |= dict.fromkeys(held_out, fit_all(examples, held_out))
    report(judged, [errors_ms(track, fitted[track.patient]) for track in judged])


def whole_units(network: Network) -> list[list[int]]:
    """As the board has them, if they stay within what its layout declares."""
    units = np.rint(network.units * WEIGHT_SCALE).astype(int)
    largest_sums = np.abs(units[:, 1:]).sum(1) * LARGEST_INPUT
    largest_score = np.abs(units[:, 0]) @ (largest_sums // ONE)
    largest_score += abs(network.offset) * WEIGHT_SCALE**2
    if largest_sums.max() > LARGEST_SUM or largest_score > LARGEST_SCORE:
        raise SystemExit(f"the weights of {network.name} could overflow")
    if len(units) > MOST_UNITS:
        raise SystemExit(f"the board has room for {MOST_UNITS} units, and {network.name} has more")
    return list(units.tolist())


def write(networks: Networks) -> None:
    offsets = {name: round(one.offset * WEIGHT_SCALE) for name, one in networks.items()}
    units = {name: whole_units(one) for name, one in networks.items()}
    tables = {
        "OFFSETS": list(offsets.values()),
        "CONTEXT_STARTS": [CONTEXT_RANGES[name][0] for name in networks],
        "CONTEXT_COUNTS": [len(range(*CONTEXT_RANGES[name])) for name in networks],
        "UNIT_STARTS": [0, *accumulate(one.units.size for one in networks.values())],
    }
    lines = [f"{name} = table({values})" for name, values in tables.items()]
    lines.append("UNITS = table([")
    for name, rows in units.items():
        lines += [f"    # {name}", *map(_numbers, rows)]
    with written_whole(ROOT / "embecg/delineators/contour/weights.py") as scratch:
        scratch.write_text(_HEADER + "\n".join([*lines, "])", "# fmt: on\n"]))
    stored = json.dumps({name: [offsets[name], *units[name]] for name in networks})
    with written_whole(ROOT / "reference/embecg_ref/delineators/contour/weights.json") as scratch:
        scratch.write_text(stored.replace("]], ", "]],\n").replace(", [", ",\n [") + "\n")


def _numbers(values: list[int]) -> str:
    text = " ".join(f"{value}," for value in values)
    return textwrap.fill(text, 100, initial_indent=" " * 4, subsequent_indent=" " * 8)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, help="holds qtdb, ludb, cpsc2021 and nstdb")
    parser.add_argument("--folds", type=int, help="cross-validate by patient instead")
    options = parser.parse_args()
    for database in ("qtdb", "ludb", "cpsc2021", "nstdb"):
        if not (options.data / database).is_dir():
            parser.error(f"{options.data} has no {database}")
    if options.folds is not None and options.folds < 2:
        parser.error("--folds must be at least 2")
    with open_target() as target:
        tracks = list(recorded(options.data, target))
    examples = bootstrap(with_copies(tracks, options.data, np.random.default_rng(0)))
    if options.folds:
        cross_validate(tracks, examples, options.folds)
    else:
        write(fit_all(examples, set()))


if __name__ == "__main__":
    main()
