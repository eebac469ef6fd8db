"""embecg demo"""

import argparse
import json
import tempfile
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from embecg_lab.beat_table import median
from embecg_lab.board.check import check_recording
from embecg_lab.board.connection import open_port
from embecg_lab.board.picture import draw_beats
from embecg_lab.board.recording import Recorder, record
from embecg_lab.cli import options as shared
from embecg_lab.conformance import conform
from embecg_lab.conformance.table import conformance_table
from embecg_lab.targets import open_target
from embecg_lab.targets.emulator import IMAGE_VERSION, local_image
from embecg_lab.targets.micropython import find_interpreter
from embecg_lab.virtual.bench import Bench, generated_signal

EXAMPLE = "embecg demo --out-dir out"

_FS = 250
_PLACES = {
    "rp2040-sim": f"MicroPython {IMAGE_VERSION} on an emulated RP2040",
    "micropython": "this computer's MicroPython",
    "c": "the kernels compiled for this computer, with the firmware on its interpreter",
    "cpython": "CPython, because there is no MicroPython here",
}
_INTERVALS = {"rr_ms": "RR", "pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out-dir", type=Path, default=Path("out"), metavar="DIR")
    parser.add_argument("--seconds", type=shared.positive, default=6.0, metavar="N")
    parser.add_argument(
        "--target",
        choices=("rp2040-sim", "micropython", "c"),
        help="by default the emulated RP2040, if its image is at hand",
    )
    shared.add_json_option(parser)


def run(options: argparse.Namespace) -> int:
    fallback = "micropython" if find_interpreter() else "cpython"
    name = options.target or ("rp2040-sim" if local_image() else fallback)
    options.out_dir.mkdir(parents=True, exist_ok=True)
    if not options.json:
        print(f"Target: {name}, which is {_PLACES[name]}.")
        print(
            f"The firmware samples a simulated ADS1292 playing a noisy ECG at {_FS} Hz.", flush=True
        )

    bench = Bench(generated_signal(_FS, options.seconds + 10))
    with tempfile.TemporaryDirectory() as folder, open_target(name) as target:
        with (
            Recorder(Path(folder, "demo"), seconds=options.seconds) as recorder,
            open_port(
                name if name == "rp2040-sim" else "sim", bench=bench, real_time=False
            ) as port,
            tqdm(total=100, bar_format="{l_bar}{bar}|", disable=None, leave=False) as bar,
        ):
            record(
                port,
                recorder,
                lambda _: bar.update(
                    min(100, int(100 * recorder.seconds / options.seconds)) - bar.n
                ),
            )
        recording = recorder.recordings[0]
        with open_target("cpython") as host:
            check = check_recording(recording.path, host)
        session = recording.session
        result = conform(session.signal().head(options.seconds), target, session.hello.settings)
    picture = options.out_dir / "demo.png"
    draw_beats(recording, f"{len(recording.beats['r'])} beats marked on {name}", picture)

    medians = {field: median(recording.beats, field) for field in ("heart_rate", *_INTERVALS)}
    failure = check.failure or result.failure
    if options.json:
        figures = {"samples": recording.samples, "lost": session.lost, **medians}
        figures["beats"] = len(recording.beats["r"])
        summary = {"target": name, "picture": str(picture), "failure": failure, **figures}
        print(json.dumps({"version": 1, **summary, "conformance": asdict(result)}, indent=1))
    else:
        shown = {field: "-" if x is None else f"{x:.0f}" for field, x in medians.items()}
        print(f"\n{recording.samples} samples received, {session.lost} lost; {check}")
        print(f"Heart rate {shown['heart_rate']} a minute; medians", end=" ")
        print(", ".join(f"{label} {shown[field]} ms" for field, label in _INTERVALS.items()))
        print(f"\n{conformance_table(result)}\n\nThe marked beats are drawn in {picture}")
    return int(failure is not None)
