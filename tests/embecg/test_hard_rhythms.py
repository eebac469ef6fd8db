"""Labels, AF and HRV on rhythms that mislead them, across rates and sizes."""

import numpy as np
import pytest

from embecg_lab.analysis import analyze, analyze_intervals
from embecg_lab.records import ReadOptions, Record, read_record
from embecg_ref.generator import Noise, Rhythm, generate

SIZES = pytest.mark.parametrize(("fs", "size"), [(125, 1.5), (250, -0.5), (500, 1)])


def scripted(fs, size, *spells, **options):
    """Each spell is its labels, the interval in seconds before each, and how often it repeats."""
    pattern = "".join(labels * count for labels, _, count in spells)
    rr = [one for _, intervals, count in spells for one in intervals * count][1:]
    rhythm = Rhythm(pattern=pattern, rr=[*rr, 1])
    ecg = generate(sum(rr) + 1.1, fs, rhythm=rhythm, noise=Noise(snr_db=28), **options)
    return Record("scripted", "II", fs, size * ecg.millivolts)


def found_in(record, target, *modules):
    found = analyze(record, modules=modules, target=target)
    assert not found.failed
    return found, "".join(map(chr, found.beats["label"].astype(int)))


@SIZES
@pytest.mark.parametrize("rr", [0.3, 0.5, 1.2])
def test_a_ventricular_rhythm_is_never_learnt_as_the_usual_one(fastest, fs, size, rr):
    record = scripted(fs, size, ("N", [0.85], 20), ("V", [rr], 250), ("N", [0.9], 12))
    found, labels = found_in(record, fastest, "af")
    assert labels[22:-14].count("V") >= 240
    assert "N" not in labels[22:-14]
    assert set(labels[-10:]) == {"N"}
    assert found.af.episodes == []


@SIZES
@pytest.mark.parametrize("rr", [0.29, 0.38])
def test_a_supraventricular_run_stays_s(fastest, fs, size, rr):
    record = scripted(fs, size, ("N", [0.9], 20), ("S", [rr], 200), ("N", [0.95], 12))
    found, labels = found_in(record, fastest, "hrv")
    assert labels.count("S") >= 195
    assert found.hrv.heart_rate < 70
    assert found.af.episodes == []


@SIZES
@pytest.mark.parametrize("rr", [[1.0, 0.6], [0.85, 0.45]])
def test_atrial_bigeminy_has_no_normal_intervals(fastest, fs, size, rr):
    found, labels = found_in(scripted(fs, size, ("NS", rr, 50)), fastest, "hrv")
    assert labels[6:] == "NS" * 47
    assert "normal-to-normal intervals" in found.skipped["hrv"]
    assert found.af.episodes == []


@SIZES
@pytest.mark.parametrize("rr", [[0.7, 0.7, 0.7, 1.4], [0.9, 1.8, 0.9]])
def test_blocked_beats_are_no_variability(fastest, fs, size, rr):
    found, _ = found_in(scripted(fs, size, ("N" * len(rr), rr, 25)), fastest, "hrv")
    assert found.hrv.intervals > 40
    assert max(found.hrv.sdnn_ms, found.hrv.rmssd_ms) < 10
    assert found.af.episodes == []


@pytest.mark.parametrize(("fs", "rate"), [(500, 190), (1000, 215)])
def test_a_fast_small_heart_has_hrv_and_qt(fastest, fs, rate):
    ecg = generate(25, fs, rhythm=Rhythm(rate, variability_ms=3))
    found, _ = found_in(Record("fast", "II", fs, ecg.millivolts), fastest, "hrv", "qt")
    assert found.hrv.heart_rate == pytest.approx(rate, abs=1)
    assert len(found.qt.qt_ms) > 50


def test_variability_leaves_fibrillation_out(fastest):
    rhythm = Rhythm(variability_ms=20, af=[(90, 180)])
    ecg = generate(240, rhythm=rhythm)
    found, _ = found_in(Record("af", "II", 250, ecg.millivolts), fastest, "hrv")
    assert not np.any((found.hrv.r > 95 * 250) & (found.hrv.r < 175 * 250))
    assert found.hrv.sdnn_ms < 30
    assert found.beats["sdnn_ms"][-1] < 30


@pytest.mark.parametrize("module", ["spectrum", "apnea"])
def test_the_reason_for_skipping_names_fibrillation(fastest, module):
    rr = 700 * np.exp(0.2 * np.random.default_rng(3).standard_normal(1600))
    found = analyze_intervals(rr, "N" * len(rr), modules=[module], target=fastest)
    assert "AF are left out" in found.skipped[module]
    assert found.af.burden_percent > 95


@pytest.mark.parametrize(
    ("every", "lost", "given"), [(12, 1, 1), (25, 2, 1), (60, 9, 1), (9, 3, 0)]
)
def test_a_spectrum_over_holes_is_right_or_withheld(every, lost, given):
    now, rr = 0.0, []
    while now < 600:
        rr.append(750 + 40 * np.sin(2 * np.pi * 0.09 * now) + 20 * np.sin(2 * np.pi * 0.28 * now))
        now += rr[-1] / 1000
    labels = ["Q" if k % every < lost else "N" for k in range(len(rr))]
    found = analyze_intervals(rr, labels, modules=["spectrum"], target="cpython")
    if given:
        assert (found.spectrum.lf, found.spectrum.hf) == pytest.approx((800, 200), rel=0.1)
    else:
        assert found.skipped["spectrum"].startswith("needs 75 % of 300 s")


@pytest.mark.parametrize(("kind", "size"), [("em", 0.2), ("em", 1), ("ma", 1)])
def test_artefact_alone_is_no_fibrillation(fastest, data, kind, size):
    noise = read_record(data / "nstdb" / kind, ReadOptions(0)).millivolts[200_000:265_000]
    found, _ = found_in(Record(kind, "II", 360, size * noise), fastest, "af")
    assert not (found.af and found.af.episodes)


@pytest.mark.parametrize("kind", ["ma", "em"])
def test_artefact_alone_is_no_ventricular_run(fastest, data, kind):
    noise = read_record(data / "nstdb" / kind, ReadOptions(0)).millivolts[200_000:265_000]
    assert "VVV" not in found_in(Record(kind, "II", 360, noise), fastest, "labels")[1]


@SIZES
@pytest.mark.parametrize("rate", [145, 175, 200])
def test_a_runner_has_no_fibrillation_and_no_ventricular_run(fastest, data, fs, size, rate):
    ecg = generate(45, fs, rhythm=Rhythm(rate, variability_ms=3))
    seconds = np.arange(len(ecg.millivolts)) / fs
    motion = read_record(data / "nstdb" / "em", ReadOptions(0)).millivolts
    motion = np.interp(300 + rate + seconds, np.arange(len(motion)) / 360, motion)
    sway = np.sin(2 * np.pi * 2.6 * seconds)
    millivolts = ecg.millivolts + 0.2 * motion / motion.std() + 0.4 * sway + 0.3 * sway**8
    found, labels = found_in(Record("runner", "II", fs, size * millivolts), fastest, "af")
    assert len(labels) > 0.8 * len(ecg.r)
    assert "VVV" not in labels
    assert not (found.af and found.af.episodes)


def test_ventricular_ectopy_is_no_fibrillation(fastest, data):
    found, _ = found_in(read_record(data / "mitdb" / "200"), fastest, "af")
    assert found.af.burden_percent < 1
