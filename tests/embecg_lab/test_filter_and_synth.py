import json

import numpy as np
import pytest
from scipy import signal

from embecg_lab.cli import main
from embecg_lab.filtering.methods import method_kinds
from embecg_lab.records import lead_names, read_annotations, read_record
from embecg_ref.generator import Rhythm, generate

CLEAN = generate(12, rhythm=Rhythm(variability_ms=30))


def embecg(*arguments):
    return main([str(argument) for argument in arguments])


def synth(folder, *flags):
    assert embecg("synth", "--out-dir", folder, "--seconds", 12, *flags) == 0
    return folder / "synth"


def compared(capsys, *arguments):
    capsys.readouterr()
    assert embecg("filter", "--compare", "--json", *arguments) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    return {(row["method"], row["input_snr_db"]): row for row in results}


@pytest.mark.parametrize(("form", "suffix"), [("wfdb", ""), ("edf", ".edf")])
def test_synth_writes_the_record_and_its_marks(tmp_path, form, suffix):
    record = f"{synth(tmp_path, '--format', form)}{suffix}"
    assert read_record(record).millivolts == pytest.approx(CLEAN.millivolts, abs=1e-4)
    marks = read_annotations(record).beats()
    table = np.genfromtxt(tmp_path / "synth-truth.csv", delimiter=",", names=True)
    for name in ("r", "p_on", "qrs_off", "t_off"):
        assert marks[name].tolist() == table[name].tolist() == CLEAN.marks[name].tolist()


def test_synth_marks_rhythm_and_lead_off(tmp_path):
    flags = ("--af", "4:8", "--lead-off", "10:", "--pattern", "NV", "--respiration-depth", 0.1)
    record = synth(tmp_path, *flags)
    marks = read_annotations(record)
    notes = [(at, note) for at, note in zip(marks.samples, marks.notes, strict=True) if note]
    assert notes[:4] == [(0, "(N"), (1000, "(AFIB"), (2000, "(N"), (2500, "railed")]
    assert bytes(marks.beats()["label"][:4].astype(np.uint8)) == b"NVNV"
    assert lead_names(record) == ["ECG", "RESP"]


def test_version_1_shape_files(tmp_path, capsys):
    path = tmp_path / "shape.json"
    path.write_text(
        '{"version": 1, "qrs": [[40, -2], [80, 0]], "p": null, "t": [200, 300, 400, 1]}'
    )
    millivolts = read_record(synth(tmp_path, "--shape", path)).millivolts
    assert (millivolts.min(), millivolts.max()) == pytest.approx((-2, 1), abs=0.01)
    for text, complaint in (('{"version": 2}', "version 2"), ('{"u": 1}', "qrs, p"), ("[", "json")):
        path.write_text(text)
        assert embecg("synth", "--out-dir", tmp_path, "--shape", path) == 2
        assert complaint in capsys.readouterr().err


def test_filter_takes_out_hum_and_drift_without_delay(tmp_path):
    record = synth(tmp_path, "--hum-mv", 0.5, "--hum-hz", 60.5, "--drift-mv", 1)
    flags = ("--method", "tracking", "--method", "median", "--mains", 60, "--plot")
    assert embecg("filter", record, "--out-dir", tmp_path, *flags) == 0
    error = read_record(f"{record}-filtered").millivolts - CLEAN.clean
    assert error[750:-750].std() < 0.02
    assert (tmp_path / "synth-filtered.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", method_kinds())
def test_every_method_keeps_length_and_gaps(tmp_path, method):
    millivolts = CLEAN.clean[:1000].copy()
    millivolts[[0, 300, *range(500, 600), 601]] = np.nan
    np.save(tmp_path / "my ecg.npy", millivolts)
    flags = ("--fs", 250, "--units", "mV", "--target", "reference", "--out-dir", tmp_path)
    assert embecg("filter", tmp_path / "my ecg.npy", "--method", method, *flags) == 0
    output = read_record(tmp_path / "my_ecg-filtered").millivolts
    assert np.array_equal(np.isnan(output), np.isnan(millivolts))
    assert np.nanmax(np.abs(output - millivolts)) > 0 or method == "tracking"


