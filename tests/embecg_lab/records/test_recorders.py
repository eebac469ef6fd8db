"""Text in the layouts of known recorders gives the clean samples, with no flag."""

import json

import numpy as np
import pytest

from embecg_lab.errors import InputError
from embecg_lab.records import ReadOptions, lead_names, read_record
from embecg_lab.records.text import reader as text_reader


def text(*parts):
    return "".join(f"{line}\n" for part in parts for line in part)


def assert_holds(record, lead, expected, fs=250, within=1e-6):
    assert (record.lead, record.fs) == (lead, fs)
    np.testing.assert_allclose(record.millivolts, expected, rtol=0, atol=within)


@pytest.mark.parametrize(
    ("rate", "fs", "lead", "unit", "mark"),
    [
        ("Sample Rate,512.844 hertz", 512.844, "Lead,Lead I", "Unit,µV", "."),
        ("Messrate,511,562\u00a0Hertz", 511.562, "Ableitung,Ableitung I", "Einheit,µV", ","),
        ('Fréquence,"513,1 hertz"', 513.1, "Dérivation,Dérivation I", "Unité,µV", ","),
        ("Частота,512 герц", 512, "Отведение,Отведение I", "Единица,мкВ", ","),
        ("Messrate,499,348 Hz", 499.348, "Ableitung,Ableitung I", "Einheit,µV", ","),
        ("Frecuencia,256 hercios", 256, "Derivación,Derivación I", "Unidad,µV", ","),
        ("קצב,הרץ 512", 512, "חיבור,חיבור I", "יחידה,µV", "."),
        ("采样速率,512赫兹", 512, "导联,导联I", "单位,µV", "."),
    ],
)
def test_apple_watch_in_any_language(rate, fs, lead, unit, mark, clean, saved):
    titles = ["Name", 'Born,"1 Jan, 1990"', "Version,1.90", 'Device,"Watch6,1"', rate, "", ""]
    rows = [f"{v * 1000 + 0.125:.3f}".replace(".", mark) for v in clean]
    record = read_record(saved(text(titles, [lead, unit, ""], rows)))
    assert_holds(record, lead.split(",")[1], clean + 0.000125, fs)


@pytest.mark.parametrize("spelling", ["{};{}", '"{}","{}"', "{}.{},"])
def test_apple_watch_after_a_spreadsheet_and_with_a_stray_byte(spelling, clean, saved):
    titles = text(["Name,Zo?", "Messrate,512 Hertz", "Ableitung,Ableitung I", "Einheit,µV"])
    rows = text([spelling.format(*f"{v * 1000 + 0.5:.1f}".split(".")) for v in clean])
    path = saved((titles + rows).encode().replace(b"?", b"\xeb"))
    assert_holds(read_record(path), "Ableitung I", clean + 0.0005, 512)


def opensignals(devices, columns):
    header = json.dumps(
        {f"00:0{i}": {"sampling rate": 250, **one} for i, one in enumerate(devices)}
    )
    titles = ["# OpenSignals Text File Format. Version 1", f"# {header}", "# EndOfHeader"]
    return text(titles, ["".join(f"{v:g}\t" for v in row) for row in zip(*columns, strict=True)])


def bitalino(clean, sensors):
    n = np.arange(len(clean))
    device = {
        "device": "bitalino_rev",
        "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"],
        "sensor": sensors,
        "resolution": [4, 1, 1, 1, 1, 10, 10],
    }
    breath, ecg = np.rint(500 + 200 * np.sin(n / 150)), np.rint(512 + clean * 1024 / 3)
    return device, [n % 16, n % 200 < 5, 0 * n, 0 * n, 0 * n, breath, ecg]


def test_bitalino_has_its_sensors_scale_and_its_counter_shows_lost_rows(clean, saved):
    device, columns = bitalino(clean, ["PZT", "ECGBIT"])
    expected = clean.copy()
    expected[500:512] = np.nan
    path = saved(opensignals([device], [column[expected == expected] for column in columns]))
    assert_holds(read_record(path), "A2", expected, within=0.0015)
    assert lead_names(path) == ["I1", "I2", "O1", "O2", "A1", "A2"]
    raw = read_record(path, ReadOptions(lead=5, counts_per_mv=100))
    assert raw.millivolts[0] == pytest.approx(columns[-1][0] / 100)


