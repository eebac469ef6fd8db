"""What must stay in step when a feature is added to the default detector."""

from math import log2 as exact_log2

import numpy as np
import pytest

from embecg import Setup
from embecg.detectors.evidence import Evidence, layout, weights
from embecg.detectors.evidence.network import log_odds, packed
from embecg.logarithm import log2
from embecg_ref.detectors.evidence import weights as twin_weights
from embecg_ref.detectors.evidence.features import Memory
from embecg_ref.detectors.evidence.network import Network
from embecg_ref.detectors.evidence.shape import Candidate, Inspector
from embecg_ref.setup import Setup as TwinSetup

ROW = [place for place in layout.EVIDENCE.places if place.row == "features"]
QUALITY = layout.EVIDENCE.constants()["QUALITY"]


def test_the_twin_gives_the_layouts_features_in_the_same_order():
    setup, candidate = TwinSetup(250), Candidate(centre=250, known_at=300, size=0.0, trough=-4.0)
    memory, look = Memory(setup), Inspector(setup, np.zeros(500)).look(candidate)
    at_sight = memory.features(candidate, look, [candidate])
    assert len(at_sight) == layout.SIGHT_INPUTS
    names = [name.split()[0] for name in (*at_sight, *memory.hindsight(candidate, look, None, []))]
    assert names == [place.name for place in ROW for _ in range(place.slot.length)]


def test_both_copies_of_the_network_have_the_same_weight_for_each_input():
    biases, units = twin_weights.WEIGHTS
    first = units[layout.DEEP :]
    assert {len(unit) - 3 - layout.DEEP for unit in first} == {layout.ALL_INPUTS}
    assert len(first) <= layout.MOST_UNITS
    assert packed(biases, units) == weights.WEIGHTS


@pytest.mark.parametrize("inputs", [layout.SIGHT_INPUTS, layout.ALL_INPUTS])
@pytest.mark.parametrize("seed", range(5))
def test_a_packed_network_computes_what_its_twin_does(inputs, seed):
    rng, state = np.random.default_rng(seed), Evidence(Setup()).state
    first = rng.integers(-512, 512, (8, 3 + layout.DEEP + layout.ALL_INPUTS))
    first[:, 1 : 3 + layout.DEEP] //= 200  # which keeps the outputs off their limits
    units = rng.integers(-20, 21, (layout.DEEP, 3)).tolist() + first.tolist()
    values = rng.integers(-layout.ONE, layout.ONE, layout.ALL_INPUTS).tolist()
    values[seed] = 9 * layout.ONE
    for index, value in enumerate(values):
        state[ROW[0].start + index] = value
    features = {index: value / layout.ONE for index, value in enumerate(values[:inputs])}
    expected = Network((21, 90), units)(None, features)
    odds = log_odds(state, inputs, packed((21, 90), units))
    assert odds == pytest.approx(layout.ONE * expected.odds, abs=2)
    assert state[QUALITY] == pytest.approx(expected.quality, abs=1.1)


def test_the_logarithm_is_as_good_as_it_says():
    values = [*range(1, 2000), *np.geomspace(2000, 2**30 - 1, 2000).astype(int).tolist()]
    assert max(abs(log2(x) / 256 - exact_log2(x)) for x in values) < 0.015
