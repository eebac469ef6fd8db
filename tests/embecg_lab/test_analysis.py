"""The analysis API, its JSON, and `embecg analyze` around them."""

import csv
import json

import numpy as np
import pytest

from embecg_lab.analysis import DEFAULT_MODULES, MODULES, analyze, analyze_intervals, runner
from embecg_lab.cli import main
from embecg_lab.errors import InputError, TargetError
from embecg_lab.records import Annotations, Record, write_record
from embecg_ref.generator import Rhythm, Shape, generate


def lead(ecg, name="II"):
    return Record("ecg", name, 250, ecg.millivolts)


@pytest.fixture(scope="module")
def ecg():
    rhythm = Rhythm(variability_ms=15, pattern="N" * 24 + "V")
    return generate(130, rhythm=rhythm, respiration_depth=0.1)


@pytest.fixture
def record(ecg, tmp_path):
    beats = {"r": ecg.r.astype(float), "label": np.array([ord(one) for one in ecg.labels], float)}
    write_record(tmp_path / "ecg", [lead(ecg)], Annotations.of_beats(beats, 250))
    return tmp_path / "ecg"


def command(source, *flags):
    out = source.parent / "out"
    status = main(["analyze", str(source), "--out-dir", str(out), *flags])
    with (out / f"{source.stem}.csv").open() as file:
        return (
            status,
            list(csv.DictReader(file)),
            json.loads((out / f"{source.stem}.json").read_text()),
        )


def test_version_1_of_the_json(record, ecg):
    status, rows, found = command(record)
    assert status == 0
    assert "".join(row["label"] for row in rows) == ecg.labels
    assert " ".join(found) == (
        "format version embecg record leads fs samples facts mains target beats_from beats "
        "spans modules skipped failed"
    )
    assert (found["format"], found["version"], found["failed"]) == ("embecg-analysis", 1, {})
    assert {name: " ".join(result) for name, result in found["modules"].items()} == {
        "rhythm": "heart_rate lowest_rate lowest_at highest_rate highest_at unusable_percent "
        "events",
        "labels": "N S V Q",
        "clusters": "clusters wave_ms member_of",
        "hrv": "intervals excluded heart_rate mean_nn_ms sdnn_ms rmssd_ms sdsd_ms nn50 pnn50 "
        "sdann_ms sdnn_index_ms r nn_ms",
        "spectrum": "tp ulf vlf lf hf lf_hf frequency_hz density",
        "af": "burden_percent judged_seconds episodes r score",
        "st": "level_uv slope_uv_s position shape shape_percent episodes r trend_uv",
        "qt": "median_ms sd_ms corrections r qt_ms rr_ms",
        "turbulence": "onset_percent slope_ms_per_beat usable_beats ventricular_beats warning r "
        "tachogram_ms slope_start",
        "respiration": "rate_per_minute rate_by_minute units r signal",
    }
    assert list(found["skipped"]) == ["qt-dispersion", "respiration-axis", "apnea", "vcg"]
    groups = [one["labels"] for one in found["modules"]["clusters"]["clusters"]]
    assert groups == [{label: ecg.labels.count(label)} for label in "NV"]


def test_modules_pull_in_their_needs_and_log_their_time(record, capsys):
    _, rows, found = command(record, "--modules", "qt", "-v")
    assert list(found["modules"]) == ["labels", "qt"]
    assert "nn_ms" in rows[0]
    assert "st_uv" not in rows[0]
    assert " s  qt\n" in capsys.readouterr().err
    assert main(["analyze", str(record), "--out-dir", "unused", "--modules", "hvr"]) == 2
    assert "no module is called hvr" in capsys.readouterr().err


@pytest.mark.parametrize("signal", [True, False])
def test_beats_from_an_annotation(record, ecg, signal):
    if not signal:
        record.with_suffix(".dat").unlink()
    status, rows, found = command(record, "--beats-from", "atr")
    assert status == 0
    assert [int(row["r"]) for row in rows] == ecg.r.tolist()
    assert found["modules"]["turbulence"]["ventricular_beats"] == ecg.labels.count("V")
    assert found["skipped"].get("st") == (None if signal else "needs the signal")


@pytest.mark.parametrize(
    ("name", "text", "flags"),
    [
        ("a.rr", "800\n820\n", ()),
        ("a.txt", "# seconds\r\n0,8\r\n0,82\r\n", ("--rr",)),
        ("a.csv", "800,N\n820,N\n", ()),
    ],
)
def test_rr_lists(tmp_path, name, text, flags):
    (tmp_path / name).write_text("RR (ms)\n" * name.endswith("csv") + text * 10)
    hrv = command(tmp_path / name, *flags)[2]["modules"]["hrv"]
    assert (hrv["intervals"], hrv["mean_nn_ms"], hrv["rmssd_ms"]) == (20, 810, 20)


