"""Fit the contour delineator's networks, write both weight files, and print held-out figures.

python tools/fit_contour/fit.py ../shared/data
"""

import argparse
import json
import textwrap
from itertools import accumulate
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from embecg.delineators.contour.layout import (
    LARGEST_INPUT,
    LARGEST_SCORE,
    LARGEST_SUM,
    MOST_UNITS,
    ONE,
)
from embecg_lab.files import written_whole
from embecg_ref.delineators.contour.network import CONTEXT_RANGES, WEIGHT_SCALE, Network
from embecg_ref.setup import Floats
from examples import gathered
from judging import cases, report
from tracks import NO_WAVE, patient
from training import Examples, Recipe, fit, mistaken

Networks = dict[str, Network]

ROOT = Path(__file__).resolve().parents[2]
BOARD_FILE = "embecg/delineators/contour/weights.py"
TWIN_FILE = "reference/embecg_ref/delineators/contour/weights.json"
DATABASES = ("qtdb", "ludb", "cpsc2021", "cinc2017", "cinc2017-more", "mitdb", "nstdb")
FOLDS = 5
RECIPES = {
    "qrs_on": Recipe(12, 6, 12, 0.12), "qrs_off": Recipe(10, 7, 4, 0.25, 5e-4),
    "t_on": Recipe(4, 14, 30), "t_peak": Recipe(8, 20, 0, 0.1, 1e-3, odds=2, steps=10_000),
    "t_off": Recipe(10, 16, 7), "p_off": Recipe(4, 9, 15),
    "p_peak": Recipe(12, 15, 0, 0.15, 1e-4, odds=1.5, steps=8000), "p_on": Recipe(6, 9, 15),
}  # fmt: skip
# Of one beat. The first leads count most; in QTDB the marks were made looking at both.
WEIGHTS = {
    "qtdb": 1.7, "qtdb-other": 0.2, "ludb": 1.5, "ludb-other": 0.3, "rhythm": 0.7,
    "flutter": 1.2, "fibrillation": 0.3, "standstill": 0.1, "uneven": 0.5, "drawn": 0.5,
}  # fmt: skip
# These marks are more a matter of convention, which only real beats teach.
OWN_WEIGHTS = {
    "qrs_off": {"qtdb": 4, "qtdb-other": 1, "ludb-other": 0.15, "drawn": 0.25},
    "t_peak": {"qtdb": 3, "qtdb-other": 1, "drawn": 0.5},
    "t_off": {"qtdb": 3, "qtdb-other": 0.6, "drawn": 1.5},
    "p_peak": {"qtdb": 3, "qtdb-other": 0.4, "drawn": 0.45},
}
ALTERED_WEIGHT = 0.6
# QTDB leaves some visible P waves unmarked; LUDB does not, and has few beats without one.
NO_WAVE_WEIGHTS = {"qtdb": 0.1, "qtdb-other": 0.1, "ludb": 5, "drawn": 1.3}
_HEADER = '''"""The contour delineator's networks in Q8. Written by tools/fit_contour/fit.py.

The short tables have an entry for each network: the offset of its scores, the run of the context
that it knows, and where its rows start in UNITS. layout.py declares a row.
"""

from embecg._viper import table

# fmt: off
'''


def folds(data: Path) -> dict[str, int]:
    """Each database's patients are dealt out in the order of their names."""
    dealt: dict[str, int] = {}
    for database in DATABASES:
        names = {patient(path) for path in data.glob(f"{database}/*.hea")} - set(dealt)
        dealt |= {name: index % FOLDS for index, name in enumerate(sorted(names))}
    return dealt


def beat_weights(name: str, examples: Examples) -> Floats:
    by_source = WEIGHTS | OWN_WEIGHTS.get(name, {})
    weights = np.array([by_source[source] for source in examples.source])
    absent = examples.truth == NO_WAVE
    weights[absent] *= [NO_WAVE_WEIGHTS.get(source, 1) for source in examples.source[absent]]
    return np.where(examples.altered, ALTERED_WEIGHT * weights, weights)


def fit_folds(name: str, examples: Examples, fold_of: dict[str, int]) -> list[Network]:
    """Without each fold in turn, and last with every patient."""
    fold = np.array([fold_of[one] if one else -1 for one in examples.patient])
    shown = fold != np.arange(FOLDS + 1)[:, None]
    return fit(name, RECIPES[name], examples, beat_weights(name, examples), shown)


def quantised(networks: Networks) -> Networks:
    return {
        name: Network(
            name,
            round(one.offset * WEIGHT_SCALE) / WEIGHT_SCALE,
            np.rint(one.units * WEIGHT_SCALE) / WEIGHT_SCALE,
        )
        for name, one in networks.items()
    }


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


def rounding_cost(networks: Networks, examples: dict[str, Examples]) -> list[float]:
    """The RMS change of the natural log-odds, and the % of answers wrong before and after."""
    changes, wrong = [], []
    for name, rounded in quantised(networks).items():
        scores = [one.run(examples[name].inputs) for one in (networks[name], rounded)]
        changes.append(np.log(2) * (scores[1] - scores[0]))
        wrong.append([mistaken(RECIPES[name], examples[name], one) for one in scores])
    before, after = 100 * np.hstack(wrong).mean(1)
    return [round(float(x), 3) for x in (np.sqrt(np.mean(np.hstack(changes) ** 2)), before, after)]


def write(networks: Networks, rounding: list[float], root: Path) -> None:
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
    stored = {name: [offsets[name], *units[name]] for name in networks} | {"rounding": rounding}
    for path, text in (
        (root / BOARD_FILE, _HEADER + "\n".join([*lines, "])", "# fmt: on"])),
        (root / TWIN_FILE, json.dumps(stored).replace("]], ", "]],\n").replace(", [", ",\n [")),
    ):
        path.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(path) as scratch:
            scratch.write_text(text + "\n")


def _numbers(values: list[int]) -> str:
    text = " ".join(f"{value}," for value in values)
    return textwrap.fill(text, 100, initial_indent=" " * 4, subsequent_indent=" " * 8)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, help=f"holds {', '.join(DATABASES)}")
    parser.add_argument(
        "--cache", type=Path, default=ROOT / "build/fit_contour", help="for the networks' inputs"
    )
    parser.add_argument(
        "--keep-folds", type=Path, metavar="DIR", help="write each fold's weight files under DIR"
    )
    options = parser.parse_args()
    for database in DATABASES:
        if not (options.data / database).is_dir():
            parser.error(f"{options.data} has no {database}")
    fold_of, examples = folds(options.data), gathered(options.data, options.cache)
    fits = [fit_folds(name, some, fold_of) for name, some in examples.items()]
    *held_out, whole = ({one.name: one for one in model} for model in zip(*fits, strict=True))
    write(whole, rounding_cost(whole, examples), ROOT)
    if options.keep_folds:
        for fold, networks in enumerate(held_out):
            write(networks, rounding_cost(networks, examples), options.keep_folds / str(fold))
    judged = list(cases(options.data))
    print("Patients left out of the fit: Se %, mean±pooled SD in ms")
    for title, models in (("Q8", list(map(quantised, held_out))), ("Unrounded", held_out)):
        print(f"{title} weights")
        print(report(judged, {name: models[fold] for name, fold in fold_of.items()}))


if __name__ == "__main__":
    threadpool_limits(1)  # how sums are shared between threads changes their rounding
    main()
