"""Whatever is registered is held to its twin and to both interpreters, unasked."""

import pytest

from embecg import registry
from embecg_lab.conformance import conform, conform_stage
from embecg_lab.settings import Settings
from signals import RATES, at_rate, extremes

PIPELINE_KINDS = ("detector", "delineator", "module")
METHODS = [(kind, name) for kind in registry.kinds() for name, _ in registry.methods(kind)]
FILTERS = [method for method in METHODS if method[0] not in PIPELINE_KINDS]
OTHERS = [method for method in METHODS if method[0] in PIPELINE_KINDS]


def choosing(kind, name):
    return Settings(modules=(name,)) if kind == "module" else Settings(**{kind: name})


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
@pytest.mark.parametrize(("kind", "name"), OTHERS)
def test_method_conforms_on_the_rp2040(rp2040_viper, excerpt, kind, name):
    for signal in (at_rate(excerpt, 250, 8), extremes(250)):
        assert conform(signal, rp2040_viper, choosing(kind, name)).failure is None