@pytest.mark.parametrize("text", ["", "800\nabc\n", "800\n-5\n", "800\n0\n", "50\n60\n", "1 800\n"])
def test_bad_rr_lists_get_one_line(tmp_path, capsys, text):
    (tmp_path / "a.rr").write_text(text)
    assert main(["analyze", str(tmp_path / "a.rr"), "--out-dir", str(tmp_path / "out")]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_unlabelled_ectopic_and_missed_beats_stay_out_of_the_statistics(fastest):
    found = analyze_intervals(
        [800] * 9 + [550, 1050] + [800] * 9 + [1600] + [800] * 9, target=fastest
    )
    assert (found.hrv.intervals, found.hrv.sdnn_ms, len(found.spans)) == (27, 0, 1)
    with pytest.raises(InputError, match="one label for each"):
        analyze_intervals([800, 800], "N")


@pytest.mark.parametrize(
    "millivolts", [np.zeros(2500), np.full(900, np.nan), generate(2).millivolts]
)
def test_with_too_little_data_each_module_says_so(fastest, millivolts):
    found = analyze(Record("short", "II", 250, millivolts), modules=MODULES, target=fastest)
    assert found.failed == {}
    assert set(found.skipped) | {"rhythm"} == set(MODULES) - {"labels"}
    assert ("rhythm" in found.skipped) == (len(found.beats["r"]) < 2)


def test_a_failing_module_costs_nothing_else(record, monkeypatch, capsys):
    monkeypatch.setitem(MODULES, "hrv", MODULES["hrv"]._replace(result=lambda seen: 1 / 0))
    status, rows, found = command(record, "--modules", "hrv,af")
    assert (status, list(found["failed"]), len(rows)) == (1, ["hrv"], found["beats"])
    assert "af" in found["modules"]
    assert "hrv failed" in capsys.readouterr().err


def test_the_beats_outlive_a_board_that_cannot_hold_the_modules(ecg, fastest, monkeypatch):
    def cramped(leads, target, settings, progress=None):
        if settings.modules:
            raise TargetError("MemoryError")
        return target.run(leads[0].signal(), settings)

    monkeypatch.setattr(runner, "run_all_leads", cramped)
    found = analyze(lead(ecg), target=fastest)
    assert len(found.beats["r"]) == len(ecg.r)
    assert tuple(found.failed) == DEFAULT_MODULES


def test_episodes_are_dated_where_they_happen(fastest):
    rhythm = Rhythm(variability_ms=20, af=[(260, 330)])
    ecg = generate(400, rhythm=rhythm, st_shift_mv=lambda t: -0.2 * (70 < t < 160))
    found = analyze(lead(ecg), modules=["af", "st"], target=fastest)
    (af,), (st,) = found.af.episodes, found.st.episodes
    assert (af.start / 250, af.stop / 250) == pytest.approx((260, 330), abs=5)
    assert found.af.burden_percent == pytest.approx(17.5, abs=2)
    assert (st.kind, st.peak_change_uv) == ("depression", pytest.approx(-200, abs=25))
    assert (st.start / 250, st.stop / 250) == pytest.approx((70, 160), abs=15)


def test_modules_over_several_leads(fastest):
    """Only X swings with the breath, and Z's T wave is 40 ms late."""
    waves = {"vx": (200, 310, 400, 0.3), "vy": (200, 310, 400, 0.4), "vz": (240, 350, 440, -0.3)}
    leads = [
        lead(
            generate(
                60, rhythm=Rhythm(60), shape=Shape(t=t), respiration_depth=0.1 * (name == "vx")
            ),
            name,
        )
        for name, t in waves.items()
    ]
    found = analyze(leads, target=fastest)
    assert found.qt_dispersion.dispersion_ms == pytest.approx(40, abs=8)
    assert found.respiration_axis.rate_per_minute == 15
    assert found.vcg.axis[:2] == pytest.approx([0.3, 0.4], abs=0.04)
    breath = found.respiration.continuous(np.arange(1000.0, 14_000), 250)
    assert abs(np.corrcoef(breath, np.sin(2 * np.pi * np.arange(1000, 14_000) / 1000))[0, 1]) > 0.95
