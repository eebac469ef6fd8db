import io
from pathlib import Path

import numpy as np
import pytest
import wfdb

from embecg_lab.errors import InputError
from embecg_lab.records import (
    ReadOptions,
    lead_names,
    read_annotations,
    read_leads,
    read_record,
)
from embecg_lab.records.binary import wfdb as wfdb_format

INVALID = {"80": -128, "508": -128, "212": -2048, "16": -32768, "516": -32768, "24": -(2**23)}
INVALID |= {"524": -(2**23), "32": -(2**31)}


@pytest.fixture
def digital(clean):
    return np.rint(clean * 40).astype(int)


def write(folder, name, digital, fmt="16", units="mV", gain=40, names=("II",)):
    each = len(names)
    wfdb.wrsamp(
        name,
        250,
        [units] * each,
        list(names),
        d_signal=np.column_stack([digital] * each),
        fmt=[fmt] * each,
        adc_gain=[gain] * each,
        baseline=[0] * each,
        write_dir=str(folder),
    )
    return folder / name


@pytest.mark.parametrize("fmt", INVALID)
def test_formats_and_invalid_samples(fmt, digital, tmp_path, monkeypatch):
    monkeypatch.setattr(wfdb_format, "BLOCK", 701)
    expected = digital / 40
    digital[1400:1410], expected[1400:1410] = INVALID[fmt], np.nan
    record = read_record(write(tmp_path, "x", digital, fmt))
    np.testing.assert_allclose(record.millivolts, expected, atol=1e-6)


def packed(fmt, digital):
    """The formats that wfdb reads but cannot write."""
    if fmt in ("310", "311"):
        a, b, c = (digital.reshape(-1, 3) & 1023).T
        if fmt == "311":
            return (a | b << 10 | c << 20).astype("<u4")
        return (a << 1 | (c & 31) << 11 | b << 17 | (c >> 5) << 27).astype("<u4")
    if fmt == "8":
        return np.diff(digital, prepend=digital[0]).astype("i1")
    return digital.astype(">i2") if fmt == "61" else (digital + 32768).astype("<u2")


@pytest.mark.parametrize("fmt", ["8", "61", "160", "310", "311"])
@pytest.mark.parametrize("length", ["3000", ""])
def test_older_formats(fmt, length, digital, saved, monkeypatch):
    monkeypatch.setattr(wfdb_format, "BLOCK", 701)
    saved(packed(fmt, digital).tobytes(), "x.dat")
    path = saved(f"x 1 250 {length}\nx.dat {fmt} 40 10 0 {digital[0]} 0 0 ECG\n", "x.hea")
    np.testing.assert_allclose(read_record(path).millivolts, digital / 40, atol=1e-6)


def test_a_lead_sampled_twice_a_frame_keeps_its_own_rate(digital, saved):
    saved(np.pad(digital.reshape(-1, 2), ((0, 0), (1, 0))).astype("<i2").tobytes(), "x.dat")
    signals = "x.dat 16 1/mmHg 16 0 0 0 0 ABP\nx.dat 16x2 40 16 0 0 0 0 V\n"
    record = read_record(saved(f"x 2 125 1500\n{signals}", "x.hea"))
    assert (record.lead, record.fs) == ("V", 250)
    np.testing.assert_allclose(record.millivolts, digital / 40, atol=1e-6)
    with pytest.raises(InputError, match="mmHg, which is no voltage"):
        read_record(saved(f"x 2 125 1500\n{signals}", "x.hea"), ReadOptions(lead=0)).signal()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1"])
def test_the_micro_sign_is_not_lost(encoding, digital, saved):
    saved(digital.astype("<i2").tobytes(), "x.dat")
    header = "x 1 250 3000\r\nx.dat 16 0.04/µV 16 0 0 0 0 ECG\r\n".encode(encoding)
    np.testing.assert_allclose(read_record(saved(header, "x.hea")).millivolts, digital / 40, 1e-6)


def test_segments_with_their_own_signals_and_units(digital, tmp_path, saved):
    write(tmp_path, "a", digital[:1000], names=("V", "II"))
    write(tmp_path, "b", digital[1100:1200], names=("V",))
    write(tmp_path, "c", digital[1200:], units="uV", gain=0.04)
    saved("layout 2 250 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mV 16 0 0 0 0 V\n", "layout.hea")
    path = saved("x/5 2 250 3000\nlayout 0\na 1000\n~ 100\nb 100\nc 1800\n", "x.hea")
    expected = digital / 40
    expected[1000:1200] = np.nan
    np.testing.assert_allclose(read_record(path).millivolts, expected, atol=1e-6)
    fixed = read_record(saved("y/2 1 250 3600\nc 1800\nc 1800\n", "y.hea"))
    np.testing.assert_allclose(fixed.millivolts, np.tile(digital[1200:] / 40, 2), atol=1e-6)
    with pytest.raises(InputError, match="claims"):
        read_record(saved("z/2 1 250 9000001800\nc 1800\n~ 9000000000\n", "z.hea"))


