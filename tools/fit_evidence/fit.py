"""Fits the default detector's two networks.

    python tools/fit_evidence/fit.py DATA [--hold-out]

A detector's decisions shape its later features, so it is played, fitted to all that it has been
asked so far, and played again. With --hold-out half of the patients are only scored.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from corpus import episodes
from embecg_ref.detectors.evidence.network import Judge, Network
from network import WEIGHT_ONE, fit
from playback import Example, Prepared, play, prepare

ROUNDS = 4
UNITS = (8, 24)
HEADING = '''"""The default detector's networks in Q6, written by tools/fit_evidence/fit.py.

Each is a bias and rows. A row is a hidden unit: its bias, its weights, and its output weight.
"""

'''
ROOT = Path(__file__).resolve().parents[2]


def fallible_oracle(prepared: Prepared, rng: np.random.Generator) -> Judge:
    """Starts the first round off: mostly right, often unsure, now and then wrong."""
    return lambda one, _: rng.normal(5 if prepared.truth.get(one.centre) else -5, 3)


def play_all(corpus: list[Prepared], networks: list[Judge], hold_out: bool) -> list[list[Example]]:
    rng = np.random.default_rng(0)
    examples: list[list[Example]] = [[], []]
    totals: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(4, int))
    for prepared in corpus:
        aside = hold_out and prepared.episode.held_out
        if networks or not aside:
            judges = networks or [fallible_oracle(prepared, rng)] * 2
            counts = play(prepared, judges, [[], []] if aside else examples)
            totals[prepared.episode.group, "held out" if aside else "fitted"] += counts
    for (group, part), (beats, missed, false, late) in sorted(totals.items()) if networks else ():
        hits = beats - missed
        print(
            f"{group:16}{part:9}{beats:7} beats  Se {100 * hits / beats:6.2f}  "
            f"+P {100 * hits / (hits + false):6.2f}  late {100 * late / beats:5.1f} %"
        )
    print(flush=True)
    return examples


def fit_networks(corpus: list[Prepared], hold_out: bool) -> list[Network]:
    networks: list[Network] = []
    asked: list[list[np.ndarray]] = [[], []]
    for _ in range(ROUNDS):
        for seen, new in zip(asked, play_all(corpus, list(networks), hold_out), strict=True):
            seen.append(np.array([(*features, truth) for features, truth in new], np.float32))
        networks = []
        for seen, units in zip(asked, UNITS, strict=True):
            table = np.concatenate(seen)
            # Later rounds are closer to what the finished detector will meet.
            weight = np.concatenate([np.full(len(one), 3.0**age) for age, one in enumerate(seen)])
            networks.append(Network(*fit(table[:, :-1], table[:, -1], weight, units)))
    play_all(corpus, list(networks), hold_out)
    return networks


def write_weights(networks: list[Network]) -> None:
    # Lists, not tuples: on the board they are garbage once they are packed.
    imports = "from embecg.detectors.evidence.network import packed\n\n"
    for package, head, call in (("embecg", imports, "packed"), ("reference/embecg_ref", "", "")):
        text = HEADING + head + "# fmt: off\n"
        for name, network in zip(("FIRST", "SECOND"), networks, strict=True):
            text += f"{name} = {call}({round(network.bias * WEIGHT_ONE)}, [\n"
            for row in np.rint(network.rows * WEIGHT_ONE).astype(int).tolist():
                text += f"    [{','.join(map(str, row))}],\n"
            text += "])\n"
        (ROOT / package / "detectors/evidence/weights.py").write_text(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fit the default detector's networks.")
    parser.add_argument("data", type=Path, help="has mitdb, qtdb, cpsc2021, ludb and nstdb")
    parser.add_argument("--hold-out", action="store_true", help="score, and write no weights")
    options = parser.parse_args()
    fitted = fit_networks([prepare(one) for one in episodes(options.data)], options.hold_out)
    if not options.hold_out:
        write_weights(fitted)
