"""Generated ECG in the layouts of real recorders, against the values listed beside the files."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from embecg_lab.analysis import analyze
from embecg_lab.errors import InputError
from embecg_lab.records import ReadOptions, read_record

UNSTATED_RATE = {"kaggle_mit.csv"}
STATED_SCALE = {"opensignals.txt"}
WRAPPED = {"wrapped_qrs.csv"}


@pytest.fixture
def listed(data):
    table = data.parent / "files" / "expected.tsv"
    if not table.is_file():
        pytest.skip("needs the recorders' files in ../shared/files")
    with table.open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {table.parent / row["file"]: row for row in rows if row["beats"] != "-"}


def flags_asked_for(path: Path, row):
    """Those that the file cannot do without. The message must name them, with a fair guess."""
    scale = re.search(r"([\d.]+) per mV", row["unit"])
    if not scale or path.name in STATED_SCALE:
        return ReadOptions()
    with pytest.raises(InputError) as asked:
        read_record(path)
    guess = re.search(r"give (--fs HZ and )?--counts-per-mv (\d+)", str(asked.value))
    assert bool(guess[1]) == (path.name in UNSTATED_RATE)
    assert float(guess[2]) == pytest.approx(float(scale[1]), rel=0.1)
    return ReadOptions(fs=float(row["fs"]) if guess[1] else None, counts_per_mv=float(scale[1]))


def test_each_file_gives_its_listed_values(listed, fastest, caplog):
    for path, row in listed.items():
        reading = flags_asked_for(path, row)
        record = read_record(path, reading)
        lead = row["lead"].removesuffix(" (lead II)")
        assert lead == record.lead or f"_{lead}_" in record.lead, path.name
        assert record.fs == float(row["fs"]), path.name
        assert np.isnan(record.millivolts).sum() == ("blocks" in path.name), path.name
        height = np.nanmax(record.millivolts) - np.nanmin(record.millivolts)
        if path.name in WRAPPED:
            assert height > np.ptp(np.loadtxt(path, delimiter=",", skiprows=1)[:, 1])
        else:
            assert height == pytest.approx(1.45, abs=0.07), path.name
        r = analyze(path, reading=reading, target=fastest, modules=()).beats["r"]
        assert len(r) == int(row["beats"]), path.name
        assert r[0] == pytest.approx(int(row["first R sample"]), abs=1), path.name
    assert "--units" not in caplog.text
