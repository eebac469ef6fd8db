"""Time and memory of `embecg analyze` on a day at 250 Hz, and on a quarter of one. Needs Linux.

python benchmarks/long_record.py [--formats wfdb edf csv] [--hours 24] [-- FLAGS FOR ANALYZE]

Exits with 1 if a run takes 500 MB, shows no progress, loses beats, or grows faster than the record.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from embecg_lab.records import Record, write_record
from embecg_ref.generator import Noise, Rhythm, generate

FS = 250
PIECE_SECONDS = 600
MOST_MB = 500
MOST_GROWTH = 1.25  # of the time an hour takes; quadratic work would show as 4


def make(folder: Path, kind: str, hours: float) -> tuple[Path, int]:
    """A record with a minute missing, and how many beats it has."""
    ecg = generate(PIECE_SECONDS, FS, rhythm=Rhythm(ventricular=0.02), noise=Noise(snr_db=24))
    repeats = round(hours * 3600 / PIECE_SECONDS)
    millivolts = np.tile(ecg.millivolts.astype(np.float32), repeats)
    millivolts[60 * FS : 120 * FS] = np.nan
    path = folder / ("day" if kind == "wfdb" else f"day.{kind}")
    if kind == "csv":
        with path.open("w") as file:
            file.write("time (s),ECG (mV)\n")
            for number, piece in enumerate(millivolts.reshape(repeats, -1)):
                rows = enumerate(piece.tolist(), number * len(piece))
                file.writelines(f"{i / FS:.3f},{mv:.3f}\n" for i, mv in rows if mv == mv)
    else:
        write_record(path, [Record("day", "ECG", FS, millivolts)])
    return path, len(ecg.r) * repeats


def peak_mb(pid: int) -> float:
    """The high-water marks of a process and of those beneath it, added up."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except OSError:
        return 0
    found = re.search(r"VmHWM:\s*(\d+)", status)
    if not found:
        return 0
    # A child shares its parent's memory, and its command line, until it has started its program.
    started = [int(child) for child in children if command_of(child) != command_of(pid)]
    return int(found[1]) * 1024 / 1e6 + sum(map(peak_mb, started))


def command_of(pid: int | str) -> bytes:
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return b""


def measure(kind: str, hours: float, flags: list[str]) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path, beats = make(folder, kind, hours)
        command = [sys.executable, "-m", "embecg_lab", "analyze", str(path), *flags]
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                [*command, "--out-dir", str(folder / "out")], stdout=log, stderr=log
            )
            megabytes = 0.0
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                megabytes = max(megabytes, peak_mb(process.pid))
                time.sleep(0.05)
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        printed = (folder / "log").read_text()
        if process.returncode:
            sys.exit(f"analyze failed on {kind}: {printed}")
        found = (folder / "out" / "day.csv").read_text().count("\n") - 1
    return {
        "format": kind,
        "hours": hours,
        "cpu_seconds": round(ended[2].ru_utime + ended[2].ru_stime, 1),
        "peak_mb": round(megabytes),
        "beats_found": round(found / beats, 4),
        "progress_bar": "100%|" in printed,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--formats", nargs="+", default=["wfdb", "edf", "csv"])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("flags", nargs="*")
    options = parser.parse_args()
    passed = True
    for kind in options.formats:
        short, long = (measure(kind, options.hours / part, options.flags) for part in (4, 1))
        long["growth"] = round(long["cpu_seconds"] / short["cpu_seconds"] / 4, 2)
        print(json.dumps(short), json.dumps(long), sep="\n", flush=True)
        passed &= 0 < long["peak_mb"] < MOST_MB and long["growth"] < MOST_GROWTH
        passed &= long["progress_bar"] and abs(long["beats_found"] - 1) < 0.01
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
