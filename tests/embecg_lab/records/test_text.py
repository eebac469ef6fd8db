"""Text as people save it must give the samples of the clean file, or say why not."""
# ruff: noqa: E501 - the table of forms reads best with one on a line

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embecg_lab.errors import InputError
from embecg_lab.records import ReadOptions, lead_names, read_leads, read_record
from embecg_lab.records.text import reader as text_reader

MV = {"fs": 250, "units": "mV"}
COUNTS = {"fs": 250, "units": "counts"}
MIDNIGHT = datetime(2025, 12, 31, 23, 59, 55)


def stamp(seconds, form="%H:%M:%S.%f"):
    return (MIDNIGHT + timedelta(seconds=round(seconds, 3))).strftime(form)[:-3]


def comma(text):
    return text.replace(".", ",")


# name: (what precedes the rows, row(i, t, v), flags that it needs)
FORMS = {
    "bare": ("", lambda i, t, v: f"{v}", MV),
    "header": ("time (s),ECG (mV)\n", lambda i, t, v: f"{t:.3f},{v}", {}),
    "semicolons": ("Zeit [s];EKG [mV]\n", lambda i, t, v: comma(f"{t:.3f};{v}"), {}),
    "tabs": ("t/ms\tecg_uV\n", lambda i, t, v: f"{4 * i}\t{v * 1000:.0f}", {}),
    "pipes": ("time | ECG in volts\n", lambda i, t, v: f"{t:.3f} | {v / 1000:.6e}", {}),
    "aligned": ("  Time (s)   ECG (mV)\n", lambda i, t, v: f"{t:10.3f} {v:10.3f}", {}),
    "aligned commas": ("", lambda i, t, v: comma(f"{t:10.3f} {v:10.3f}"), {"units": "mV"}),
    "savetxt": ("# time, ecg_mV\n", lambda i, t, v: f"{t:.18e} {v:.18e}", {}),
    "no header": ("", lambda i, t, v: f"{t:.3f},{v}", {"units": "mV"}),
    "no header, index": ("", lambda i, t, v: f"{i},{v}", MV),
    "one column, comma": ("", lambda i, t, v: comma(f"{v:.3f}"), MV),
    "one column, Russian": ("ЭКГ, мВ\n", lambda i, t, v: comma(f"{v}"), {"fs": 250}),
    "unit alone": ("mV\n", lambda i, t, v: f"{v}", {"fs": 250}),
    "quoted commas": ('"time","ECG (mV)"\n', lambda i, t, v: comma(f'"{t:.3f}"|"{v}"').replace("|", ","), {}),
    "sep line": ("sep=;\ntime;ECG [µV]\n", lambda i, t, v: f"{t:.3f};{v * 1000:.0f}", {}),
    "trailing separator": ("time,ECG (mV)\n", lambda i, t, v: f"{t:.3f},{v},", {}),
    "titles": (
        "Holter export,,\n2024-03-01\nAge,61\nSampling rate: 250 Hz\n,,\nResp,Lead II (mV),Note\n",
        lambda i, t, v: f"{i % 7},{v},{'a, b'.join(chr(34) * 2) if i % 99 == 0 else ''}",
        {},
    ),
    "watch": (
        "Name,A\nDate of Birth,1 Jan 1970\nSoftware Version,1.90\nSample Rate,250 hertz\n\n"
        "Lead,Lead I\nUnit,µV\n\n",
        lambda i, t, v: f"{v * 1000:.3f}",
        {},
    ),
    "rdsamp": (
        "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'\n",
        lambda i, t, v: f"'0:{t:06.3f}',{v},0.1",
        {},
    ),
    "sample number": ("'sample #','MLII','V5'\n", lambda i, t, v: f"{i},{v},0.1", MV),
    "pandas": (",0\n", lambda i, t, v: f"{i},{v}", MV),
    "R": ('"resp" "ecg"\n', lambda i, t, v: f'"{i + 1}" {i % 5} {v}', MV),
    "ISO": ("timestamp,ecg_mv\n", lambda i, t, v: f"{stamp(t, '%Y-%m-%dT%H:%M:%S.%f')}Z,{v}", {}),
    "local date": ("Time;ECG mV\n", lambda i, t, v: f"{stamp(t, '%d.%m.%Y %H:%M:%S,%f')};{v}", {}),
    "date column": ("Date,Time,II (mV)\n", lambda i, t, v: f"01/02/2024,{stamp(t)},{v}", {}),
    "epoch": ("timestamp,ecg (mV)\n", lambda i, t, v: f"{1.7e9 + t:.3f},{v}", {}),
    "epoch ns": ("timestamp [ns];ecg [uV]\n", lambda i, t, v: f"{6 * 10**17 + i * 4 * 10**6};{v * 1000:.0f}", {}),
    "micros wraps": ("micros,mV\n", lambda i, t, v: f"{(4000 * i - 5_000_000) % 2**32},{v}", {}),
    "counter wraps": ("seq,ecg\n", lambda i, t, v: f"{i % 256},{v}", MV),
    "thousands": ("ECG (nV)\n", lambda i, t, v: f'"{v * 1e6:,.0f}"', {"fs": 250}),
    "thousands, German": ("t;ECG (uV)\n", lambda i, t, v: comma(f"{t:.3f};{v * 1000:_.1f}").replace("_", "."), {}),
    "thousands, French": ("t;ECG (uV)\n", lambda i, t, v: f"{t:.3f};{v * 1000:_.0f}".replace("_", "\u202f"), {}),
    "full width": ("time,ECG \uff08mV\uff09\n", lambda i, t, v: f"{t:.3f},{v}".replace("1", "\uff11"), {}),
    "month name": ("when,ECG (mV)\n", lambda i, t, v: f"{stamp(t, '%d %b %Y %I:%M:%S.%f')} {'AM' if t >= 5 else 'PM'},{v}", {}),
    "true minus": ("", lambda i, t, v: f"{v}".replace("-", "\u2212"), MV),
    "unit in cells": ("", lambda i, t, v: f"{v} mV", {"fs": 250}),
    "serial monitor": ("", lambda i, t, v: f"{stamp(t)} -> {v}", {"units": "mV"}),
    "serial bursts": (
        f"{stamp(0)} -> rst:0x1 (POWERON_RESET)\n{stamp(0)} -> ECG (mV)\n",
        lambda i, t, v: f"{stamp(i // 9 * 0.036 + i // 9 * 7 % 11 / 1000)} -> {v}",
        {},
    ),
    "terminal log": ("", lambda i, t, v: f"[{stamp(t, '%Y-%m-%d %H:%M:%S.%f')}] 3,{v}", {"units": "mV", "lead": 1}),
    "plotter": ("", lambda i, t, v: f"resp:{i % 9},ecg:{v}", MV),
    "plotter, stamped": ("", lambda i, t, v: f"{stamp(t)} -> HR: 60 ECG: {v}", {"units": "mV"}),
}  # fmt: skip


