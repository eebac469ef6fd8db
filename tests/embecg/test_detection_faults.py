"""Faults that users of other libraries report, put to the default pipeline at every rate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from embecg.beats import GOOD_QUALITY
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_ref.generator import SHAPES, Noise, Rhythm, generate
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
def test_pacemaker_spikes_are_not_beats(analyse, fs, ahead_ms):
    ecg = ecg_at(fs, shape="wide" if 60 in ahead_ms else "normal")
    paced = ecg.millivolts.copy()
    for ms in ahead_ms:
        onset = ecg.r - round((ms + 50 * (60 in ahead_ms)) * fs / 1000)
        for k in range(max(1, fs // 500)):
            paced[onset + k] += 5 * min(1, fs / 500)  # 2 ms at 5 mV, as the converter averages it
    # A known fault: at 125 Hz the two spikes can draw the second mark to themselves.
    learning = (0, 1.5 if fs == 125 and len(ahead_ms) == 2 else 0)
    assert_beats(analyse(paced), ecg.r, fs, learning, within_ms=50 if 60 in ahead_ms else 10)


@pytest.mark.parametrize("size", [0.7, -2])
@pytest.mark.parametrize("width_ms", [130, 170])
def test_a_smooth_wide_complex_is_found_from_the_first_beat(analyse, fs, width_ms, size):
    r = np.arange(fs, 14 * fs, 0.75 * fs)
    millivolts = np.random.default_rng(0).normal(0, 0.008, 15 * fs)
    for after_s, ms, height in ((-0.2, 100, 0.15), (0, width_ms, 1), (0.28, 220, -0.3)):
        millivolts = with_waves(millivolts, fs, r + after_s * fs, ms, height)
    assert_beats(analyse(size * millivolts), r, fs, within_ms=20)


def with_waves(millivolts, fs, peaks, ms, height):
    """Raised cosines of that length."""
    t = np.arange(len(millivolts))[:, None] - np.asarray(peaks)
    phase = np.clip(t * 1000 / (fs * ms), -0.5, 0.5)
    return millivolts + height * (np.cos(np.pi * phase) ** 2).sum(axis=1)


@pytest.mark.parametrize("size", [0.6, 2])
def test_a_monitors_mark_of_atrial_pacing_is_no_beat(analyse, fs, size):
    ecg = ecg_at(fs, rhythm=Rhythm(85))
    paced = with_waves(ecg.millivolts, fs, ecg.r - 0.25 * fs, 20, 1.5)
    paced = with_waves(paced, fs, ecg.r - 0.235 * fs, 24, -0.9)
    assert_beats(analyse(size * paced), ecg.r, fs)


@pytest.mark.parametrize("spike_mv", [2, 8])
def test_spikes_without_capture_are_not_beats(analyse, fs, spike_mv):
    ecg = ecg_at(fs, 30, shape="ventricular", rhythm=Rhythm(rr=(0.9,) * 11 + (0.9 * 12,)))
    paced = ecg.millivolts.copy()
    for k in range(max(1, fs // 500)):
        onsets = np.rint(np.arange(0.43, 29, 0.9) * fs).astype(int)
        paced[onsets + k] += spike_mv * min(1, fs / 500)
    assert_beats(analyse(paced), ecg.r, fs, (29, 30), within_ms=50)


@pytest.mark.parametrize("p_mv", [0.12, 0.25])
@pytest.mark.parametrize("rr", [(1.7,), (1.1,) * 8 + (14,)], ids=["block", "standstill"])
def test_p_waves_alone_are_not_beats(analyse, fs, p_mv, rr):
    ecg = generate(30, fs, rhythm=Rhythm(rr=rr), shape=replace(SHAPES["rsr"], p=None))
    hiss = 0.008 * np.random.default_rng(fs).standard_normal(30 * fs)
    atria = np.arange(0.2, 30, 0.77) * fs
    assert_beats(analyse(with_waves(ecg.millivolts + hiss, fs, atria, 110, p_mv)), ecg.r, fs)


@pytest.mark.parametrize(("ms", "t_mv"), [(150, 1.4), (180, 1.8)])
def test_narrow_peaked_t_waves_are_not_beats(analyse, fs, ms, t_mv):
    ecg = ecg_at(fs)
    assert_beats(analyse(with_waves(ecg.millivolts, fs, ecg.r + 0.26 * fs, ms, t_mv)), ecg.r, fs)


@pytest.mark.parametrize("rate", [170, 210, 280])
@pytest.mark.parametrize("millivolts", [0.5, 2])
def test_a_wide_fast_rhythm_has_its_rate(analyse, fs, rate, millivolts):
    turns = 2 * np.pi * rate / 60 * np.arange(20 * fs) / fs
    flutter = millivolts * (np.sin(turns) + 0.2 * np.sin(2 * turns + 1))
    sinus = ecg_at(fs, 8).millivolts
    run = analyse(np.append(sinus, sinus[-1] + flutter))
    inside = run.beats["r"] > 9 * fs
    assert 60 * fs / np.diff(run.beats["r"][inside]).mean() == pytest.approx(rate, rel=0.03)
    assert run.spans == []


def test_a_newborns_narrow_complexes_are_not_taken_for_spikes(analyse, fs):
    usual = SHAPES["normal"]
    shape = replace(usual, qrs=tuple((0.6 * ms, mv) for ms, mv in usual.qrs))
    ecg = ecg_at(fs, shape=shape, rhythm=Rhythm(200))
    assert_beats(analyse(0.7 * ecg.millivolts), ecg.r, fs)


def test_a_runners_steps_are_not_beats(analyse, fs):
    ecg = ecg_at(fs, 30, rhythm=Rhythm(172))
    t = np.arange(30 * fs) / fs
    swaying = ecg.millivolts + 0.5 * np.sin(2 * np.pi * 2.6 * t)
    run = analyse(with_waves(swaying, fs, np.arange(0.2, 30, 1 / 2.6) * fs, 130, 0.5))
    hits = sum(np.abs(run.beats["r"] - r).min() < 0.075 * fs for r in ecg.r)
    assert hits >= 0.97 * max(len(ecg.r), len(run.beats["r"]))


def test_quality_falls_as_noise_grows_and_beats_are_still_reported(analyse, fs):
    ecg = ecg_at(fs, 60)
    noise = np.repeat([0, 0.15, 0.3], 20 * fs) * unusable("band", 60 * fs, fs)
    run = analyse(ecg.millivolts + noise)
    r, quality = run.beats["r"], run.beats["quality"]
    clean, noisy, worst = (np.median(quality[r // (20 * fs) == third]) for third in range(3))
    assert clean > 90 > noisy > worst
    assert worst < GOOD_QUALITY <= quality[r < 19 * fs].min()
    found = np.array([np.abs(r - one).min() < 0.05 * fs for one in ecg.r])
    assert found[ecg.r < 40 * fs].mean() > 0.95
    assert found[ecg.r > 40 * fs].mean() > 0.5


@pytest.mark.parametrize("kind", ["brain", "railway", "wander", "white"])
@pytest.mark.parametrize("gain", [0.1, 1, 3])
def test_no_beat_is_good_without_ecg(analyse, fs, kind, gain):
    assert not np.any(analyse(gain * unusable(kind, 60 * fs, fs)).beats["quality"] >= GOOD_QUALITY)


def test_flat_means_flat(analyse, fs):
    parts = [unusable(kind, 20 * fs, fs) for kind in ("faint", "railway", "faint", "wander")]
    run = analyse(np.concatenate([ecg_at(fs, 10).clean, *parts]))
    kinds = [[kind for a, b, kind in run.spans if a <= t * fs < b] for t in (20, 40, 60, 80)]
    assert kinds == [["flat"], ["noise"], ["flat"], ["noise"]]


def test_no_interval_spans_a_burst_of_noise(analyse, fs):
    ecg = ecg_at(fs, 24)
    drowned = ecg.millivolts.copy()
    drowned[9 * fs : 15 * fs] = 50 + unusable("white", 6 * fs, fs)
    assert np.nanmax(analyse(drowned).beats["rr_ms"]) < 3000


def unusable(kind, count, fs):
    white = np.random.default_rng(fs).standard_normal(count)
    t = np.arange(count) / fs
    alpha, band = (lfilter(*butter(2, hz, "bandpass", fs=fs), white) for hz in ((9, 11.5), (5, 30)))
    return {
        "flat": np.zeros(count),
        "railed": np.full(count, 500.0),
        "faint": 0.01 * white,
        "white": 0.5 * white,
        "muscle": lfilter(*butter(2, (15, 45), "bandpass", fs=fs), white),
        "hum": np.sin(2 * np.pi * 60 * np.arange(count) / fs) + 0.005 * white,
        "band": band / band.std(),
        "brain": 0.04 * alpha / alpha.std() + 0.004 * white,
        "railway": 0.4 * np.sin(2 * np.pi * 16.7 * t) + 0.005 * white,
        "wander": 1.5 * np.sin(2 * np.pi * 0.45 * t) + 0.005 * white,
    }[kind]


KINDS = ["flat", "railed", "faint", "muscle", "hum"]


def test_loud_white_noise_is_noise_and_gives_no_good_beat(analyse, fs):
    ecg = generate(140, fs, noise=Noise(snr_db=35))
    start, stop = ecg.r[11] + fs // 2, ecg.r[155] + fs // 2
    millivolts = ecg.millivolts.copy()
    millivolts[start:stop] = unusable("white", stop - start, fs)
    run = analyse(millivolts)
    inside = (run.beats["r"] > start + fs / 2) & (run.beats["r"] < stop - fs / 2)
    assert np.all(run.beats["quality"][inside] < GOOD_QUALITY)
    assert_beats(run, ecg.r, fs, except_between=(start / fs - 0.1, stop / fs + 2))
    assert inside.sum() <= 3
    assert sum(b - a for a, b, kind in run.spans if kind == "noise") > 0.95 * (stop - start)


@pytest.mark.parametrize("kind", KINDS)
def test_input_without_ecg_is_one_span_and_no_beats(analyse, fs, kind, request):
    run = analyse(unusable(kind, 120 * fs, fs))
    assert np.all(run.beats["quality"] < GOOD_QUALITY)
    if (kind, fs) == ("muscle", 1000):
        reason = "two doubtful beats in the first second"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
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
    settled = start + (fs if kind == "hum" else fs / 2)  # the notch has to find the mains first
    assert found[(found > settled) & (found < stop - fs / 2)].tolist() == []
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
