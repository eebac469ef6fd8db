"""Whatever is registered is held to its twin and to both interpreters, unasked."""

from itertools import zip_longest

import numpy as np
import pytest

from embecg import registry
from embecg_lab.conformance import conform, conform_stage
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from signals import RATES, at_rate, extremes

PIPELINE_KINDS = ("detector", "delineator", "module")
METHODS = [(kind, name) for kind in registry.kinds() for name, _ in registry.methods(kind)]
FILTERS = [method for method in METHODS if method[0] not in PIPELINE_KINDS]
OTHERS = [method for method in METHODS if method[0] in PIPELINE_KINDS]


def choosing(kind, name):
    return Settings(modules=(name,)) if kind == "module" else Settings(**{kind: name})


def mixes(kinds):
    """As few pipelines as hold every method of those kinds, and share out the modules."""
    rows = list(zip_longest(*([name for name, _ in registry.methods(kind)] for kind in kinds)))
    modules = tuple(name for name, _ in registry.methods("module"))
    return [
        Settings(**dict(zip(kinds, row, strict=True)), modules=modules[index :: len(rows)])
        for index, row in enumerate(rows)
    ]


@pytest.mark.parametrize(("kind", "name"), FILTERS)
@pytest.mark.parametrize("fs", [250, 1000])
def test_filter_conforms(micropython, excerpt, kind, name, fs):
    for signal in (at_rate(excerpt, fs, 4), extremes(fs)):
        assert conform_stage(signal, micropython, kind, name).failure is None


@pytest.mark.parametrize(("kind", "name"), OTHERS)
def test_method_conforms(micropython, excerpt, kind, name):
    result = conform(at_rate(excerpt, 250, 30), micropython, choosing(kind, name))
    assert result.failure is None
    assert result.beats.both >= 45
    assert result.beats.share == 1
    (part,) = (one for one in result.parts if one.part == f"{kind}/{name}")
    assert max(field.compared for field in part.fields) > 0
    # From end to end too, where a tie may echo.
    own = {field.field for field in part.fields}
    differences = [one for one in result.beats.differences if one.field in own]
    assert len({one.r for one in differences}) <= 4, differences


@pytest.mark.parametrize("fs", [100, 101, 120, *RATES, 999])
def test_default_pipeline_conforms(micropython, excerpt, fs):
    for signal in (at_rate(excerpt, fs, 10), extremes(fs)):
        assert conform(signal, micropython, Settings(mains=60)).failure is None


@pytest.mark.long
@pytest.mark.parametrize(("kind", "name"), FILTERS)
def test_filter_conforms_on_the_rp2040(rp2040_viper, kind, name):
    assert conform_stage(extremes(1000, 1), rp2040_viper, kind, name).failure is None


@pytest.mark.long
@pytest.mark.parametrize("settings", mixes(PIPELINE_KINDS[:2]), ids=lambda one: one.detector)
def test_methods_conform_on_the_rp2040(rp2040_viper, excerpt, settings):
    counts = np.concatenate([at_rate(excerpt, 250, 8).counts, extremes(250).counts])
    assert conform(Signal(counts, 250), rp2040_viper, settings).failure is None
