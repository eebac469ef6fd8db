"""`embecg analyze` as far as its files go."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import wfdb

from embecg_lab.cli import batch, main
from embecg_lab.cli.batch import output_stems
from embecg_lab.files import written_whole
from embecg_ref.resample import resample

FLAGS = ["--fs", "360", "--units", "mV"]


@pytest.fixture
def ecg(excerpt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    millivolts = excerpt.head(15).counts / 20798.2
    np.savetxt("x.csv", millivolts, "%.4f")
    return millivolts


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_a_bad_file_does_not_stop_the_rest(ecg, capsys):
    Path("bad.csv").write_text("no samples")
    assert main(["analyze", "bad.csv", "absent", "x.csv", "--out-dir", "out", *FLAGS]) == 2
    assert [path.name for path in Path("out").glob("*.csv")] == ["x.csv"]
    assert [line.split(": ")[1] for line in capsys.readouterr().err.splitlines()] == [
        "bad.csv",
        "absent",
    ]


def test_an_input_is_not_overwritten_in_its_own_folder(ecg):
    before = Path("x.csv").read_bytes()
    np.save("x.npy", ecg)
    for source in ("x.csv", "x.csv", "x.npy"):
        assert main(["analyze", source, "--out-dir", ".", *FLAGS]) == 0
    assert Path("x.csv").read_bytes() == before
    assert sorted(path.name for path in Path().glob("*.csv")) == ["x-beats.csv", "x.csv"]


@pytest.mark.parametrize(
    ("sources", "names"),
    [
        (["a/1.edf", "b/1.edf", "b/2.edf"], ["a-1", "b-1", "2"]),
        (["a/x.edf", "a/X.csv"], ["x-edf", "X-csv"]),
        (["p/a/1.edf", "q/a/1.edf", "a-1.edf"], ["a-1-2", "a-1-3", "a-1"]),
        (["a/1.edf", "a/../a/1.edf"], ["1"]),
        (["out/x.csv", "x-beats.edf"], ["x-beats-2", "x-beats"]),
    ],
)
def test_inputs_with_one_name_are_kept_apart(sources, names, ecg):
    assert [stem.name for stem in output_stems(sources, Path("out"), [".csv"]).values()] == names


def test_a_link_to_an_input_is_not_written_through(ecg):
    Path("link").symlink_to(".")
    assert output_stems(["x.csv"], Path("link"), [".csv"])["x.csv"].name == "x-beats"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fail():
        with written_whole(tmp_path / "x.csv") as scratch:
            scratch.write_text("half")
            raise OSError("disk full")

    (tmp_path / "x.csv").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        fail()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_annotations_and_xml_agree_with_the_table_and_show_the_gap(ecg, capsys):
    ecg[1800:2520] = np.nan
    np.save("a <b>.npy", ecg)
    assert main(["analyze", "a <b>.npy", "--out-dir", "out", "--annotations", "--xml", *FLAGS]) == 0
    assert "2 s gap" in capsys.readouterr().out
    beats = table("out/a <b>.csv")
    assert len(beats) > 15

    found = wfdb.rdann("out/a <b>", "embecg")
    assert found.fs == 360
    assert found.sample[np.isin(found.symbol, list("NSVQ"))].tolist() == beats["r"].tolist()
    assert {1800, 2520} <= set(found.sample[np.isin(found.symbol, ["~"])])

    root = ElementTree.parse("out/a <b>.xml").getroot()
    assert (root.tag, root.attrib) == (
        "qrs-intervals",
        {"version": "1", "record": "a <b>", "lead": "column 0", "fs": "360", "samples": "5400"},
    )
    for name, column in (("onset", "qrs_on"), ("r", "r"), ("offset", "qrs_off")):
        times = [float(qrs.get(name, "nan")) for qrs in root.iter("qrs")]
        np.testing.assert_array_equal(times, beats[column])
    assert {"start": "1800", "stop": "2520", "kind": "gap"} in [
        s.attrib for s in root.iter("unusable")
    ]


@pytest.mark.parametrize(("fs", "offset"), [(90, 0), (359.6, 0), (2048, 0), (360, 1650)])
def test_marks_are_in_the_inputs_samples_at_any_rate_and_offset(fs, offset, ecg):
    np.save("y.npy", resample(ecg, 360, fs) + offset)
    main(["analyze", "x.csv", "--out-dir", "out", *FLAGS])
    main(["analyze", "y.npy", "--out-dir", "out", "--fs", str(fs), "--units", "mV"])
    # A sample at 90 Hz lasts 11 ms.
    assert table("out/y.csv")["r"] / fs == pytest.approx(table("out/x.csv")["r"] / 360, abs=0.012)


def test_a_long_record_shows_its_progress(ecg, capsys, monkeypatch):
    monkeypatch.setattr(batch, "_LONG", 1000)
    main(["analyze", "x.csv", "--out-dir", "out", *FLAGS])
    assert "100%" in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="reads memory from /proc")
@pytest.mark.parametrize("kind", ["wfdb", "edf", "csv"])
def test_a_day_is_analysed_in_under_500_mb_and_linear_time(kind, micropython):
    script = Path(__file__).parents[2] / "benchmarks" / "long_record.py"
    assert subprocess.run([sys.executable, script, "--formats", kind], check=False).returncode == 0
