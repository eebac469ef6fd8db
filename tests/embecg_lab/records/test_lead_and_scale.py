"""What the samples tell where the file does not: which channel is the ECG, and its likely scale."""

import numpy as np
import pytest

from embecg_lab.analysis import analyze
from embecg_lab.errors import InputError
from embecg_lab.records import ReadOptions, read_record

N = np.arange(3000)
NOISE = np.random.default_rng(0).normal(size=3000)
NO_ECG = {
    "digital": N % 200 < 5,
    "trigger": 5 * (N % 200 < 5) + NOISE / 100,
    "breath": np.sin(N / 150) + NOISE / 100,
    "pulse": np.sin(N / 32) + np.sin(N / 16) / 2,
    "hum": np.sin(N * 2 * np.pi / 5.01),
    "noise": NOISE,
    "steps": N // 210 % 9 + 60,
    "flat": 0 * N,
}


@pytest.fixture
def table(saved):
    def save(**columns):
        rows = np.column_stack([N / 250, *columns.values()])
        lines = [",".join(["time", *columns]), *(",".join(map(str, row)) for row in rows.tolist())]
        return saved("\n".join(lines) + "\n")

    return save


@pytest.mark.parametrize("other", NO_ECG)
def test_the_channel_with_beats_is_taken(other, clean, table):
    path = table(a=NO_ECG[other], b=-clean, c=clean)
    assert read_record(path, ReadOptions(units="mV")).lead == "b"


def test_a_misleading_name_yields_only_to_beats(clean, table):
    path = table(lo=NO_ECG["digital"], heartrate=clean)
    assert read_record(path, ReadOptions(units="mV")).lead == "heartrate"
    with pytest.raises(InputError, match="give --units mV"):
        read_record(table(heartrate=clean))
    with pytest.raises(InputError, match="no channel looks like an ECG"):
        read_record(table(heartrate=NO_ECG["steps"], eeg=NOISE), ReadOptions(units="mV"))


@pytest.mark.parametrize("name", ["ECG_Rate", "ecg_sample_index"])
def test_what_is_only_derived_from_an_ecg_is_no_lead(name, clean, table):
    assert read_record(table(**{name: NO_ECG["steps"], "ECG_Raw_mV": clean})).lead == "ECG_Raw"


@pytest.mark.parametrize("word", ["Derivação", "Derivazione", "Afleiding", "Einthoven"])
def test_lead_ii_is_known_in_other_languages(word, clean, table):
    path = table(**{f"{word} I (mV)": clean, f"{word} II (mV)": clean})
    assert read_record(path).lead == f"{word} II"


def test_an_idle_lead_is_passed_over_or_else_draws_no_warning(clean, table, fastest, caplog):
    analyze(table(ECG1_mV=clean, ECG2_mV=NOISE / 500), target=fastest, modules=["qt-dispersion"])
    assert not caplog.text
    assert read_record(table(ECG1_mV=NOISE / 500, ECG2_mV=clean)).lead == "ECG2"
    assert "ECG1 is idle: took ECG2" in caplog.text
    assert read_record(table(ECG1_mV=clean / 999, ECG2_mV=clean / 999)).lead == "ECG1"
    assert "check --units" in caplog.text


@pytest.mark.parametrize(
    ("scale", "zero", "flag"),
    [
        (200, 512, "--counts-per-mv 200,"),
        (1000, 2048, "--counts-per-mv 1000,"),
        (100, 0, "--counts-per-mv 100,"),
        (1000, 0, "--units uV,"),
        (20800, 0, "--units counts if"),
    ],
)
def test_the_prompt_for_a_unit_leads_with_what_fits(scale, zero, flag, clean, table):
    beats = np.tile(clean[:500] * 1.5 / np.ptp(clean[:500]), 6)
    with pytest.raises(InputError, match=f"does not state its unit: give {flag}"):
        read_record(table(ecg=np.rint(beats * scale + zero)))


def test_a_small_converter_read_as_an_ads1292_draws_a_warning(clean, table, caplog):
    read_record(table(ecg=np.rint(clean * 1000 + 2048)), ReadOptions(units="counts"))
    assert "is for an ADS1292: give --counts-per-mv 1" in caplog.text
