"""Times detection and delineation of a whole database on one core, reading included.

    python benchmarks/host_speed.py ../shared/data/qtdb

embecg's default pipeline on its default target runs against SleepECG with prominence-delineator.
Each runs once, in a fresh process, from its imports to the last record's marks in memory.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import time
from pathlib import Path


def with_embecg(records: list[Path]) -> tuple[str, int]:
    from embecg_lab.evaluation import Analyser
    from embecg_lab.records import ReadOptions, read_record

    analyser = Analyser()
    try:
        beats = sum(len(analyser.find(read_record(path, ReadOptions(0)))["r"]) for path in records)
        return f"embecg on {analyser.open().name}", beats
    finally:
        analyser.close()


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
    cores = "one core" if pinned else "any core, as this system cannot pin a process"
    print(f"{len(records)} records, first lead, on {platform.machine()}, {cores}\n")
    print("| | Beats | Seconds | CPU seconds |\n|---|---|---|---|")
    for side in SIDES:
        print(timed(side, options.database), flush=True)


if __name__ == "__main__":
    main()
