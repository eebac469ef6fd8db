from array import array

import numpy as np
import pytest

from embecg import Pipeline, beats
from embecg_lab.conformance import conform
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_ref.generator import Noise, Rhythm, generate


def lossy(millivolts, fs, packet_ms, share=0.1):
    packet = max(1, packet_ms * fs // 1000)
    lost = np.random.default_rng(1).random(len(millivolts) // packet + 1) < share
    return from_millivolts(
        np.where(np.repeat(lost, packet)[: len(millivolts)], np.nan, millivolts), fs
    )


@pytest.mark.parametrize("fs", [125, 250, 1000])
@pytest.mark.parametrize("packet_ms", [4, 8, 20])
def test_with_a_tenth_lost_many_intervals_stay_and_those_are_right(fastest, fs, packet_ms):
    ecg = generate(60, fs, rhythm=Rhythm(variability_ms=30), noise=Noise(30))
    found = fastest.run(lossy(ecg.millivolts, fs, packet_ms), Settings()).beats
    known = np.isfinite(found["heart_rate"])
    assert known.sum() > 0.4 * len(ecg.r)
    ends = np.abs(ecg.r[1:] - found["r"][known, None]).argmin(axis=1)
    assert found["rr_ms"][known] == pytest.approx(1000 * np.diff(ecg.r)[ends] / fs, abs=2 * 8)


@pytest.mark.parametrize("fs", [125, 500])
@pytest.mark.parametrize(("after_ms", "absent"), [(-10, [0, 8, 9]), (60, [0]), (400, [0])])
def test_only_a_loss_at_r_costs_its_two_intervals(fastest, fs, after_ms, absent):
    ecg = generate(12, fs)
    x, start = ecg.millivolts.copy(), ecg.r[8] + after_ms * fs // 1000
    x[start : start + fs // 60] = np.nan
    found = fastest.run(from_millivolts(x, fs), Settings()).beats
    assert np.flatnonzero(np.isnan(found["rr_ms"])).tolist() == absent


@pytest.mark.parametrize("lost", [False, True])
def test_a_double_interval_is_a_pause_unless_a_loss_may_hide_a_beat(fastest, lost):
    ecg = generate(12)
    x = ecg.millivolts.copy()
    x[ecg.r[8] - 70 : ecg.r[8] + 120] = 0
    x[ecg.r[8] - 5 : ecg.r[8] + 5] = np.nan if lost else 0
    found = fastest.run(from_millivolts(x, 250), Settings()).beats
    assert np.flatnonzero(np.isnan(found["rr_ms"])).tolist() == ([0, 8] if lost else [0])


def test_bigeminy_keeps_its_long_intervals_as_well_as_its_short_ones(fastest):
    ecg = generate(60, rhythm=Rhythm(rr=(0.55, 1.05)), noise=Noise(30))
    rr = fastest.run(lossy(ecg.millivolts, 250, 20), Settings()).beats["rr_ms"]
    assert np.nanmean(rr) == pytest.approx(800, abs=60)


def test_a_loss_in_pieces_is_one_loss():
    ecg = generate(8)
    counts, results = from_millivolts(ecg.millivolts, 250).counts.tolist(), []
    for pieces in ([5], [1] * 5, [2, 3]):
        pipeline = Pipeline()
        pipeline.process(array("i", counts[: ecg.r[5] - 9]))
        for count in pieces:
            pipeline.gap(count)
        pipeline.process(array("i", counts[ecg.r[5] - 4 :]))
        results.append([pipeline.beats.pop()[beats.RR_MS] for _ in range(7)])
    assert results[0] == results[1] == results[2]
    assert results[0][5:] == [beats.ABSENT] * 2


@pytest.mark.parametrize(("fs", "packet_ms", "share"), [(125, 8, 0.3), (250, 20, 0.1)])
def test_the_twin_loses_the_same_intervals(fastest, fs, packet_ms, share):
    ecg = generate(20, fs, rhythm=Rhythm(ventricular=0.2), noise=Noise(30))
    assert conform(lossy(ecg.millivolts, fs, packet_ms, share), fastest).failure is None
