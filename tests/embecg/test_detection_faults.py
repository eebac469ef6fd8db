"""Faults that users of other libraries report, put to the default pipeline at every rate."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_ref.generator import Noise, Rhythm, generate
from signals import RATES

pytestmark = pytest.mark.parametrize("fs", RATES)

QUIET = Noise(snr_db=35, drift_mv=0.1, offset_mv=50)


@pytest.fixture
def analyse(fastest, fs):
    return lambda millivolts: fastest.run(from_millivolts(millivolts, fs), Settings())


def ecg_at(fs, seconds=20, **options):
    # No fit has seen this seed.
    return generate(seconds, fs, noise=QUIET, seed=100_000 + fs, **options)


def assert_beats(run, expected, fs, except_between=(0, 0), within_ms=10):
    def outside(marks):
        return [r for r in marks if not except_between[0] * fs <= r < except_between[1] * fs]

    assert outside(run.beats["r"]) == pytest.approx(outside(expected), abs=within_ms * fs / 1000)


@pytest.mark.parametrize("shape", ["normal", "rs", "qs", "rsr", "wide", "tall-t", "inverted-t"])
def test_any_shape_either_way_up_is_marked_on_its_dominant_deflection(analyse, fs, shape):
    ecg = ecg_at(fs, shape=shape)
    upright, inverted = analyse(ecg.millivolts), analyse(-ecg.millivolts)
    assert_beats(upright, ecg.r, fs)
    assert inverted.beats["r"].tolist() == upright.beats["r"].tolist()


@pytest.mark.parametrize("millivolts", [0.15, 5])
def test_small_and_large_complexes(analyse, fs, millivolts):
    ecg = ecg_at(fs)
    assert_beats(analyse(ecg.millivolts * millivolts / 1.2), ecg.r, fs)


@pytest.mark.parametrize("factors", [(3, 0.3), (0.3, 3)])
def test_a_sudden_tenfold_change_loses_no_beat(analyse, fs, factors):
    ecg = ecg_at(fs)
    gain = np.where(np.arange(len(ecg.clean)) < ecg.r[11] + fs // 2, *factors)
    assert_beats(analyse(ecg.clean * gain + (ecg.millivolts - ecg.clean) / 4), ecg.r, fs)


@pytest.mark.parametrize("when", [0.9, 10.1])
@pytest.mark.parametrize("width", [0.02, 0.3])
def test_detection_is_back_within_3_s_of_a_huge_artefact(analyse, fs, when, width):
    ecg = ecg_at(fs)
    t = np.arange(len(ecg.clean)) / fs - when
    artefact = 60 * np.sin(2 * np.pi * t / width) * ((t >= 0) & (t < width))
    run = analyse(ecg.millivolts + artefact)
    assert_beats(run, ecg.r, fs, except_between=(when - 0.5, when + 3))


@pytest.mark.parametrize("rate", [30, 45, 120, 180, 240])
def test_slow_and_fast_hearts(analyse, fs, rate):
    ecg = ecg_at(fs, rhythm=Rhythm(rate))
    assert_beats(analyse(ecg.millivolts), ecg.r, fs)


@pytest.mark.parametrize("rhythm", [Rhythm(pattern="NV"), Rhythm(110, af=[(0, 20)])])
def test_bigeminy_and_fibrillation(analyse, fs, rhythm):
    ecg = ecg_at(fs, rhythm=rhythm)
    assert_beats(analyse(ecg.millivolts), ecg.r, fs)


@pytest.mark.parametrize("pause", [2.5, 6])
def test_a_pause_is_reported_and_not_filled(analyse, fs, pause):
    ecg = ecg_at(fs, 30, rhythm=Rhythm(rr=(0.8,) * 7 + (pause,)))
    run = analyse(ecg.millivolts)
    assert_beats(run, ecg.r, fs)
    assert np.nanmax(run.beats["rr_ms"]) == pytest.approx(1000 * pause, abs=20)


@pytest.mark.parametrize("ahead_ms", [[60], [220], [60, 220]])
def test_pacemaker_spikes_are_not_beats(request, analyse, fs, ahead_ms):
    if len(ahead_ms) == 2 and fs in (250, 500):
        reason = "an atrial spike with as much energy as the paced QRS is at times taken for it"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    ecg = ecg_at(fs, shape="wide" if 60 in ahead_ms else "normal")
    paced = ecg.millivolts.copy()
    for ms in ahead_ms:
        onset = ecg.r - round((ms + 50 * (60 in ahead_ms)) * fs / 1000)
        for k in range(max(1, fs // 500)):
            paced[onset + k] += 5 * min(1, fs / 500)  # 2 ms at 5 mV, as the converter averages it
    # A paced complex starts at its spike, and databases mark it anywhere from there to its peak.
    assert_beats(analyse(paced), ecg.r, fs, within_ms=150 if 60 in ahead_ms else 10)


def unusable(kind, count, fs):
    white = np.random.default_rng(fs).standard_normal(count)
    return {
        "flat": np.zeros(count),
        "railed": np.full(count, 500.0),
        "faint": 0.01 * white,
        "white": 0.5 * white,
        "muscle": lfilter(*butter(2, (15, 45), "bandpass", fs=fs), white),
        "hum": np.sin(2 * np.pi * 60 * np.arange(count) / fs) + 0.005 * white,
    }[kind]


KINDS = ["flat", "railed", "faint", "white", "muscle", "hum"]


@pytest.mark.parametrize("kind", KINDS)
def test_input_without_ecg_is_one_span_and_no_beats(analyse, fs, kind):
    run = analyse(unusable(kind, 120 * fs, fs))
    assert run.beats["r"].tolist() == []
    assert (run.spans[0].start, run.spans[-1].stop) == (0, 120 * fs)
    assert sum(span.stop - span.start for span in run.spans) == 120 * fs
    if kind in ("flat", "railed"):
        assert [span.kind for span in run.spans] == [kind]


@pytest.mark.parametrize("kind", KINDS)
def test_detection_stops_without_ecg_and_comes_back(analyse, fs, kind):
    ecg = generate(140, fs, noise=Noise(snr_db=35))
    start, stop = ecg.r[11] + fs // 2, ecg.r[155] + fs // 2
    millivolts = ecg.millivolts.copy()
    millivolts[start:stop] = unusable(kind, stop - start, fs)
    run = analyse(millivolts)
    found = run.beats["r"]
    assert found[(found > start + fs / 2) & (found < stop - fs / 2)].tolist() == []
    assert_beats(run, ecg.r, fs, except_between=(start / fs - 0.1, stop / fs + 2))
    assert sum(span.stop - span.start for span in run.spans) == pytest.approx(
        stop - start, abs=3 * fs
    )


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_records_of_zero_to_three_beats(analyse, fs, count):
    ecg = ecg_at(fs)
    end = ecg.r[count] - round(0.3 * fs)
    assert_beats(analyse(ecg.millivolts[:end]), ecg.r[:count], fs)


@pytest.mark.parametrize("after_r_ms", [-100, 60, 250])
def test_a_record_cut_inside_a_beat(analyse, fs, after_r_ms):
    ecg = ecg_at(fs)
    start, end = ecg.r[[1, 9]] + round(after_r_ms * fs / 1000)
    run = analyse(ecg.millivolts[start:end])
    assert_beats(run, [r - start for r in ecg.r if start <= r < end], fs)
    marks = np.concatenate([run.beats[name] for name in ("p_on", "qrs_on", "qrs_off", "t_off")])
    assert 0 <= np.nanmin(marks) <= np.nanmax(marks) < end - start
