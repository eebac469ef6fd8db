"""The verdict on beats: what it refuses, and that sound code meets it."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from embecg_lab.conformance.check import against_float
from embecg_lab.conformance.parts import check_parts
from embecg_lab.records import read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, Span, from_millivolts
from embecg_ref.generator import Noise, Rhythm, generate
from signals import FULL_SCALE

SETTINGS = Settings(modules=("qt",))


@pytest.fixture(scope="module")
def sound(fastest):
    """Fourteen beats, and then a flat line."""
    ecg = generate(12, 125, rhythm=Rhythm(75, variability_ms=30), noise=Noise(40)).millivolts
    signal = from_millivolts(np.append(ecg, np.full(9 * 125, ecg[-1])), 125)
    return signal, fastest.run(signal, SETTINGS, capture=True)


def first_fault(sound, change):
    signal, run = sound[0], copy.deepcopy(sound[1])
    change(run)
    return next((one.fault for one in check_parts(signal, SETTINGS, run) if one.fault), None)


def adding(field, amount, rows=slice(None)):
    def change(run):
        run.beats[field][rows] += amount

    return change


def dropping(rows):
    def change(run):
        run.beats = {name: np.delete(column, rows) for name, column in run.beats.items()}

    return change


def calling_it_noise(run):
    run.spans = [span._replace(kind="noise") for span in run.spans]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (dropping([13]), "r differs from float in 1 of 14 (1 not ties, over 0); first in"),
        (adding("r", 1), "r differs from float in 14 of 14 by up to 1 samples"),
        (adding("r", -200, 5), "out of order"),
        (adding("t_off", 10**6, 5), "off the signal"),
        (adding("p_off", 1), "p_off differs from float in 14 of 14 by up to 1 samples"),
        (adding("t_peak", 5, slice(3)), "t_peak differs from float in 3 of 14 by up to 5 samples"),
        (adding("p_peak", np.nan, slice(4, 8)), "absent, not "),
        (adding("rr_ms", np.nan, slice(4, 6)), "first the RR up to"),
        (adding("pr_ms", 1, 7), "pr_ms differs from float in 1 of"),
        (adding("label", ord("V") - ord("N"), slice(4, 7)), ": V, not N"),
        (adding("nn_ms", np.nan, 7), "nn_ms differs from float in 1 of"),
        (adding("qtc_bazett", 2, 7), "qtc_bazett differs from float in 1 of"),
        (calling_it_noise, "which only float has"),
        (lambda run: run.spans.append(Span(500, 600, "noise")), "noise from 500 to 600"),
    ],
)
def test_a_wrong_result_is_named(sound, change, complaint):
    assert complaint in first_fault(sound, change)


def test_a_stray_mark_is_allowed(sound):
    assert first_fault(sound, adding("t_peak", 5, 3)) is None


def test_a_tie_is_shown_to_be_one_by_trials(fastest, excerpt):
    signal = replace(excerpt.head(20), counts=excerpt.head(20).counts // 16)
    settings = Settings(modules=("atrial",))
    atrial = check_parts(signal, settings, fastest.run(signal, settings, capture=True))[-1]
    assert atrial.fault is None
    assert atrial.trials > 0
    assert atrial.tightest.differing > atrial.tightest.unexplained + 2


def awkward(ecg):
    counts, fs = ecg.counts, ecg.fs
    noise = np.random.default_rng(0).integers(-20_000, 20_000, len(counts), dtype=np.int32)
    rest = np.zeros(20 * fs, np.int32)
    return {
        "one sample": ecg.head(1 / fs),
        "one beat": ecg.head(0.7),
        "noisy": Signal(counts + noise, fs),
        "clipped": Signal(np.minimum(counts, 4000), fs),
        "railed": Signal(np.clip(500 * counts, -FULL_SCALE - 1, FULL_SCALE), fs),
        "gappy": replace(ecg, gaps=tuple((k, k + 2 + k % 40) for k in range(0, 3000, 307))),
        "long spans": Signal(np.concatenate([rest, noise, rest + FULL_SCALE, rest, counts]), fs),
    }


def test_sound_code_passes_on_awkward_inputs(fastest, excerpt):
    settings = Settings(modules=("st", "shape"))
    for name, signal in awkward(excerpt.head(10)).items():
        run = fastest.run(signal, settings, capture=True)
        assert against_float(signal, settings, run).faults == [], name


@pytest.mark.long
@pytest.mark.parametrize("database", ["mitdb", "qtdb", "ludb", "tele"])
def test_sound_code_passes_on_every_record(data, fastest, whole, database):
    headers = sorted((data / database).glob("*.hea"))
    assert len(headers) >= 48
    for number, header in enumerate(headers):
        full = read_record(header).signal()
        seconds = len(full.counts) / full.fs
        signals = [full.head(10)]
        if seconds > 10 and (whole or seconds < 300 or number % 8 == 0):
            signals.append(full)
        for signal in signals:
            run = fastest.run(signal, Settings(), capture=True)
            assert against_float(signal, Settings(), run).faults == [], header.stem