def lines_of(form, clean):
    return [FORMS[form][1](i, i / 250, v) for i, v in enumerate(clean.tolist())]


def text_of(form, lines):
    return FORMS[form][0] + "\n".join(lines) + "\n"


def assert_reads(path, expected, fs=250, **flags):
    record = read_record(path, ReadOptions(fs=flags.pop("rate", None), **flags))
    assert record.fs == fs
    np.testing.assert_allclose(record.millivolts, expected, rtol=2e-7, atol=1e-9)


def assert_form_reads(path, form, expected):
    flags = dict(FORMS[form][2])
    assert_reads(path, expected, rate=flags.pop("fs", None), **flags)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_samples(form, clean, saved):
    assert_form_reads(saved(text_of(form, lines_of(form, clean))), form, clean)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, newline, clean, saved):
    text = text_of("sep line", lines_of("sep line", clean[:600])).replace("\n", newline)
    assert_reads(saved(text.encode(encoding)), clean[:600])


def test_a_cyrillic_code_page(clean, saved):
    form = "one column, Russian"
    assert_form_reads(saved(text_of(form, lines_of(form, clean)).encode("cp1251")), form, clean)


@pytest.mark.parametrize("form", ["bare", "header", "sample number", "serial monitor", "plotter"])
def test_empty_rows_comments_messages_and_a_footer_are_no_samples(form, clean, saved, monkeypatch):
    monkeypatch.setattr(text_reader, "CHARACTERS", 5000)
    lines = lines_of(form, clean)
    lines[2000:2000] = ["", " "]
    lines[1500:1500] = ["# moved the electrode"]
    lines[900:900] = ["Battery is low", *FORMS[form][0].splitlines()]
    assert_form_reads(saved("\n" + text_of(form, [*lines, "", "END", ""])), form, clean)


