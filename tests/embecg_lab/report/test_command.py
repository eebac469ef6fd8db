"""The report's files, strips and refusals, without a browser."""

import json
import re
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from embecg_lab.analysis import MODULES
from embecg_lab.cli import main
from embecg_lab.records import Record, write_record
from embecg_lab.report import plots
from embecg_lab.report.sections import SECTIONS
from embecg_ref.generator import generate

pytest.importorskip("plotly", reason="needs the report extra")


@pytest.fixture
def source(tmp_path):
    record = Record("rest", "II", 250, generate(130, 250).millivolts)
    write_record(tmp_path / "rest", [record])
    return str(tmp_path / "rest")


def report(source, tmp_path, *flags):
    return main(["report", source, "--out-dir", str(tmp_path / "out"), "--modules", "none", *flags])


def test_every_module_has_a_section():
    assert set(SECTIONS) == set(MODULES)


def test_a_png_is_at_25_mm_a_second_and_10_mm_a_millivolt(tmp_path):
    millivolts = np.zeros(5000)
    millivolts[1000:2000] = 2  # from 2 s to 4 s
    write_record(tmp_path / "step", [Record("step", "II", 500, millivolts, {"sex": r"$\x$"})])
    assert report(str(tmp_path / "step"), tmp_path, "--raw", "--png") == 0
    png = tmp_path / "out" / "step.png"
    per_metre = int.from_bytes(png.read_bytes().partition(b"pHYs")[2][:4])
    assert per_metre == 10_000
    black = imread(png)[:, :, :3].max(axis=2) < 0.2
    lengths = black[:, 300:].sum(axis=1)  # right of the calibration pulse
    base, top = lengths.argmax(), np.flatnonzero(lengths > 450)[0]
    assert base - top == pytest.approx(200, abs=3)
    assert lengths[top] == pytest.approx(500, abs=5)


def test_a_pdf_has_as_many_a4_pages_as_it_needs(source, tmp_path):
    assert report(source, tmp_path, "--pdf", "--start", "1:00", "--seconds", "500") == 0
    pdf = (tmp_path / "out" / "rest.pdf").read_bytes()
    boxes = re.findall(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+)", pdf)
    assert np.array(boxes, float) * 25.4 / 72 == pytest.approx(np.array([[297, 210]] * 2))


def test_pan_tompkins_shows_both_thresholds_from_a_later_start(source, tmp_path):
    assert report(source, tmp_path, "--detector", "pan-tompkins", "--start", "100") == 0
    page = (tmp_path / "out" / "rest.html").read_text(encoding="utf-8")
    stages = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["stages"]
    at, height, first, second, _ = np.array(stages["weighings"]).T
    beats = generate(130, 250).r / 250
    assert (stages["from"], stages["to"], stages["weighs"]) == (100, 130, None)
    assert at[height > first] == pytest.approx(beats[beats > 100], abs=0.08)
    assert second == pytest.approx(first / 2, abs=0.01)
    assert np.ptp(first) > 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--start", "2:10"], "leaves nothing"),
        (["--start", "soon"], "neither seconds nor"),
        (["--png", "--seconds", "125"], "use --pdf"),
        (["--png", "second.edf"], "ends in .png"),
        (["--reference", "atr"], "no annotation file"),
        (["--modules", "mood"], "no module is called"),
    ],
)
def test_bad_usage_gets_one_line_and_writes_nothing(source, tmp_path, capsys, flags, cause):
    assert report(source, tmp_path, *flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_damaged_annotations_are_not_passed_over(source, tmp_path, capsys):
    (tmp_path / "rest.atr").write_bytes(b"cut")
    assert report(source, tmp_path) == 2
    assert "--reference none" in capsys.readouterr().err


def test_the_input_is_never_overwritten(tmp_path, capsys):
    path = tmp_path / "table.html"
    path.write_text("1\n2\n")
    assert main(["report", str(path), "--out-dir", str(tmp_path)]) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert path.read_text() == "1\n2\n"


def test_without_plotly_the_extra_is_named(source, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert report(source, tmp_path) == 2
    assert "embecg[report]" in capsys.readouterr().err


def test_a_thinned_series_keeps_its_outliers_and_its_holes():
    seconds = np.delete(np.arange(86_400.0), slice(40_000, 41_000))
    values = np.random.default_rng(0).normal(size=len(seconds))
    values[[123, 77_777]] = 50, -60
    y = np.array(plots.TimeAxis(86_400).line(seconds, values)["y"], float)
    assert len(y) <= plots.MOST_POINTS + 1
    assert (np.nanmax(y), np.nanmin(y), np.isnan(y).sum()) == (50, -60, 1)