def test_a_record_is_named_by_its_stem_header_or_signal_file(digital, tmp_path):
    stem = write(tmp_path, "x", digital)
    assert {read_record(f"{stem}{end}").name for end in ("", ".hea", ".dat")} == {"x"}


@pytest.mark.parametrize(
    ("header", "complaint"),
    [
        ("x 1 250 3001\nx.dat 16", "holds 3000 of the header's 3001"),
        ("x 1 250 999999999999\nx.dat 16", "cut short"),
        ("x 1 250 3000\nx.dat 16x999999", "cut short"),
        ("x 1 250 3000\ny.dat 16", "y.dat is missing"),
        ("x 1 250 3000\nx.dat 17", "17 is not a WFDB signal format"),
        ("x 1 250 3000\nx.dat 516", "not FLAC"),
        ("x 2 250 3000\nx.dat 16", "names 2 signals"),
        ("x 1 250 3000", "names 1 signals"),
        ("x 1 0 3000\nx.dat 16", "--fs"),
        ("x 1 -360 3000\nx.dat 16", "not WFDB"),
        ("x 1 128,5 3000\nx.dat 16", "not WFDB"),
        ("x 1 250 3000\nx.dat 16 40,5/mV", "not WFDB"),
        ("x 0 250", "no signal"),
        ("# only this", "empty"),
    ],
)
def test_a_header_that_lies(header, complaint, digital, saved):
    saved(digital.astype("<i2").tobytes(), "x.dat")
    with pytest.raises(InputError, match=complaint):
        read_record(saved(header + "\n", "x.hea"))


def test_cut_annotations_are_refused(digital, tmp_path):
    stem = write(tmp_path, "x", digital)
    wfdb.wrann("x", "atr", np.array([5, 9]), ["N", "V"], write_dir=str(tmp_path))
    assert read_annotations(stem).beats()["r"].tolist() == [5, 9]
    Path(f"{stem}.atr").write_bytes(Path(f"{stem}.atr").read_bytes()[:-2])
    with pytest.raises(InputError, match="cut short"):
        read_annotations(stem)


@pytest.fixture
def physionet(monkeypatch, tmp_path):
    """A folder stands in for the site, beneath wfdb's own handling of addresses."""
    asked = []

    def serve(url, mode="r", *_, **__):
        asked.append(url)
        content = (tmp_path / url.rpartition("/")[2]).read_bytes()
        return io.BytesIO(content) if "b" in mode else io.StringIO(content.decode())

    monkeypatch.setattr("wfdb.io._url.openurl", serve)
    monkeypatch.setattr("wfdb.io.download.get_version", lambda _: "1.0.0")
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("left the stand-in"))
    monkeypatch.setattr("socket.getaddrinfo", lambda *_, **__: pytest.fail("left the stand-in"))
    return asked


def test_physionet(physionet, digital, tmp_path):
    write(tmp_path, "100", digital)
    wfdb.wrann("100", "atr", np.array([5]), ["N"], fs=250, write_dir=str(tmp_path))
    record = read_record("physionet:mitdb/100")
    np.testing.assert_allclose(record.millivolts, digital / 40, atol=1e-6)
    assert record.name == "100"
    assert physionet[0] == "https://physionet.org/files/mitdb/1.0.0/100.hea"
    assert read_annotations("physionet:mitdb/100").symbols == ["N"]
    with pytest.raises(InputError, match="cannot fetch the WFDB header from PhysioNet"):
        read_record("physionet:mitdb/999")
    with pytest.raises(InputError, match="physionet:DATABASE/RECORD"):
        read_record("physionet:100")


@pytest.mark.parametrize(
    ("record", "lead", "leads", "facts"),
    [
        ("mitdb/114", "V5", 2, {"age": "72", "sex": "F", "medication": "Digoxin"}),
        ("qtdb/sele0104", "D3", 2, {"age": "47", "sex": "M"}),
        ("ludb/1", "ii", 12, {"age": "51", "sex": "F"}),
        ("ptbdb/s0010_re", "ii", 15, {"age": "81", "sex": "F"}),
        ("bidmc/bidmc01", "II", 2, {}),
        ("cinc2017/A00001", "ECG", 1, {}),
        ("cpsc2021/data_0_1", "II", 2, {}),
    ],
)
def test_each_database(data, record, lead, leads, facts):
    found = read_record(data / record)
    assert (found.lead, len(read_leads(data / record))) == (lead, leads)
    assert facts.items() <= found.facts.items()


@pytest.mark.long
@pytest.mark.parametrize(
    "database", ["mitdb", "qtdb", "ludb", "ptbdb", "bidmc", "cinc2017", "cpsc2021", "nstdb"]
)
def test_every_record_reads_as_wfdb_reads_it(data, database):
    headers = sorted((data / database).glob("*.hea"))
    assert headers
    for header in headers:
        record = read_record(header)
        index = lead_names(header).index(record.lead)
        assert index == 0 or database not in ("mitdb", "qtdb")
        expected = wfdb.rdrecord(header.with_suffix(""), channels=[index]).p_signal[:, 0]
        np.testing.assert_array_equal(record.millivolts, expected.astype(np.float32))
