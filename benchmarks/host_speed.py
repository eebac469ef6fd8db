"""Times detection and delineation of a whole database on one core, reading included.

    python benchmarks/host_speed.py ../shared/data/qtdb

`embecg analyze --lead 0 --modules none` on its default target runs against SleepECG with
prominence-delineator. Each runs once in a new process, imports included. Only ours writes files.
"""

import argparse
import contextlib
import io
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def with_embecg(records: list[Path]) -> tuple[str, int]:
    from embecg_lab.cli import main
    from embecg_lab.targets import open_target

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        options = ["--lead", "0", "--modules", "none", "--out-dir", folder]
        assert main(["analyze", *map(str, records), *options]) == 0
        beats = sum(path.read_bytes().count(b"\n") - 1 for path in Path(folder).glob("*.csv"))
    with open_target() as target:
        return f"embecg analyze on {target.name}", beats


def with_peers(records: list[Path]) -> tuple[str, int]:
    # Not through embecg's reader, whose imports and checks are not theirs to pay for.
    import wfdb
    from prominence_delineator import ProminenceDelineator
    from sleepecg.heartbeats import detect_heartbeats

    beats = 0
    for path in records:
        record = wfdb.rdrecord(str(path), channels=[0])
        ecg, delineator = record.p_signal[:, 0], ProminenceDelineator(record.fs)
        peaks = detect_heartbeats(ecg, record.fs)
        delineator.find_waves(delineator.clean_ecg(ecg), peaks)
        beats += len(peaks)
    return "SleepECG with prominence-delineator", beats


SIDES = {"embecg": with_embecg, "peers": with_peers}


def timed(side: str, database: Path) -> str:
    """A row of the table. CPU seconds include the MicroPython interpreter's."""
    before, started = os.times(), time.perf_counter()
    command = [sys.executable, __file__, str(database), "--side", side]
    name, beats = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    seconds, after = time.perf_counter() - started, os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return f"| {name} | {beats} | {seconds:.1f} | {cpu:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("database", type=Path, help="a folder of WFDB records")
    parser.add_argument("--side", choices=SIDES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    records = [path.with_suffix("") for path in sorted(options.database.glob("*.hea"))]
    if not records:
        parser.error(f"{options.database} is not a folder of WFDB records")
    if options.side:
        print(json.dumps(SIDES[options.side](records)))
        return
    pinned = hasattr(os, "sched_setaffinity")
    if pinned:  # children inherit it
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for path in options.database.glob("*.dat"):  # so that neither side waits for the disk
        path.read_bytes()
    warm_up = "from embecg_lab.targets import open_target; open_target().close()"
    subprocess.run([sys.executable, "-c", warm_up], check=True)  # kernels are compiled only once
    cores = "one core" if pinned else "any core, as this system cannot pin a process"
    print(f"{len(records)} records, first lead, on {platform.machine()}, {cores}\n")
    print("| | Beats | Seconds | CPU seconds |\n|---|---|---|---|")
    for side in SIDES:
        print(timed(side, options.database), flush=True)


if __name__ == "__main__":
    main()
