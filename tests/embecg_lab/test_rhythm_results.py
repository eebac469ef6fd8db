"""What the host makes of the rhythm module: the JSON, the summary, annotations and scores."""

import json

import numpy as np
import pytest

from embecg_lab.analysis import analyze, analyze_intervals
from embecg_lab.cli import main
from embecg_lab.records import Record, read_annotations
from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.summary import rhythm_summary
from embecg_ref.analysis.rhythm.withdrawal import spans_left, withdrawn
from embecg_ref.generator import Rhythm, generate
from signals import flutter, sinus, white


def rhythm_of(target, millivolts, fs=250):
    return analyze(Record("made", "II", fs, millivolts), modules=["rhythm"], target=target).rhythm


@pytest.mark.parametrize(
    ("rhythm", "fs", "rate"),
    [(Rhythm(80, pattern="NV"), 250, 80), (Rhythm(210), 1000, 210), (Rhythm(32), 125, 32)],
)
def test_the_rate_is_the_mean_of_all_beats(fastest, rhythm, fs, rate):
    found = rhythm_of(fastest, generate(40, fs, rhythm=rhythm).millivolts, fs)
    assert found.heart_rate == pytest.approx(rate, rel=0.015)
    assert found.lowest_rate <= found.heart_rate + 0.5 <= found.highest_rate + 1


def test_the_rate_holds_across_short_losses(fastest):
    signal = sinus(60, 250, 75).copy()
    signal[np.repeat(np.random.default_rng(0).random(len(signal) // 4) < 0.08, 4)] = np.nan
    assert rhythm_of(fastest, signal).heart_rate == pytest.approx(75, abs=1)


def test_a_pause_is_usable_time_and_noise_is_not():
    r = np.array([*range(0, 1100, 100), *range(2000, 3100, 100)], dtype=float)
    noise = rhythm_summary(r, 100, 3100, [(1040, 1980, "noise")], [])
    assert (noise.heart_rate, noise.lowest_rate, round(noise.unusable_percent)) == (60, 60, 30)
    pause = [Event("pause", 1000, 2000, 0, 0)]
    paused = rhythm_summary(r, 100, 3100, [(1040, 1980, "flat")], pause)
    assert (paused.heart_rate, paused.lowest_rate, paused.lowest_at) == (42, 6, 1500)
    assert paused.unusable_percent == 0


def test_nothing_normal_is_left_in_fibrillation():
    beats = {name: np.full(4, 1.0) for name in ("nn_ms", "qt_ms", "af", "rr_ms")}
    beats |= {"r": np.array([0.0, 10, 20, 30]), "label": np.array([*map(ord, "NNVN")], float)}
    left = withdrawn(beats, [Event("ventricular-fibrillation", 5, 25, 9, 300)])
    assert "".join(map(chr, left["label"].astype(int))) == "NQVN"
    known = {name: np.isfinite(left[name]).sum() for name in ("nn_ms", "qt_ms", "af", "rr_ms")}
    assert known == {"nn_ms": 1, "qt_ms": 2, "af": 2, "rr_ms": 4}


def test_fibrillation_is_cut_out_of_noise_but_not_out_of_a_gap():
    episode = [Event("ventricular-fibrillation", 10, 50, 9, 300)]
    left = spans_left([(0, 5, "flat"), (8, 60, "noise"), (20, 22, "gap")], episode)
    assert left == [(0, 5, "flat"), (8, 10, "noise"), (20, 22, "gap"), (50, 60, "noise")]


def test_atrial_fibrillation_does_not_reach_across_ventricular(fastest):
    atrial = generate(60, rhythm=Rhythm(100, af=[(0, 60)])).millivolts
    record = Record("made", "II", 250, np.concatenate([atrial, flutter(9, 250, 300, 2), atrial]))
    found = analyze(record, modules=["af", "rhythm"], target=fastest)
    (episode,) = (one for one in found.rhythm.events if one.kind == "ventricular-fibrillation")
    before, after = found.af.episodes
    assert before.stop <= episode.start < episode.stop <= after.start


def test_a_list_of_intervals_has_events_too():
    limits = {"method": "rhythm", "bradycardia": 60}
    found = analyze_intervals([1100] * 20 + [12_000] + [800] * 9, "N" * 30, modules=[limits])
    assert [(one.kind, one.start, one.stop) for one in found.rhythm.events] == [
        ("bradycardia", 0, 22_001),
        ("pause", 22_000, 34_000),
    ]


def test_analyze_prints_and_writes_what_the_heart_did(tmp_path, capsys):
    parts = [sinus(20, 250), white(1500, 0.005), sinus(10, 250), flutter(15, 250, 300, 2)]
    np.savetxt(tmp_path / "made.csv", np.concatenate(parts), "%.4f")
    flags = ["--fs", "250", "--units", "mV", "--out-dir", str(tmp_path / "out"), "--annotations"]
    assert main(["analyze", str(tmp_path / "made.csv"), *flags, "--tachycardia", "60"]) == 0
    printed = capsys.readouterr().out
    assert printed.index("ventricular fibrillation: 1") < printed.index("pause: 1")
    rhythm = json.loads((tmp_path / "out" / "made.json").read_text())["modules"]["rhythm"]
    assert [one["kind"] for one in rhythm["events"]][:2] == ["tachycardia", "pause"]
    last = next(one for one in rhythm["events"] if one["kind"] == "ventricular-fibrillation")
    assert set(last) == {"kind", "start", "stop", "beats", "heart_rate"}
    assert last["stop"] == 51 * 250
    marks = read_annotations(tmp_path / "out" / "made", "embecg")
    noted = dict(zip(marks.notes, marks.samples.tolist(), strict=True))
    assert (noted["(ASYS"], noted["(VF"]) == (rhythm["events"][1]["start"], last["start"])
    assert np.isfinite(marks.beats()["qrs_on"][:25]).all()

    assert main(["analyze", str(tmp_path / "made.csv"), *flags, "--tachycardia", "30"]) == 2
    assert "not 50 and 30" in capsys.readouterr().err


def test_evaluate_scores_fibrillation_and_alarms(data, capsys):
    def total(database, *flags):
        assert main(["evaluate", str(data / database), "--json", "--jobs", "1", *flags]) == 0
        return json.loads(capsys.readouterr().out)["total"]

    by_time = total("vfdb", "--task", "vf", "--records", "422")
    assert by_time["vf_s"] == pytest.approx(518, abs=5)
    assert min(by_time["se"], by_time["sp"]) > 95
    alarms = total("cinc2015", "--records", "f6*")
    assert alarms["true"] + alarms["false"] == len(list(data.glob("cinc2015/f6*.hea")))
    assert alarms["false_rejected"] >= 50
