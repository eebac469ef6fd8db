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

PLACES = {place.name: place.start for place in layout.EVIDENCE.places if place.row == "features"}


def test_the_twin_gives_the_layouts_features_in_the_same_order():
    setup, candidate = TwinSetup(250), Candidate(centre=250, known_at=300, size=0.0, trough=-4.0)
    memory, look = Memory(setup), Inspector(setup, np.zeros(500)).look(candidate)
    at_sight = memory.features(candidate, look, tallest=0.0)
    assert len(at_sight) == layout.FIRST_INPUTS
    assert [*at_sight, *memory.hindsight(candidate, None, sure=False)] == list(PLACES)


@pytest.mark.parametrize("name", ["FIRST", "SECOND"])
def test_both_copies_of_a_network_have_the_same_weight_for_each_input(name):
    bias, units = getattr(twin_weights, name)
    assert {len(unit) - 2 for unit in units} == {getattr(layout, f"{name}_INPUTS")}
    assert packed(bias, units) == getattr(weights, name)


@pytest.mark.parametrize("inputs", [layout.FIRST_INPUTS, layout.FIRST_INPUTS + 1])
def test_a_packed_network_takes_an_even_or_odd_number_of_inputs(inputs):
    rng, state = np.random.default_rng(inputs), Evidence(Setup()).state
    units = rng.integers(-200, 200, (8, inputs + 2)).tolist()
    values = dict(zip(PLACES, rng.integers(0, layout.ONE, len(PLACES)).tolist(), strict=True))
    for name, value in values.items():
        state[PLACES[name]] = value
    log_odds(state, weights.SECOND, layout.SECOND_INPUTS)  # leaves every input set
    features = {name: values[name] / layout.ONE for name in list(PLACES)[:inputs]}
    expected = layout.ONE * Network.from_q6(21, units)(None, features)
    rounding = 1 + sum(abs(unit[-1]) for unit in units) / 64
    assert log_odds(state, packed(21, units), inputs) == pytest.approx(expected, abs=rounding)


def test_the_logarithm_is_as_good_as_it_says():
    values = [*range(1, 2000), *np.geomspace(2000, 2**30 - 1, 2000).astype(int).tolist()]
    assert max(abs(log2(x) / 256 - exact_log2(x)) for x in values) < 0.015
