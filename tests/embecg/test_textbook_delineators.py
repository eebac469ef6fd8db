"""The integer windowed, wavelet, derivative and tangent methods, a beat at a time."""

from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embecg import Setup, registry
from embecg.beats import ABSENT, FIELDS
from embecg.delineators import layout, slopes
from embecg_lab.audit.measuring.checked import Observed, watcher
from embecg_lab.audit.program import load_program
from embecg_lab.beat_table import MARKS
from embecg_lab.conformance import conform
from embecg_lab.settings import Settings, create_twin
from embecg_lab.signal import from_millivolts
from embecg_ref.generator import Noise, generate
from embecg_ref.setup import Setup as FloatSetup
from signals import FULL_SCALE, at_rate, extremes

METHODS = ("windowed", "wavelet", "derivative", "tangent")


def distances(peaks, fs):
    """(r, before, after), with `after` unknown where the board would not wait for it."""
    intervals = np.diff(peaks).tolist()
    afters = [rr if rr <= fs else 0 for rr in intervals]
    return list(zip(map(int, peaks), [0, *intervals], [*afters, 0], strict=True))


def delineate(name, fs, counts, peaks, beyond=0, registry=registry):
    """Each beat's marks. The ring holds `beyond` wherever the contract promises nothing."""
    setup = Setup(fs)
    delineator = registry.create("delineator", name, setup)
    delineator.restart()
    found = []
    for r, before, after in distances(peaks, fs):
        ring = np.full(setup.history_mask + 1, beyond)
        times = np.arange(r - setup.samples(600), r + (after or fs) + 1)
        ring[times & setup.history_mask] = counts[np.clip(times, 0, len(counts) - 1)]
        beat = array("i", [ABSENT] * len(FIELDS))
        delineator.kernel(delineator.state, array("i", ring.tolist()), beat, r, before, after)
        found.append({mark: at for mark, at in zip(MARKS, beat, strict=False) if at != ABSENT})
    return found


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_marks_are_within_a_sample_of_the_twins(excerpt, fastest, name, fs):
    signal = at_rate(excerpt, fs, 20)
    peaks = fastest.run(signal, Settings(delineator=name)).beats["r"].astype(int)
    twin = create_twin("delineator", name, FloatSetup(fs))
    twin.restart(np.pad(signal.counts.astype(float), 2 * fs, mode="edge"))
    expected = [twin.delineate(r + 2 * fs, *rest) for r, *rest in distances(peaks, fs)]
    found = delineate(name, fs, signal.counts, peaks)
    alike = [
        abs(ours.get(mark, ABSENT) - theirs.get(mark, ABSENT)) <= 1
        for ours, theirs in zip(found, expected, strict=True)
        for mark in ours | theirs
    ]
    assert len(alike) > 250
    assert np.mean(alike) >= 0.99  # rounding can tip a threshold


@pytest.mark.parametrize("name", METHODS)
def test_an_electrode_offset_and_the_rest_of_the_ring_change_nothing(name):
    ecg = generate(6, 250, noise=Noise(snr_db=25))
    counts = from_millivolts(ecg.millivolts, 250).counts
    plain = delineate(name, 250, counts, ecg.r)
    assert all({"p_on", "t_off"} <= set(marks) for marks in plain[1:-1])
    assert delineate(name, 250, counts + 6_000_000, ecg.r, beyond=-FULL_SCALE) == plain


@pytest.mark.parametrize("name", METHODS)
@given(
    fs=st.sampled_from([100, 101, 250, 999, 1000]),
    hold_ms=st.sampled_from([1, 8, 30, 64, 200]),
    rr_ms=st.lists(st.integers(200, 2500), min_size=1, max_size=2),
    seed=st.integers(0, 99),
)
def test_any_24_bit_history_fits_32_bits_and_gives_marks_in_order(name, fs, hold_ms, rr_ms, seed):
    levels = np.random.default_rng(seed).choice([-FULL_SCALE - 1, 0, FULL_SCALE], 7 * fs)
    counts = np.repeat(levels, Setup(fs).samples(hold_ms))[: 7 * fs]
    peaks = np.cumsum([1000, *rr_ms]) * fs // 1000
    watch, observed = watcher(load_program()), Observed()
    watched = watch.library.module("embecg.registry")
    with watch.watching(observed):
        found = delineate(name, fs, counts, peaks, registry=watched)
    assert observed.extremes
    assert observed.faults == {}
    assert found == delineate(name, fs, counts, peaks, beyond=FULL_SCALE)
    for marks in found:
        assert marks["qrs_on"] <= 0 <= marks["qrs_off"]
        assert list(marks.values()) == sorted(marks.values())


@pytest.mark.parametrize("scale", [2, 4, 5])
def test_three_means_and_a_difference_are_the_quadratic_spline_wavelet(scale):
    signal = np.random.default_rng(scale).integers(-FULL_SCALE, FULL_SCALE, 200)
    taps = np.kron([1, -1], np.eye(1, 2 ** (scale - 1))[0])
    for level in range(scale - 1):  # the algorithme a trous
        taps = np.convolve(taps, np.kron([1, 3, 3, 1], np.eye(1, 2**level)[0]) / 8)
    taps = np.trim_zeros(taps)
    expected = np.convolve(np.pad(signal, 100, mode="edge"), taps)[100 + len(taps) // 2 :][:200]

    state = registry.create("delineator", "wavelet", Setup(360)).state
    history = array("i", np.resize(signal, 2048).tolist())
    assert slopes.take_slopes(state, history, 0, 199, 2 ** (scale - 1), 3) == 199
    found = state[layout.WINDOWS.constants()["SLOPES"] :][:200]
    assert np.abs(found - expected).max() <= 1.5  # three roundings


@pytest.mark.long
@pytest.mark.parametrize("name", ["wavelet", "windowed"])
def test_the_widest_sums_fit_the_rp2040(rp2040, name):
    assert conform(extremes(1000, 4), rp2040, Settings(delineator=name)).failure is None
