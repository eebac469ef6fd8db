"""Each binary format against the clean samples, whole and damaged."""

import datetime
import json
import struct
import tracemalloc
import zlib
from dataclasses import asdict

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from embecg.beats import FIELDS
from embecg_lab.errors import InputError
from embecg_lab.records import ReadOptions, lead_names, read_leads, read_record
from embecg_lab.records.binary import edf as edf_format
from embecg_lab.settings import Settings

FLAGS = ReadOptions(fs=250, units="mV")


def edf_bytes(clean, tmp_path, wide=False):
    signal, file = (edfio.BdfSignal, edfio.Bdf) if wide else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(np.sin(np.arange(1200)), 100, label="EEG Fpz-Cz", physical_dimension="uV"),
        signal(clean * 1000, 250, label="EKG", physical_dimension="uV"),
    ]
    file(
        signals,
        patient=edfio.Patient(sex="F", birthdate=datetime.date(1960, 6, 2)),
        recording=edfio.Recording(startdate=datetime.date(2020, 6, 1)),
        annotations=[edfio.EdfAnnotation(0, None, "lights off")],
    ).write(tmp_path / "made")
    return (tmp_path / "made").read_bytes()


def gdf_bytes(clean, version=2.2, kind=3):
    """Respiration at 25 Hz and the ECG in microvolts, in data records of 2 s."""
    old = version < 1.9
    fixed = bytearray(256)
    fixed[:8] = f"GDF {version:.2f}".encode()
    struct.pack_into("<q" if old else "<H", fixed, 184, 768 if old else 3)
    struct.pack_into("<qIII", fixed, 236, len(clean) // 500, 2, 1, 2)
    if version >= 2.21:
        struct.pack_into("<d", fixed, 244, 2)
    if old:
        fixed[168:184] = b"2020060112000000"
    else:
        fixed[87] = 1
        struct.pack_into("<QQ", fixed, 168, 738_000 << 32, (738_000 - 15_000) << 32)
    variable = struct.pack("16s16s160x", b"Resp", b"ECG")
    variable += struct.pack("8s8s", b"", b"uV") if old else struct.pack("<12x2H", 512, 4275)
    variable += struct.pack("<4d", -1, -10_000, 1, 10_000)
    variable += struct.pack("<4q" if old else "<4d", -1, -20_000, 1, 20_000)
    variable += struct.pack("<160x4I64x", 50, 500, 3, kind)
    digital = np.rint(np.nan_to_num(clean, nan=16) * 2000)
    stored = digital.astype({3: "<i2", 16: "<f4", 279: "<i4"}[kind]).view(np.uint8)
    stored = stored.reshape(len(clean), -1)[:, : 3 if kind == 279 else None]
    records = stored.reshape(len(clean) // 500, -1)
    return bytes(fixed) + variable + np.pad(records, ((0, 0), (100, 0))).tobytes()


def frames_of(counts):
    words = [(0xC06000, 7, count % 2**24) for count in counts.tolist()]
    return [b"".join(word.to_bytes(3) for word in frame) for frame in words]


def log_bytes(counts, lost=()):
    hello = {"fs": 250, "channel": 2, "gains": [4, 12], "fields": FIELDS, "samples": True}
    payloads = [json.dumps(hello | {"pipeline": asdict(Settings(gain=12))}).encode()]
    for first in range(0, len(counts), 25):
        pairs = [(7, count % 2**24) for count in counts[first : first + 25].tolist()]
        samples = b"".join(word.to_bytes(3, "little") for pair in pairs for word in pair)
        payloads.append(struct.pack("<IB", first, 0) + samples)
    bodies = [
        b"\xec\x47" + struct.pack("<BBIH", 1, min(number, 1), number, len(payload)) + payload
        for number, payload in enumerate(payloads)
        if number not in lost
    ]
    return b"".join(body + struct.pack("<I", zlib.crc32(body)) for body in bodies)


@pytest.fixture
def counts(clean):
    return (clean * 20011).astype(int) - 7_000_001


@pytest.mark.parametrize("name", ["x.edf", "x.bdf", "X.EDF", "x.rec"])
def test_edf_and_bdf(name, clean, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(edf_format, "BLOCK", 1000)
    record = read_record(saved(edf_bytes(clean, tmp_path, name == "x.bdf"), name))
    assert (record.lead, record.fs, record.facts) == ("EKG", 250, {"sex": "F", "age": "59"})
    np.testing.assert_allclose(record.millivolts, clean, atol=1e-4)


def test_a_pause_in_discontinuous_edf_is_a_gap(clean, saved, tmp_path):
    content = edf_bytes(clean, tmp_path).replace(b"EDF+C", b"EDF+D")
    content = content.replace(b"+11\x14\x14", b"+21\x14\x14").replace(
        b"+10\x14\x14", b"+20\x14\x14"
    )
    record = read_record(saved(content, "x.edf"))
    assert record.signal().gaps == ((2500, 5000),)
    np.testing.assert_allclose(record.millivolts[5000:], clean[2500:], atol=1e-4)
    with pytest.raises(InputError, match="overlap"):
        read_record(saved(content.replace(b"+21\x14\x14", b"+20\x14\x14"), "x.edf"))


def test_an_edf_that_was_never_closed_is_read_to_its_last_whole_record(clean, saved, tmp_path):
    content = edf_bytes(clean, tmp_path)
    path = saved(content[:236] + b"-1      " + content[244:-9], "x.edf")
    assert len(read_record(path).millivolts) == 2750


@pytest.mark.parametrize("version", [1.25, 2.2, 2.51])
@pytest.mark.parametrize("kind", [3, 16, 279])
def test_gdf(version, kind, clean, saved):
    expected = clean.copy()
    expected[40:60] = np.nan if kind != 16 else 0
    record = read_record(saved(gdf_bytes(expected, version, kind), "x.gdf"))
    assert (record.lead, record.fs) == ("ECG", 250)
    assert record.facts == ({"age": "41", "sex": "M"} if version > 2 else {})
    np.testing.assert_allclose(record.millivolts, expected, atol=1e-6)


ARRAYS = {
    "vector": lambda x: x,
    "column": lambda x: x[:, None].astype(">f4"),
    "leads in rows": lambda x: np.stack([x, -x]),
    "leads in columns": lambda x: np.asfortranarray(np.stack([x, -x], axis=1)),
    "with time": lambda x: np.stack([np.arange(len(x)) / 250, x], axis=1),
}


@pytest.mark.parametrize("shape", ARRAYS)
def test_arrays(shape, clean, tmp_path):
    array = ARRAYS[shape](clean)
    np.save(tmp_path / "x.npy", array)
    np.testing.assert_allclose(read_record(tmp_path / "x.npy", FLAGS).millivolts, clean, atol=1e-6)


@pytest.mark.parametrize("how", [{"do_compression": True}, {"format": "4"}])
def test_matlab(how, clean, tmp_path):
    savemat(tmp_path / "x.mat", {"val": np.stack([clean, -clean])}, **how)
    np.testing.assert_allclose(read_record(tmp_path / "x.mat", FLAGS).millivolts, clean, atol=1e-6)


def test_a_matlab_file_that_crashes_scipy_is_refused(files, saved):
    content = bytearray(files["mat"])
    content[176] = 0  # the type of the samples
    with pytest.raises(InputError, match="damaged"):
        read_record(saved(bytes(content), "x.mat"), FLAGS)


def test_arrays_that_state_their_rate_and_unit(clean, tmp_path):
    time, microvolts = np.arange(len(clean)) / 250, clean * 1000
    np.save(tmp_path / "a.npy", np.rec.fromarrays([time, microvolts], names="time,ecg_uV"))
    np.savez(tmp_path / "b.npz", ecg=microvolts, fs=250, units="uV", peaks=[3, 5])
    savemat(tmp_path / "c.mat", {"rec": {"t": time, "ECG": microvolts, "unit": "uV"}})
    biopac = {"labels": ["RSP", "ECG"], "units": ["Volts", "mV"], "isi": 4, "isi_units": "ms"}
    savemat(tmp_path / "d.mat", {"data": np.stack([-clean, clean], axis=1), **biopac})
    for name in ("a.npy", "b.npz", "c.mat", "d.mat"):
        record = read_record(tmp_path / name)
        assert record.fs == 250
        np.testing.assert_allclose(record.millivolts, clean, atol=1e-6)


@pytest.mark.parametrize(
    ("array", "complaint"),
    [
        (np.zeros(9), "--fs HZ and --units"),
        (np.zeros((9, 9, 9)), "not samples by leads"),
        (np.zeros(9, complex), "no array of real numbers"),
        (np.zeros(0), "no array of real numbers"),
        (np.array([{}, {}]), "not a NumPy file of numbers"),
    ],
)
def test_arrays_that_are_no_recording(array, complaint, tmp_path):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=complaint):
        read_record(tmp_path / "x.npy")


def test_raw_frames_pass_bit_for_bit(counts, saved):
    counts = np.tile(counts, 20)[:50_002]
    path = saved(b"".join(frames_of(counts)), "x.bin")
    assert np.array_equal(read_record(path, ReadOptions(fs=250)).signal().counts, counts)
    assert lead_names(path) == ["ch1", "ch2"]
    with pytest.raises(InputError, match=r"give --fs HZ$"):
        read_record(path)


def test_lost_and_slipped_frames_keep_their_place(counts, saved):
    frames = frames_of(counts)
    frames[0] = frames[0][4:]
    frames[100:110] = [bytes(9)] * 10
    frames[200] += b"\x55"
    frames[300] = frames[300][:5]
    signal = read_record(saved(b"".join(frames), "x.bin"), ReadOptions(fs=250)).signal()
    assert signal.gaps == ((0, 1), (100, 110), (200, 201), (300, 302))
    assert np.array_equal(signal.counts[302:], counts[302:])


@pytest.mark.parametrize("name", ["x.ecglog", "LOG1"])
def test_a_boards_log_gives_its_counts_at_its_gain(name, counts, saved):
    path = saved(log_bytes(counts, lost=[3])[:-5], name)
    record = read_record(path)
    assert (record.lead, record.fs, record.gain) == ("ch2", 250, 12)
    assert record.signal().gaps == ((50, 75),)
    assert np.array_equal(record.signal().counts[75:], counts[75:-25])
    assert [lead.gain for lead in read_leads(path)] == [4, 12]


@pytest.fixture
def files(clean, counts, tmp_path):
    np.save(tmp_path / "made.npy", clean)
    np.savez_compressed(tmp_path / "made.npz", ecg=clean)
    savemat(tmp_path / "made.mat", {"ecg": clean})
    return {
        "edf": edf_bytes(clean, tmp_path),
        "bdf": edf_bytes(clean, tmp_path, wide=True),
        "gdf": gdf_bytes(clean),
        **{kind: (tmp_path / f"made.{kind}").read_bytes() for kind in ("npy", "npz", "mat")},
        "bin": b"".join(frames_of(counts)),
        "ecglog": log_bytes(counts),
    }


@pytest.mark.parametrize("kind", ["edf", "bdf", "gdf", "npy", "npz", "mat"])
def test_a_truncated_file_is_refused(kind, files, saved):
    for size in (0, 1, 100, 300, len(files[kind]) // 2, len(files[kind]) - 1):
        with pytest.raises(InputError, match=r"cut short|empty|not begin|no array|no rows"):
            read_record(saved(files[kind][:size], f"x.{kind}"), FLAGS)


@pytest.mark.parametrize(
    ("kind", "at", "lie"),
    [
        ("edf", 236, b"99999999"),
        ("edf", 252, b"9999"),
        ("edf", 256 + 216 * 3, b"99999999"),
        ("gdf", 236, struct.pack("<q", 2**50)),
        ("gdf", 256 + 216 * 2, struct.pack("<I", 2**32 - 1)),
        ("npy", 60, b"(9000000000,)}"),
    ],
)
def test_a_header_that_lies_costs_no_memory(kind, at, lie, files, saved):
    path = saved(files[kind][:at] + lie + files[kind][at + len(lie) :], f"x.{kind}")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="cut short"):
            read_record(path, FLAGS)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["edf", "bdf", "gdf", "npy", "npz", "bin", "ecglog"])
def test_a_damaged_header_is_read_or_refused_without_a_traceback(kind, files, saved):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(60):
        content = np.frombuffer(files[kind], np.uint8).copy()
        content[rng.integers(0, 1100, 4)] = rng.choice(list(b"\0\xff-9 .e\x80"), 4)
        try:
            read_record(saved(content.tobytes(), f"x.{kind}"), FLAGS)
            outcomes.add("read")
        except InputError as error:
            outcomes.add(str(error).count("\n"))
    assert outcomes <= {"read", 0}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"PK\x03\x04" + bytes(99), "save it as CSV"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
        (np.random.default_rng(0).bytes(9000), "neither text nor a known format"),
        (bytes(9000), "neither text nor a known format"),
    ],
    ids=["workbook", "v7.3", "noise", "zeros"],
)
def test_other_files_are_named_for_what_they_are(content, complaint, saved):
    with pytest.raises(InputError, match=complaint):
        read_record(saved(content, "x.any"), FLAGS)
