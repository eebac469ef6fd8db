from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb

from embecg_lab.errors import InputError
from embecg_lab.records import (
    Annotations,
    Record,
    check_not_input,
    read_annotations,
    read_leads,
    read_record,
    write_annotations,
    write_record,
)
from embecg_lab.signal import Signal, Span

NAN = np.nan
BEATS = {
    "r": [100, 300, 2600],
    "p_on": [50, NAN, 2550],
    "p_peak": [60, NAN, 2560],
    "p_off": [90, NAN, 2570],
    "qrs_on": [90, 285, NAN],
    "qrs_off": [112, 320, 2610],
    "t_on": [112, NAN, 2630],
    "t_peak": [170, 370, 2660],
    "t_off": [190, 390, 2690],
    "label": list(b"NVS"),
}
BEATS = {name: np.array(column, float) for name, column in BEATS.items()}


def full_range(gaps=((0, 3), (700, 1400), (2770, 2777))):
    counts = np.random.default_rng(1).integers(-(2**23), 2**23, 2777, dtype=np.int32)
    counts[10:12] = -(2**23), 2**23 - 1
    for start, stop in gaps:
        counts[start:stop] = 0
    return Signal(counts, 250, gaps)


@pytest.mark.parametrize("name", ["x", "x.edf", "x.bdf"])
@pytest.mark.parametrize("gain", [1, 6, 12])
def test_counts_gaps_facts_and_beats_come_back_exactly(tmp_path, name, gain):
    signals = [full_range(), full_range(((5, 6),))]
    facts = {"age": "40", "medication": "none at all", "settings": '{"mains": 60}'}
    leads = [
        replace(Record.from_signal("x", lead, signal, gain), facts=facts)
        for lead, signal in zip(("I", "II"), signals, strict=True)
    ]
    spans = [Span(700, 1400, "gap")]
    path = write_record(tmp_path / name, leads, Annotations.of_beats(BEATS, 250, spans))

    for record, signal in zip(read_leads(path), signals, strict=True):
        assert np.array_equal(record.signal().counts, signal.counts)
        assert (record.signal().gaps, record.gain, record.fs) == (signal.gaps, gain, 250)
        assert record.facts == facts
    annotations = read_annotations(path)
    for field, column in BEATS.items():
        np.testing.assert_array_equal(annotations.beats()[field], column)
    assert [note for note in annotations.notes if note] == ["gap", "end of gap"]


def test_other_programs_read_millivolts(tmp_path, excerpt):
    record = Record.from_signal("x", "ECG", excerpt.head(10))
    write_record(tmp_path / "x", [record])
    write_record(tmp_path / "x.edf", [record])
    assert np.allclose(wfdb.rdrecord(tmp_path / "x").p_signal[:, 0], record.millivolts, atol=1e-9)
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert edf.reserved == "EDF+C"
    assert np.allclose(edf.signals[0].data, record.millivolts, atol=3e-4)


@pytest.mark.parametrize("fs", [128.5, 360, 499.87, 1024])
def test_edf_keeps_any_rate(tmp_path, fs):
    path = write_record(tmp_path / "x.edf", [Record("x", "ECG", fs, np.sin(np.arange(7001)))])
    record = read_record(path)
    assert record.fs == pytest.approx(fs, rel=1e-6)
    assert len(record.millivolts) == 7001


def test_edf_version_1_is_pinned_and_a_newer_one_refused(tmp_path):
    path = write_record(tmp_path / "x.edf", [Record.from_signal("x", "ECG", full_range())])
    transducers = [signal.transducer_type for signal in edfio.read_edf(path).signals]
    assert transducers == ["embecg 1 gain 6 zero 0 step 256 ADS1292", "embecg low bits"]
    path.write_bytes(path.read_bytes().replace(b"embecg 1", b"embecg 2"))
    with pytest.raises(InputError, match="newer embecg"):
        read_record(path)


def test_no_beats_make_a_valid_annotation_file(tmp_path):
    write_annotations(Annotations.of_beats({"r": np.empty(0)}, 250), tmp_path / "a b.embecg")
    assert len(wfdb.rdann(str(tmp_path / "a b"), "embecg").sample) == 0


def test_an_output_is_refused_over_any_file_of_an_input(tmp_path):
    write_record(tmp_path / "x", [Record.from_signal("x", "ECG", full_range())])
    check_not_input(tmp_path / "y", [tmp_path / "x"])
    for name in ("x", "x.hea", "x.dat"):
        with pytest.raises(InputError, match="would overwrite"):
            check_not_input(tmp_path / name, [tmp_path / "x"])


@pytest.mark.parametrize("gain", [1, 2, 3, 4, 6, 8, 12])
def test_float32_holds_the_largest_counts_at_every_gain(gain):
    top = np.arange(2**23 - 300_000, 2**23, dtype=np.int32)
    signal = Signal(np.concatenate([top, -1 - top]), 250, ((65_000, 140_000),))
    record = Record.from_signal("x", "ECG", signal, gain)
    back = replace(record, millivolts=record.millivolts.astype(np.float32)).signal()
    assert back.gaps == signal.gaps
    assert np.array_equal(back.counts[140_000:], signal.counts[140_000:])
