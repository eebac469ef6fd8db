import json
from array import array

import numpy as np
import pytest
from scipy import signal

from embecg import Pipeline, Setup, registry
from embecg_board import settings as board_settings
from embecg_lab.audit import audit_stage
from embecg_lab.conformance import conform, conform_stage
from embecg_lab.errors import InputError
from embecg_lab.filtering.designs import quantise_fir, quantise_sos, read_design, write_design
from embecg_lab.settings import Settings
from signals import at_rate, extremes

SOS = {
    "lowpass": signal.butter(4, 40, fs=250, output="sos"),
    "highpass": signal.butter(2, 0.5, "highpass", fs=250, output="sos"),
    "bandpass": signal.butter(2, (0.5, 40), "bandpass", fs=250, output="sos"),
    "notch": np.concatenate(signal.iirnotch(50, 30, fs=250))[None],
    "ripple": signal.cheby1(4, 1, 30, fs=250, output="sos"),
    "odd": signal.ellip(5, 0.5, 60, 35, fs=250, output="sos"),
}
TAPS = signal.firwin(31, 40, fs=250)
DESIGNS = {name: quantise_sos(sos, 250) for name, sos in SOS.items()}
DESIGNS["fir"] = quantise_fir(TAPS, 250)


def filtered(design, counts):
    block = array("i", counts)
    registry.create("lowpass", design, Setup()).process(block)
    return np.array(block)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_stage_does_what_scipy_does(excerpt, name):
    x = np.append(0, at_rate(excerpt, 250, 6).counts)
    ideal = signal.sosfilt(SOS[name], x) if name in SOS else signal.lfilter(TAPS, 1, x)
    assert np.abs(filtered(DESIGNS[name], x.tolist()) - ideal).max() < 4


@pytest.mark.parametrize("name", DESIGNS)
def test_designs_conform_at_full_scale(fastest, name):
    assert conform_stage(extremes(250), fastest, "lowpass", DESIGNS[name]).failure is None


@pytest.mark.parametrize("name", ["lowpass", "highpass", "fir"])
def test_designs_pass_the_audit(name):
    assert audit_stage("lowpass", DESIGNS[name], 250).faults == []


@pytest.mark.parametrize(("name", "gain"), [("notch", 1), ("odd", 1), ("fir", 1), ("bandpass", 0)])
def test_an_offset_is_kept_or_removed_exactly(name, gain):
    assert set(filtered(DESIGNS[name], [-6_240_001] * 200)) == {-6_240_001 * gain}


def test_delays():
    assert [DESIGNS[name]["delay"] for name in ("fir", "lowpass", "highpass")] == [15, 2, 0]
    assert quantise_fir(signal.firwin(32, 40, fs=250), 250)["delay"] == 15


def test_designs_run_in_a_pipeline_from_the_boards_settings(fastest, excerpt):
    chosen = {"notch": DESIGNS["notch"], "lowpass": DESIGNS["fir"], "baseline": DESIGNS["highpass"]}
    parsed = board_settings.parse("pico", json.dumps({"fs": 250, **chosen}))
    settings = Settings(**{kind: parsed[kind] for kind in chosen})
    result = conform(at_rate(excerpt, 250, 10), fastest, settings)
    assert result.failure is None
    assert result.beats.both > 12


@pytest.mark.long
@pytest.mark.parametrize("name", ["bandpass", "ripple", "fir"])
def test_designs_conform_on_the_rp2040(rp2040, name):
    assert conform_stage(extremes(250), rp2040, "lowpass", DESIGNS[name]).failure is None


def test_version_1_files(tmp_path):
    path = tmp_path / "design.json"
    head = '{"method": "custom", "version": 1, "fs": 250, "delay": 0, '
    path.write_text(head + '"taps": [4096, 4096], "bits": 13}')
    assert filtered(read_design(path), [0, 100, 100]).tolist() == [0, 50, 100]
    path.write_text(head + '"sections": [[33554432, 0, 0, -33554432, 0]], "guard": 5}')
    assert filtered(read_design(path), [0, 100, 100]).tolist() == [0, 50, 75]
    write_design(DESIGNS["odd"], path)
    assert read_design(path) == DESIGNS["odd"]
    write_design(DESIGNS["odd"] | {"version": 2}, path)
    with pytest.raises(InputError, match="version 2"):
        read_design(path)


@pytest.mark.parametrize(
    ("quantise", "values", "reason"),
    [
        (quantise_fir, [50, 50], "cannot fit 32 bits: it can amplify 100 times"),
        (quantise_fir, np.ones(3000) / 3000, "1 to 2048 taps"),
        (quantise_fir, [1e-9], "moves its response"),
        (quantise_fir, [np.nan], "finite"),
        (quantise_fir, [1j], "real numbers"),
        (quantise_sos, [[1, 0, 0, 1, -2.1, 1.1]], "unstable"),
        (quantise_sos, [[1, 0, 0, 1, -0.99, 0]], "cannot fit 32 bits: it can amplify 100 times"),
        (quantise_sos, [[20, 0, 0, 1, 0, 0]], "coefficients of section 0"),
        (quantise_sos, signal.butter(2, 0.01, "high", fs=250, output="sos"), "moves its response"),
        (quantise_sos, [[1, 2, 3]], "b0, b1, b2"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(quantise, values, reason):
    with pytest.raises(InputError, match=reason):
        quantise(values, 250)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"fs": 500}, "designed for 500 Hz"),
        ({"delay": -1}, "delay"),
        ({"guard": 9}, "guard bits"),
        ({"sections": [[0.5, 0, 0, 0, 0]]}, "all whole"),
        ({"sections": [[1, 0, 0, 0, 2**26]]}, "unstable"),
        ({"sections": [[2**30, 0, 0, 0, 0]]}, "overflow"),
        ({"taps": [1]}, "taps and bits, or"),
    ],
)
def test_the_board_checks_a_design_too(change, reason):
    with pytest.raises(ValueError, match=reason):
        Pipeline(250, lowpass=DESIGNS["lowpass"] | change)


def test_an_edited_design_clamps_and_does_not_wrap():
    loud = {"method": "custom", "sections": [[8 << 26, 0, 0, 0, 0]] * 2, "guard": 5}
    assert filtered(loud, [2**22, -(2**22), 3]).tolist() == [2**23 - 1, -(2**23), 192]