@pytest.mark.parametrize("form", ["npy", "txt"])
def test_a_design_is_quantised_audited_and_used(tmp_path, capsys, form):
    sos, record = signal.butter(2, 30, fs=250, output="sos"), synth(tmp_path)
    (np.save if form == "npy" else np.savetxt)(tmp_path / f"low.{form}", sos)
    assert (
        embecg("filter", "--design", tmp_path / f"low.{form}", "--fs", 250, "--out-dir", tmp_path)
        == 0
    )
    assert "PASS" in capsys.readouterr().out
    assert embecg("filter", record, "--method", tmp_path / "low.json", "--out-dir", tmp_path) == 0
    delay = json.loads((tmp_path / "low.json").read_text())["delay"]
    output = read_record(f"{record}-filtered").millivolts
    assert output[:-delay] == pytest.approx(signal.sosfilt(sos, CLEAN.clean)[delay:], abs=1e-3)


def test_compare_measures_noise_and_distortion(tmp_path, capsys):
    methods = ("--method", "tracking", "--method", "hamming")
    rows = compared(
        capsys, synth(tmp_path), *methods, "--snr", "0,60", "--plot", "--out-dir", tmp_path
    )
    assert rows["none", 0]["output_snr_db"] == pytest.approx(0, abs=0.5)
    assert rows["none", 60]["onset_shift_ms"] == {"mean": 0, "sd": 0}
    assert rows["tracking", 0]["output_snr_db"] > 40
    assert rows["tracking", 0]["within_limit"] == rows["tracking", 0]["beats_found"] == 100
    smoothed = signal.convolve(CLEAN.clean, signal.firwin(43, 25, fs=250), "same")
    lost = 1000 * (CLEAN.clean - smoothed)[CLEAN.r].mean()
    assert rows["hamming", 60]["extreme_loss_uv"]["mean"] == pytest.approx(lost, abs=2)
    assert rows["hamming", 60]["within_limit"] == 0
    assert (tmp_path / "comparison.png").is_file()


@pytest.mark.parametrize(("noise", "method"), [("drift", "median"), ("muscle", "wavelet-wiener")])
def test_compare_on_other_noises(tmp_path, capsys, noise, method):
    rows = compared(capsys, synth(tmp_path), "--noise", noise, "--method", method, "--snr", 5)
    assert rows[method, 5]["output_snr_db"] > 12


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--method sharp", "no filter is called sharp"),
        ("--method lynn --mains 60", "multiple of 60"),
        ("--method hamming:width=3", "no such option"),
        ("--method hamming:3", "OPTION=VALUE"),
        ("--method wavelet:levels=99", "levels must"),
        ("--method wavelet --target cpython", "host only"),
        ("--method absent.json", "absent.json"),
        ("--compare --snr loud", "--snr takes"),
        ("--compare --seconds 2", "5 s or more"),
        ("--compare --noise pink", "pink"),
        ("--design taps.txt", "--fs"),
    ],
)
def test_bad_filter_flags_get_one_line(tmp_path, capsys, flags, complaint):
    assert embecg("filter", synth(tmp_path), "--out-dir", tmp_path / "out", *flags.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize("flags", ["--heart-rate 0", "--af 3", "--seconds nan", "--name a.b"])
def test_bad_synth_flags_get_one_line(tmp_path, capsys, flags):
    assert embecg("synth", "--out-dir", tmp_path, *flags.split()) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_integer_lynn_matches_float_on_ludb(data, capsys):
    flags = (*sorted(data.glob("ludb/*.hea")), "--lead", "v3", "--method", "lynn", "--snr", 10)
    integer, ideal = (
        compared(capsys, *flags, "--target", target)["lynn", 10]["output_snr_db"]
        for target in ("cpython", "reference")
    )
    assert integer == pytest.approx(ideal, abs=0.5)
    assert ideal == pytest.approx(39.7, abs=0.5)


@pytest.mark.long
def test_wiener_beats_thresholding_on_recorded_muscle_noise(data, capsys):
    methods = ("--method", "wavelet", "--method", "wavelet-wiener")
    flags = ("--lead", "v3", "--noise", data / "nstdb/ma", "--snr", "0,10,20,30", *methods)
    rows = compared(capsys, *sorted(data.glob("ludb/*.hea")), *flags)
    for snr in (0, 10, 20, 30):
        assert rows["wavelet-wiener", snr]["output_snr_db"] > rows["wavelet", snr]["output_snr_db"]
