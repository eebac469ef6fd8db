"""Fits the default detector's network, and writes its weights.

    python tools/fit_evidence/fit.py DATA

It fits all patients for the weights, and then each fold to score the other. A detector's
decisions shape its later features, so each fit plays it, learns from what it was asked, and plays
it again.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from corpus import recorded
from embecg.detectors.evidence import layout
from embecg.detectors.evidence.network import packed
from episode import BOTH_FOLDS, Episode, Random
from generated import generated
from network import Network, Singles, Weights
from playback import PLACES, Filtered, Nudge, filtered, play
from truth import Lesson, Score, score

UNITS = 45
# Each round's spells and pace.
ROUNDS = (
    (1, 0.01),
    (2, 0.01),
    (4, 0.008),
    (6, 0.007),
    (7, 0.005),
    (7, 0.003),
    (6, 0.002),
    (5, 0.001),
)
ROOT = Path(__file__).resolve().parents[2]
_HEADING = '''"""The default detector's network in Q6, written by tools/fit_evidence/fit.py.

The outputs' biases, and a row for each unit, the deep ones first: its bias and its weights in the
two outputs. In the first layer, its weights in the deep units and its inputs' weights follow.
"""

'''
_EASY_KEPT = 0.06
_MISS_COST = 1.25  # over a false beat's, which at least has a low quality to warn of it
_NUDGED = 0.2  # of the episodes
# Of a group's examples, for the two outputs. Telling noise from ECG is mainly the second's job.
_WEIGHTS = {
    "mitdb": (4, 0.3),
    "dry noise": (0.8, 0.06),
    "made: bigeminy": (2, 0.2),
    "tele": (3, 0.3),
    "tele, varied": (1.5, 0.1),
    "recorded noise": (1, 0.08),
    "recorded noise alone": (0.1, 0.25),
    "made: no ecg": (0.12, 1),
    "made: lead off": (0.7, 0.4),
    "made: heart block": (4, 0.3),
    "made: pacing": (3, 0.2),
    "made: narrow": (2, 0.2),
    "made: blunt": (2, 0.2),
    "made: tall t": (3, 0.2),
    "varied": (1.5, 0.15),
    "made: blocked": (4, 0.3),
    "vfdb": (1.5, 0.1),
}
_USUAL_WEIGHTS = (1, 0.1)

Examples = tuple[Singles, Singles, Singles]  # features, answers, weights


def signals_of(episodes: Iterable[Episode]) -> list[Filtered]:
    """A few of the varied episodes go through another low-pass than the default."""
    lowpasses = ["none", "hamming", *["triangle"] * 17]
    return [
        filtered(one, lowpasses[index % len(lowpasses)] if _is_varied(one) else "triangle")
        for index, one in enumerate(episodes)
    ]


def _is_varied(one: Episode) -> bool:
    return one.group in ("made: ordinary", "made: no ecg", "recorded noise", "tele, varied")


def _first_guess() -> Weights:
    """A beat is about as tall as anything nearby."""
    unit = [96, 300, 0] + [0] * (layout.DEEP + layout.ALL_INPUTS)
    unit[3 + layout.DEEP + PLACES["over_tallest"]] = 64
    return (-128, 0), [[0, 0, 0]] * layout.DEEP + [unit]


def _nudge(lesson: Lesson, rng: Random) -> Nudge:
    """A detector that has taken a spike or a P wave for the beat must learn to let go of it."""
    if rng.random() > _NUDGED:
        return Nudge()
    start = rng.uniform(-0.2, 0.6) * lesson.signal.length / lesson.signal.episode.fs
    return Nudge(start, max(0, start) + rng.uniform(1, 4), rng.choice([-8, 5, 8, 12]))


def examples_of(lessons: list[Lesson], weights: Weights, seed: int) -> Examples:
    """Of those that it answered with ease, a few stand for all."""
    rng, network, parts = np.random.default_rng(seed), packed(*weights), []
    for lesson in lessons:
        nudge = _nudge(lesson, rng)
        played = play(lesson.signal, network, nudge)
        answers = lesson.answers(played, nudge)
        doubt = np.abs(expit(played.odds) - np.nan_to_num(answers[:, 0]))
        doubt += 0.005 * (answers[:, 1] < 1)
        chance = np.minimum(1, _EASY_KEPT + 30 * doubt) * np.isfinite(answers).any(axis=1)
        kept = rng.random(len(chance)) < chance
        weight = np.divide(
            _WEIGHTS.get(lesson.signal.episode.group, _USUAL_WEIGHTS), chance[kept, None]
        )
        weight[:, 0] *= np.where(answers[kept, 0] == 1, _MISS_COST, 1)
        parts.append((played.features[kept], answers[kept], weight))
    features, answers, weight = (
        np.concatenate(part, dtype=np.float32) for part in zip(*parts, strict=True)
    )
    return features / layout.ONE, np.nan_to_num(answers), weight * np.isfinite(answers)


def fitted(lessons: list[Lesson]) -> Network:
    network = Network(UNITS)
    rounds: list[Examples] = []
    for number, (spells, pace) in enumerate(ROUNDS):
        # Later rounds are closer to what the finished detector will meet.
        rounds = [(x, answers, weight * 0.7) for x, answers, weight in rounds[-3:] if number > 2]
        rounds.append(examples_of(lessons, network.in_q6() if number else _first_guess(), number))
        network.fit(*map(np.concatenate, zip(*rounds, strict=True)), spells, pace)
    return network


def scores_of(lessons: list[Lesson], network: Network) -> dict[str, Score]:
    weights, totals = packed(*network.in_q6()), defaultdict(list)
    for lesson in lessons:
        episode = lesson.signal.episode
        totals[episode.group].append(score(episode, play(lesson.signal, weights)))
    return {group: Score(*np.sum(rows, axis=0)) for group, rows in sorted(totals.items())}


def show(title: str, scores: dict[str, Score]) -> None:
    print(
        f"\n{title:26}{'beats':>8}{'Se %':>8}{'+P %':>8}{'false':>7}"
        f"{'of them good':>14}{'good %':>8}{'late %':>8}"
    )
    for group, one in scores.items():
        hits = one.beats - one.missed
        se, ppv, good, late = (
            f"{100 * part / whole:8.2f}" if one.beats else f"{'-':>8}"
            for part, whole in (
                (hits, one.beats),
                (hits, hits + one.false),
                (one.good, hits),
                (one.late, hits),
            )
        )
        print(
            f"{group:26}{one.beats:8}{se}{ppv}{one.false:7}{one.false_good:14}{good}{late}",
            flush=True,
        )


def rounding_cost(lessons: list[Lesson], network: Network) -> tuple[float, float, float]:
    """Of rounding the weights: the RMS change in log-odds, and the percentage of the judgements
    that are wrong before and after."""
    features, answers, weight = examples_of(lessons, network.in_q6(), seed=0)
    weight = weight[:, 0]
    exact, rounded = (
        network.log_odds(features, values)[:, 0].clip(-8, 8)
        for values in (network.values, network.rounded())
    )
    before, after = (
        round(100 * float(np.average((odds > 0) != answers[:, 0], weights=weight)), 3)
        for odds in (exact, rounded)
    )
    return round(float(np.average((exact - rounded) ** 2, weights=weight)) ** 0.5, 3), before, after


def write_weights(network: Network, cost: tuple[float, float, float]) -> None:
    biases, units = network.in_q6()
    # Lists, not tuples: on the board they are garbage once they are packed.
    table = (
        f"({biases}, [\n" + "".join(f"    [{','.join(map(str, row))}],\n" for row in units) + "])\n"
    )
    (ROOT / "embecg/detectors/evidence/weights.py").write_text(
        f"{_HEADING}from embecg.detectors.evidence.network import packed\n\n"
        f"# fmt: off\nWEIGHTS = packed{table}"
    )
    (ROOT / "reference/embecg_ref/detectors/evidence/weights.py").write_text(
        f"{_HEADING}# Of rounding them: the RMS change in log-odds, and % of judgements wrong"
        f" before and after.\nROUNDING = {cost}\n\n# fmt: off\nWEIGHTS = {table}"
    )


def main(data: Path) -> None:
    lessons = [Lesson.of(one) for one in (*signals_of(generated()), *signals_of(recorded(data)))]

    def of_folds(*folds: int | None) -> list[Lesson]:
        return [lesson for lesson in lessons if lesson.signal.episode.fold in folds]

    network = fitted(of_folds(0, 1, BOTH_FOLDS))
    show("as shipped", scores_of(lessons, network))
    cost = rounding_cost(lessons, network)
    print(
        "\nRounding moves the log-odds by {} RMS; {} % of judgements wrong become {} %.".format(
            *cost
        )
    )
    write_weights(network, cost)
    for fold in (1, 0):
        show(
            f"fold {fold}, left out",
            scores_of(of_folds(fold, None), fitted(of_folds(1 - fold, BOTH_FOLDS))),
        )


if __name__ == "__main__":
    threadpool_limits(1)  # how sums are shared between threads changes their rounding
    parser = argparse.ArgumentParser(description="Fit the default detector's network.")
    parser.add_argument(
        "data", type=Path, help="has mitdb, qtdb, cpsc2021, ludb, tele, paced, vfdb and nstdb"
    )
    main(parser.parse_args().data)