def test_a_raw_input_is_found_by_its_beats_and_its_scale_is_asked_for(clean, saved):
    device, columns = bitalino(clean, ["RAW", "RAW"])
    path = saved(opensignals([device], columns))
    with pytest.raises(InputError, match=r"give --counts-per-mv \d+"):
        read_record(path)
    assert read_record(path, ReadOptions(counts_per_mv=341)).lead == "A2"


@pytest.mark.parametrize("converted", [0, 1])
def test_biosignalsplux_as_the_second_of_two_devices(converted, clean, saved):
    first, columns = bitalino(clean, ["PZT", "EMG"])
    second = {"device": "biosignalsplux", "column": ["nSeq", "DI", "CH1"], "sensor": ["ECG"]}
    second |= {"resolution": [16], "position": 1, "convertedValues": converted}
    ecg = clean if converted else np.rint((clean * 1.019 / 3 + 0.5) * 2**16)
    path = saved(opensignals([second, first], [*columns, np.arange(3000), 0 * ecg, ecg]))
    assert_holds(read_record(path), "CH1", clean, within=3e-5)


def labchart(values, day=45000.5, unit="mV", interval="0.004 s", before="{t:.3f}\t"):
    titles = [
        f"Interval=\t{interval}",
        f"ExcelDateTime=\t{day:.16e}\t03/15/23 12:00:00.000000",
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        "ChannelTitle=\tPressure\tChannel 2",
        f"Range=\t10.000 V\t2.000 {unit}",
        "UnitName=\tmmHg\t*",
    ]
    rows = [f"{before.format(t=i / 250)}{i % 90}.5\t{v:.6f}" for i, v in enumerate(values)]
    rows[100] += "\t#* dose=2, at 10 s"
    return text(titles, rows)


@pytest.mark.parametrize("before", ["{t:.3f}\t", "", "{t:.3f}\t3/15/2023\t"])
@pytest.mark.parametrize("mark", ".,")
def test_labchart_blocks_keep_their_pause_and_their_own_range(
    before, mark, clean, saved, monkeypatch
):
    monkeypatch.setattr(text_reader, "CHARACTERS", 3001)
    later = labchart(clean[1500:] / 1000, 45000.5 + 6 / 86400, "V", before=before)
    content = (labchart(clean[:1000], before=before) + later).replace(".", mark)
    expected = np.concatenate([clean[:1000], np.full(500, np.nan), clean[1500:]])
    assert_holds(read_record(saved(content)), "Channel 2", expected)


def test_rows_taken_out_of_a_labchart_block_are_a_gap(clean, saved):
    lines = labchart(clean).splitlines()
    assert read_record(saved(text(lines[:507], lines[557:]))).signal().gaps == ((500, 550),)


def test_labchart_blocks_of_different_rates_are_refused(clean, saved):
    with pytest.raises(InputError, match=r"line 3015 .* another rate"):
        read_record(saved(labchart(clean) + labchart(clean, interval="1 ms")))


@pytest.mark.parametrize("mark", ".,")
def test_openbci_4_with_a_railed_first_channel(mark, clean, saved):
    titles = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%Last Column = Timestamp"]
    rows = [
        f"{i % 256}, 187500.00, {v * 1000:.2f}, 0.00, 0.00, 0.01, 0.00, 0.98".replace(".", mark)
        + f", 10:15:{i // 4 * 0.016:06.3f}"
        for i, v in enumerate(clean)
    ]
    assert_holds(read_record(saved(text(titles, rows))), "channel 2", clean)