@pytest.mark.parametrize("mark", ["nan", "NA", '""', "!", "#N/A", "", "0.1-0.2", "error", "inf"])
@pytest.mark.parametrize("form", ["bare", "header", "titles"])
def test_a_missing_sample_keeps_its_place(form, mark, clean, saved):
    lines, expected = lines_of(form, clean), clean.copy()
    lines[1000:1100] = [FORMS[form][1](i, i / 250, mark) for i in range(1000, 1100)]
    expected[1000:1100] = np.nan
    assert_form_reads(saved(text_of(form, lines)), form, expected)


@pytest.mark.parametrize("mark", ["#DIV/0!", "about 0.2"])
@pytest.mark.parametrize("form", ["header", "unit alone"])
def test_a_garbled_first_row_is_not_taken_for_the_heading(form, mark, clean, saved):
    lines = [FORMS[form][1](0, 0, mark), *lines_of(form, clean)[1:]]
    assert_form_reads(saved(text_of(form, lines)), form, [np.nan, *clean[1:]])


def test_a_recording_may_open_with_missing_samples(clean, saved):
    expected = np.concatenate([np.full(4000, np.nan), clean])
    for form in ("bare", "header"):
        assert_form_reads(saved(text_of(form, lines_of(form, expected))), form, expected)


@pytest.mark.parametrize("form", ["header", "ISO", "sample number", "counter wraps", "epoch"])
def test_missing_rows_become_gaps(form, clean, saved):
    expected = clean.copy()
    expected[np.random.default_rng(0).integers(1, 2990, 300)] = expected[700:800] = np.nan
    lines = [line for line, v in zip(lines_of(form, clean), expected, strict=True) if v == v]
    assert_form_reads(saved(text_of(form, lines)), form, expected)


