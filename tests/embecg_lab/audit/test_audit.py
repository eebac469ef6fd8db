import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from embecg import registry
from embecg_lab.audit import Subject, audit
from embecg_lab.audit.measuring.decisions import explain
from embecg_lab.audit.measuring.signals import audit_signal
from embecg_lab.audit.measuring.stimuli import ecg, hostile
from embecg_lab.audit.presenting.format_page import all_formats, documentation
from embecg_lab.audit.program import load_program
from embecg_lab.audit.run import RATES, prove_rates
from embecg_lab.cli import main
from embecg_lab.conformance.agreement import Difference, agreement
from embecg_lab.conformance.vectors import read_vectors
from embecg_lab.records import read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from embecg_lab.targets.cpython import CPython
from embecg_lab.targets.reference import Reference
from planting import planted

METHODS = {f"{kind}/{name}" for kind in registry.kinds() for name, _ in registry.methods(kind)}
CLASSIC = Settings(notch="none", detector="pan-tompkins", delineator="windowed")
QUICK = [
    "audit",
    "--fs",
    "100",
    "--chosen-only",
    "--detector",
    "pan-tompkins",
    "--notch",
    "none",
    "--delineator",
    "windowed",
]


def test_every_method_declares_its_formats():
    assert dict(all_formats(250)).keys() >= METHODS


def test_the_format_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "formats.md"
    assert page.read_text(encoding="utf-8") == documentation(), "run tools/generate.py"


def test_the_command_writes_json_a_page_and_vectors(tmp_path, capsys):
    page, vectors = tmp_path / "audit.html", tmp_path / "vectors"
    assert main([*QUICK, "--json", "--html", str(page), "--vectors", str(vectors)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["version"], result["passed"], result["faults"]) == (1, True, [])
    assert {"settings", "stages", "methods", "signals", "sweep", "all_rates"} <= result.keys()
    assert [one.stage for one in read_vectors(vectors)] == [one["name"] for one in result["stages"]]
    text = page.read_text(encoding="utf-8")
    assert text.count("data:image/png") == 3
    assert all(one["name"] in text for one in result["stages"] + result["methods"])

    sqnr = {one["bits"]: one["sqnr_db"] for one in result["sweep"] if one["word"] == "input"}
    assert sqnr[24] - sqnr[20] == pytest.approx(4 * 6, abs=4)  # 6 dB a bit
    assert sqnr[20] - sqnr[16] == pytest.approx(4 * 6, abs=2)


def test_a_fault_fails_the_command(monkeypatch, tmp_path, capsys):
    sources = planted("filters/highpass.py", "(lost >> 12) * leak", "(lost * leak >> 12)")
    monkeypatch.setattr("embecg_lab.audit.run.load_program", lambda: load_program(sources))
    assert main([*QUICK, "--baseline", "highpass", "--vectors", str(tmp_path)]) == 1
    assert "FAIL: baseline/highpass at 100 Hz: overflow at" in capsys.readouterr().out
    assert list(tmp_path.iterdir()) == []


def test_an_overflow_at_a_slow_irregular_rate_fails_the_command(monkeypatch, capsys):
    sources = planted("delineators/contour/rhythm.py", "(change << 14)", "(change << 17)")
    monkeypatch.setattr("embecg_lab.audit.run.load_program", lambda: load_program(sources))
    assert main([*QUICK, "--delineator", "contour"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert any(
        re.match(r"delineator/contour +\S+rhythm.py:\d+ +value +change << 17", x) for x in lines
    )
    assert re.match(r"FAIL: delineator/contour at 100 Hz: overflow at \S+rhythm.py", lines[-3])
    assert re.fullmatch(r"FAIL, with \d+ of [\d,]+ sites unproved", lines[-1])


@pytest.mark.parametrize(
    "arguments",
    [["missing"], ["--fs", "99"], ["--fs", "250.5"], ["--modules", "x"], ["--html", "."]],
)
def test_bad_usage_gets_one_line(capsys, arguments):
    assert main(["audit", *arguments]) == 2
    output = capsys.readouterr()
    assert (output.out, len(output.err.splitlines())) == ("", 1)


def test_differences_are_traced_to_a_close_call(fastest, excerpt):
    signal = replace(excerpt.head(120), gaps=((400, 402), (900, 1200)))
    differences = agreement(
        *(one.run(signal, CLASSIC).beats for one in (fastest, Reference()))
    ).differences
    result = audit_signal(load_program(), fastest, "208", signal, CLASSIC)
    assert result.faults == []
    assert [(one.r, one.field) for one in result.decisions] == [(d.r, d.field) for d in differences]
    causes = [one.cause for one in result.decisions if one.cause]
    assert len(causes) > len(differences) / 2
    assert all(cause.margin <= 0.02 * abs(cause.left) + 5 for cause in causes)


def test_a_difference_that_no_comparison_gives_has_no_cause():
    signal = ecg(125, 6)
    beats = CPython().run(signal, CLASSIC).beats
    made_up = Difference(int(beats["r"][3]), "qrs_on", beats["qrs_on"][3], -5000.0)
    (decision,) = explain(load_program(), CPython(), signal, CLASSIC, [made_up])
    assert (decision.cause, decision.follows) == (None, None)


def test_saturations_are_counted(fastest):
    settings = replace(CLASSIC, baseline="highpass")
    result = audit_signal(load_program(), fastest, "steps", Signal(hostile(125), 125), settings)
    assert result.stages["baseline"].saturated > 100
    assert result.stages["baseline"].saturated == pytest.approx(result.display.saturated, abs=2)
    assert result.stages["smooth-1"].saturated == 0


def test_a_display_far_from_float_fails(fastest, monkeypatch):
    from embecg_ref.filters.highpass import Highpass

    sound = Highpass.__call__
    monkeypatch.setattr(Highpass, "__call__", lambda self, x: 1.01 * sound(self, x))
    settings = replace(CLASSIC, baseline="highpass")
    faults = " ".join(audit_signal(load_program(), fastest, "", ecg(125, 2), settings).faults)
    assert "µV from float, over 2" in faults
    assert "dB, under 60" in faults


def test_rates_are_proved_together():
    settings = replace(CLASSIC, baseline="none")
    results = prove_rates(load_program(), (100, 999), settings, settings, lambda _: None)
    bandpass = next(one for one in results if one.name.endswith("bandpass"))
    assert (bandpass.fully_proved, bandpass.tightest_at, bandpass.faults) == (2, 999, [])


@pytest.mark.long
def test_everything_passes_at_the_five_rates():
    result = audit()
    assert result.faults == []
    for fs in RATES:
        audited = {one.name for one in result.stages + result.methods if one.fs == fs}
        assert all(f"{name} at {fs} Hz" in str(result.refused) for name in METHODS - audited)
    linear = [one for one in result.stages if one.response]
    assert all(one.bit_true and one.bound_reached > 0.9 for one in linear)
    assert all(one.display.worst_uv <= 2 and one.display.sqnr_db >= 60 for one in result.signals)


@pytest.mark.long
def test_mit_bih_passes(data, whole):
    paths = sorted((data / "mitdb").glob("*.hea"))[:: 1 if whole else 12]
    result = audit(
        (Subject(p.stem, read_record(p).signal()) for p in paths), chosen_only=True, trace=2
    )
    assert result.faults == []
    assert len(result.signals) == (48 if whole else 4)
    assert all(one.display.worst_uv <= 2 and one.display.sqnr_db >= 60 for one in result.signals)