def test_openbci_5_whose_counter_tells_lost_rows_from_late_ones(clean, saved):
    titles = ["%OpenBCI Raw EXG Data", "%Number of channels = 2", "%Sample Rate = 250 Hz"]
    titles += ["Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Timestamp"]
    late = np.random.default_rng(0).random(25) / 20
    expected = clean.copy()
    expected[1000:1003] = expected[2000:2300] = np.nan
    rows = [
        f"{i % 256}.0, 0.0, {v * 1000:.1f}, 0.1, 192.0, "
        f"{1.7e9 + i // 120 * 0.48 + late[i // 120] + i % 120 * 1e-5:.6f}"
        for i, v in enumerate(expected)
        if v == v
    ]
    assert_holds(read_record(saved(text(titles, rows))), "EXG Channel 1", expected)


def test_ecglogger_rows_with_a_heart_rate_are_no_gaps(clean, saved, caplog):
    extra = {0: ",71,846", 300: ",70", 600: ",72,420,431", 900: ",,,note"}
    rows = [
        f"{17 * 10**17 + i * 7692308},{v}{extra.get(i % 1000, '')}" for i, v in enumerate(clean)
    ]
    assert_holds(read_record(saved(text(["time,ecg,hr,rr,marker"], rows))), "ecg", clean, 130)
    assert not caplog.text


def test_any_heading_may_name_cells_that_few_rows_have(clean, saved):
    rows = [f"{i / 250};{v}" + ";1" * (i % 99 == 0) for i, v in enumerate(clean)]
    assert_holds(read_record(saved(text(["t;V5 (mV);event"], rows))), "V5", clean)


def test_shimmer_gives_lead_two_by_its_electrodes(clean, saved):
    names = ["Timestamp_FormattedUnix_CAL", "ECG_LA-RA_24BIT_CAL", "ECG_LL-RA_24BIT_CAL"]
    titles = ['"sep=\t"', "".join(f"S_{n}\t" for n in names), "yyyy/mm/dd hh:mm:ss.000\tmV\tmV\t"]
    rows = [f"2024/03/05 10:15:{i / 250:06.3f}\t{-v}\t{v}\t" for i, v in enumerate(clean)]
    path = saved(text(titles, rows))
    assert_holds(read_record(path), "S_ECG_LL-RA_24BIT_CAL", clean)
    assert_holds(read_record(path, ReadOptions(lead="I")), "S_ECG_LA-RA_24BIT_CAL", -clean)


def test_biosppy_names_its_columns(clean, saved):
    titles = ["# Simple Text Format", "# Sampling Rate (Hz):= 250.00", "# Units:= mV"]
    path = saved(text(titles, ["# Labels:= EDA\tECG"], [f"1.5\t{v}" for v in clean]))
    assert_holds(read_record(path), "ECG", clean)


@pytest.mark.parametrize("jitter", [0.003, 0.03, 0.1])
@pytest.mark.parametrize("lost", [(), (17,), (5, 6, 30)])
def test_packets_stamped_on_arrival_lose_only_the_packets_that_are_lost(jitter, lost, clean, saved):
    expected = clean[: 41 * 73].copy()
    for packet in lost:
        expected[73 * packet :][:73] = np.nan
    times = np.arange(41 * 73) / 130 + np.random.default_rng(1).random(41).repeat(73) * jitter
    rows = [f"{t:.6f},{v * 1000:.0f}" for t, v in zip(times, expected, strict=True) if v == v]
    assert_holds(read_record(saved(text(["time_s,ecg_uv"], rows))), "ecg", expected, 130)


def test_packets_of_three_rows_may_step_back_too(clean, saved):
    times = np.arange(3000) / 250 + np.random.default_rng(1).random(1000).repeat(3) * 0.012
    rows = [f"{t:.6f},{v}" for t, v in zip(times, clean, strict=True)]
    assert_holds(read_record(saved(text(["time_s,ecg_mv"], rows))), "ecg", clean)


@pytest.mark.parametrize(
    "order",
    [[*range(500), 501, 500, *range(502, 900)], [*range(450), *range(450)], range(900, 0, -1)],
    ids=["swapped", "two recordings", "reversed"],
)
def test_rows_out_of_order_are_not_taken_for_packets(order, clean, saved):
    with pytest.raises(InputError, match="runs backwards"):
        read_record(saved(text(["time (s),mV"], [f"{i / 250},{clean[i]}" for i in order])))