@pytest.mark.parametrize("fs", [128, 360, 500, 512, 800, 1000, 2000])
def test_times_rounded_to_milliseconds_give_the_rate_and_the_gap(fs, clean, saved):
    expected = np.tile(clean, 2)
    expected[2000:2300] = np.nan
    rows = [f"{i / fs:.3f},{v}\n" for i, v in enumerate(expected) if v == v]
    record = read_record(saved("time,ECG (mV)\n" + "".join(rows)))
    assert record.fs == fs
    assert np.isnan(record.millivolts).sum() == pytest.approx(300, abs=fs // 1001)


def test_a_rate_that_is_not_whole_is_kept(clean, saved):
    rows = [f"{i / 249.6:.6f},{v}\n" for i, v in enumerate(clean)]
    assert read_record(saved("time,mV\n" + "".join(rows))).fs == pytest.approx(249.6, rel=1e-6)


def test_a_stalled_monitor_loses_nothing_but_a_pause_is_a_gap(clean, saved):
    rng = np.random.default_rng(2)
    arrivals = np.maximum.accumulate(np.arange(3000) // 8 * 0.032 + rng.random(375).repeat(8) / 99)
    arrivals[500:650] = arrivals[650]
    rows = [f"{stamp(t)} -> {v}\n" for t, v in zip(arrivals, clean, strict=True)]
    assert_reads(saved("".join(rows)), clean, units="mV")
    record = read_record(saved("".join(rows[:1600] + rows[2000:])), ReadOptions(units="mV"))
    assert record.fs == 250
    # Arrival times tell a gap's length only as well as their jitter allows: 10 ms here.
    assert record.signal().gaps == ((1600, pytest.approx(2000, abs=2)),)


@pytest.mark.parametrize(("form", "cut"), [("serial monitor", 7), ("plotter", 9), ("no header", 7)])
def test_a_cut_first_line_does_not_shift_time(form, cut, clean, saved):
    text = text_of(form, lines_of(form, clean))[cut:]
    record = read_record(saved(text), ReadOptions(**FORMS[form][2]))
    assert np.isnan(record.millivolts[0])
    np.testing.assert_allclose(record.millivolts[1:], clean[1:], rtol=2e-7)


def test_numbers_cut_at_either_end_are_missing_and_not_spikes(clean, saved):
    counts = (clean * 20000).astype(int) + 3_456_789
    signal = read_record(saved("\n".join(map(str, counts))[3:-2]), ReadOptions(**COUNTS)).signal()
    assert signal.gaps == ((0, 1), (2999, 3000))
    assert np.array_equal(signal.counts[1:-1], counts[1:-1])


@pytest.mark.parametrize(
    "spell",
    [str, lambda c: str(c % 2**24), lambda c: str(c % 2**32), lambda c: f"0x{c % 2**24:06X}"],
)
@pytest.mark.parametrize("offset", [0, -8_000_000, 8_000_000])
def test_counts_pass_bit_for_bit_however_they_are_signed(spell, offset, clean, saved):
    counts = (clean * 20011).astype(int) + offset
    counts[100:104] = 2**23 - 1, -(2**23), 2**23 - 1, -(2**23)
    path = saved("\n".join(map(spell, counts.tolist())) + "\n")
    assert np.array_equal(read_record(path, ReadOptions(**COUNTS)).signal().counts, counts)


def test_counts_centred_on_half_the_range(clean, saved):
    counts = (clean * 20011).astype(int)
    path = saved("\n".join(map(str, counts + 2**23)) + "\n")
    assert np.array_equal(read_record(path, ReadOptions(**COUNTS)).signal().counts, counts)


@pytest.mark.parametrize("separator", [",", ", ", ";", " ", "\t"])
def test_a_lead_on_one_line(separator, clean, saved):
    assert_reads(saved(separator.join(map(str, clean))), clean, rate=250, units="mV")


def test_leads_are_counted_without_time_and_found_by_name(clean, saved):
    rows = [f"{i},{i / 250},{i % 3},{-v},{v}\n" for i, v in enumerate(clean)]
    path = saved("Age: 61\nSex,female\nn,time,PPG,ECG I (mV),ECG II (mV)\n" + "".join(rows))
    assert lead_names(path) == ["PPG", "ECG I", "ECG II"]
    assert [lead.lead for lead in read_leads(path)] == ["ECG I", "ECG II"]
    assert read_record(path).facts == {"age": "61", "sex": "F"}
    assert_reads(path, clean)
    assert_reads(path, -clean, lead="i")
    assert_reads(path, -clean, lead=1)


@pytest.mark.parametrize(
    ("text", "flags", "complaint"),
    [
        ("1\n2\n3\n", {}, "give --fs HZ and --units"),
        ("time,ECG\n0,1\n0.004,2\n", {}, "give --units"),
        ("time,ECG (mV)\n0,1\n1,2\n2,1\n", {}, "--fs"),
        ("fs=500\ntime,mV\n" + "".join(f"{i / 250},1\n" for i in range(99)), {}, "500 Hz.*250 Hz"),
        ("time,mV\n0.008,1\n0.012,2\n0.004,1\n", {}, "backwards at row 3"),
        ("time (s),mV\n0,1\n0.004,2\n0.008,1\n0.012,1\n1e9,1\n", {}, "claims"),
        ("12,345\n11,562\n13,101\n", MV, "decimal comma"),
        ("time,mV\n0,000,0,125\n0,004,-0,140\n0,008,-0,105\n", {}, "semicolons"),
        ("ECG\n1\n99999999\n", COUNTS, "no 24-bit count"),
        ("time,EEG (uV),SpO2\n0,1,2\n0.004,1,2\n", {}, "no channel looks like an ECG"),
        ("time,ECG (mV)\n", {}, "no rows of numbers"),
        ("<html><body>404 Not Found</body></html>", MV, "no rows of numbers"),
        ("0.0 mV\n", MV, "no rows of numbers"),
        ("", MV, "empty"),
        ("\n\n", MV, "no rows of numbers"),
        ("1\n" * 9000 + "x\n" * 9000, MV, "line 9001"),
        ("7" * 3_000_000, MV, "too long"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_known_is_asked_for(text, flags, complaint, saved):
    with pytest.raises(InputError, match=f"ecg.csv: .*{complaint}"):
        read_record(saved(text), ReadOptions(**flags))


def test_guesses_and_implausible_amplitudes_draw_a_warning(clean, saved, caplog):
    read_record(saved(text_of("header", lines_of("header", clean))))
    assert not caplog.text
    rows = [f"{4 * i},{v * 1000:.0f},0\n" for i, v in enumerate(clean)]
    read_record(saved("time,a,b\n" + "".join(rows)), ReadOptions(units="mV"))
    for words in ("took ms", "took a;", "implausible amplitude"):
        assert words in caplog.text


@given(st.lists(st.text('0123456789.,;:-"e \tmV#[]>', max_size=12), max_size=12))
def test_any_text_is_read_or_refused_in_one_line(tmp_path_factory, lines):
    path = tmp_path_factory.mktemp("text") / "ecg.txt"
    path.write_text("\n".join(lines))
    try:
        outcome = len(read_record(path, ReadOptions(**MV)).millivolts) > 0
    except InputError as error:
        outcome = "\n" not in str(error)
    assert outcome
