"""The board's analysis modules, on signals whose truth is known and against their twins."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embecg import Setup, registry
from embecg._viper import words
from embecg.analysis.arithmetic import fraction, square_root
from embecg.analysis.st import SHAPES
from embecg.beats import ABSENT, FIELDS, GOOD_QUALITY
from embecg_lab.conformance.check import against_float
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_ref.analysis import st_episodes
from embecg_ref.generator import Noise, Rhythm, generate
from signals import at_rate

EVERY = tuple(name for name, _ in registry.methods("module"))


def run(target, ecg, *modules, fs=250, gain=6):
    settings = Settings(gain, modules=modules)
    return target.run(from_millivolts(ecg.millivolts, fs, gain), settings).beats


def letters(beats):
    return "".join(map(chr, beats["label"].astype(int)))


def one_beat(name, history=None, setup=None, **values):
    """A module and a function that gives it a beat with these fields."""
    module = registry.load("module", name)
    fields = (*FIELDS, "nn_ms", *module.FIELDS)
    made = module(setup or Setup(1000), fields)

    def step(r=0):
        row = words(len(fields))
        for index, field in enumerate(fields):
            row[index] = values.get(field, 100 if field == "quality" else ABSENT)
        made.kernel(made.state, history, row, r, values.get("rr_ms", 0), 0)
        return dict(zip(fields, row, strict=True))

    return step


@given(st.integers(0, 2**30 - 1))
def test_square_root_is_the_nearest(value):
    assert square_root(value) == round(math.sqrt(value))


@given(st.integers(1, 2**30 - 1), st.floats(-2, 2))
def test_fraction(whole, share):
    part = int(share * whole)
    assert fraction(part, whole) == pytest.approx(4096 * part / whole, abs=1)


@pytest.mark.parametrize("fs", [125, 250, 1000])
@pytest.mark.parametrize("pattern", ["NNNNNNV", "NV", "NNNVV", "NNNNNNS"])
def test_labels(fastest, fs, pattern):
    ecg = generate(40, fs, rhythm=Rhythm(variability_ms=15, pattern=pattern))
    assert letters(run(fastest, ecg, "labels", fs=fs))[4:] == ecg.labels[4:]


@pytest.mark.parametrize("shape", ["qs", "rsr", "tall-t"])
def test_a_wearers_own_beat_is_normal_under_drift(fastest, shape):
    ecg = generate(40, shape=shape, noise=Noise(drift_mv=1, drift_hz=0.3))
    assert set(letters(run(fastest, ecg, "labels"))) == {"N"}


def test_no_interval_at_an_ectopic_beat_or_across_lead_off_is_normal(fastest):
    ecg = generate(90, rhythm=Rhythm(60, pattern="NNNNNNV"), lead_off=[(40.2, 45.2)])
    beats = run(fastest, ecg, "hrv")
    assert np.nanmax(np.abs(beats["nn_ms"] - 1000)) <= 4
    assert np.nanmax(beats["sdnn_ms"]) <= 2
    assert np.isnan(beats["sdnn_ms"][:16]).all()


@pytest.mark.parametrize("rr", [300, 431, 800, 1000, 1777, 2000])
def test_qt_corrections(rr):
    beat = one_beat("qt", qt_ms=400, nn_ms=rr)()
    seconds = rr / 1000
    assert beat["qtc_bazett"] == pytest.approx(400 / seconds ** (1 / 2), abs=0.7)
    assert beat["qtc_fridericia"] == pytest.approx(400 / seconds ** (1 / 3), abs=0.7)
    assert beat["qtc_hodges"] == pytest.approx(400 + 1.75 * (60 / seconds - 60), abs=0.5)
    assert beat["qtc_framingham"] == pytest.approx(400 + 154 * (1 - seconds), abs=0.5)


@pytest.mark.parametrize(("module", "field"), [("af", "af"), ("af-markov", "af_markov")])
def test_fibrillation_is_flagged_while_it_lasts(fastest, module, field):
    beats = run(fastest, generate(300, rhythm=Rhythm(variability_ms=30, af=[(60, 180)])), module)
    seconds = beats["r"] / 250
    assert not np.any(beats[field][(seconds < 60) | (seconds > 240)] == 1)
    assert np.mean(beats[field][(seconds > 110) & (seconds < 180)]) > 0.9


@pytest.mark.parametrize("pattern", ["NV", "NNV", "NS", "NNS"])
def test_bigeminy_and_trigeminy_are_no_fibrillation(fastest, pattern):
    ecg = generate(90, rhythm=Rhythm(variability_ms=25, pattern="N" * 12 + pattern * 60))
    assert np.nanmax(run(fastest, ecg, "af")["af"]) == 0


@pytest.mark.parametrize(("shift", "fs", "gain"), [(-400, 250, 6), (-50, 125, 1), (50, 500, 12)])
def test_st_level_under_drift(fastest, shift, fs, gain):
    noise = Noise(drift_mv=1, drift_hz=0.3, offset_mv=100)
    ecg = generate(45, fs, st_shift_mv=shift / 1000, noise=noise)
    levels = run(fastest, ecg, "st", fs=fs, gain=gain)["st_uv"][24:]
    assert np.abs(levels - shift).max() <= 25


@pytest.mark.parametrize(
    ("levels", "shape"),
    [
        ((-150, -150, -150), "horizontal"),
        ((0, 90, 180), "rising"),
        ((0, -90, -180), "falling"),
        ((100, -20, 100), "concave"),
        ((100, 220, 100), "convex"),
    ],
)
def test_st_slope_and_shape(levels, shape):
    """Steps 20, 50 and 80 ms after a J point at 40 ms."""
    history = words(4096)
    for centre, level in zip((60, 90, 120), levels, strict=True):
        for t in range(1000 + centre - 15, 1000 + centre + 15):
            history[t] = Setup().counts(level)
    step = one_beat("st", history, label=ord("N"), rr_ms=800, qrs_on=-40, qrs_off=40)
    beat = [step(1000) for _ in range(8)][-1]
    assert beat["st_uv"] == pytest.approx(levels[2], abs=1)
    assert beat["st_slope_uv_s"] == pytest.approx((levels[2] - levels[0]) / 0.06, abs=30)
    assert SHAPES[beat["st_shape"]] == st_episodes.SHAPES[beat["st_shape"]] == shape


@pytest.mark.parametrize("rate", [8, 15, 27])
def test_breathing_rate(fastest, rate):
    ecg = generate(70, breaths_per_minute=rate, respiration_depth=0.08)
    assert np.nanmedian(run(fastest, ecg, "respiration")["breath_rate"]) == rate


def test_a_steady_qrs_gives_no_breathing_rate(fastest):
    ecg = generate(60, rhythm=Rhythm(60))
    assert np.isnan(run(fastest, ecg, "respiration")["breath_rate"]).all()


def test_every_field_follows_its_twin(fastest, excerpt):
    signal, settings = at_rate(excerpt, 250, 120), Settings(delineator="windowed", modules=EVERY)
    run = fastest.run(signal, settings, capture=True)
    result = against_float(signal, settings, run)
    assert result.faults == []
    checks = {one.field: one for part in result.parts for one in part.fields}
    for field in ("label", *list(run.beats)[len(FIELDS) :]):
        assert checks[field].compared > 20, field
        # A count, a peak, a ratio, and thresholds on slopes that are rounded.
        if field not in ("shape_fast", "breath_rate", "p_match", "st_shape"):
            assert checks[field].differing == 0, field


@pytest.mark.long
def test_every_field_is_the_same_on_the_rp2040(rp2040, fastest):
    rhythm = Rhythm(110, pattern="NNNNNNNNV", af=[(25, 40)])
    ecg = generate(40, 125, rhythm=rhythm, respiration_depth=0.1, st_shift_mv=-0.2)
    board, host = (run(target, ecg, *EVERY, fs=125) for target in (rp2040, fastest))
    for field, column in host.items():
        np.testing.assert_array_equal(board[field], column, field)
    assert all(np.isfinite(host[field]).any() for field in list(host)[len(FIELDS) :])


def test_a_doubtful_beat_is_not_measured():
    history = words(Setup(1000).history_mask + 1)
    beat = {"label": ord("N"), "qt_ms": 400, "nn_ms": 800, "rr_ms": 800}
    for name, field in (("qt", "qtc_bazett"), ("respiration", "qrs_height_uv")):
        assert one_beat(name, history, **beat, quality=GOOD_QUALITY)()[field] != ABSENT
        assert one_beat(name, history, **beat, quality=GOOD_QUALITY - 1)()[field] == ABSENT
    for quality in (GOOD_QUALITY, GOOD_QUALITY - 1):
        step = one_beat("st", history, **beat, qrs_on=-40, qrs_off=40, quality=quality)
        assert ([step() for _ in range(9)][-1]["st_uv"] == ABSENT) == (quality < GOOD_QUALITY)
