"""embecg record"""

import argparse
import json
from pathlib import Path
from typing import Any

from tqdm import tqdm

from embecg_lab.beat_table import median
from embecg_lab.board.recording import FORMATS, Recorder, Recording, default_name, record
from embecg_lab.cli import complain
from embecg_lab.cli import options as shared
from embecg_lab.cli.port_options import add_port_options, open_chosen_port
from embecg_lab.hum import hum_left
from embecg_lab.link.events import Event, Fault, Hello, Status
from embecg_lab.link.port import Unplugged
from embecg_lab.settings import Settings

EXAMPLE = "embecg record --seconds 60 --out-dir out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out-dir", type=Path, required=True, metavar="DIR")
    parser.add_argument("--seconds", type=shared.positive, metavar="N", help="else until Ctrl-C")
    parser.add_argument("--name", help="of the record; by default the date and time")
    parser.add_argument("--format", choices=FORMATS, default="wfdb", help="edf is EDF+")
    shared.add_json_option(parser)
    add_port_options(parser)


def run(options: argparse.Namespace) -> int:
    stem = options.out_dir / (options.name or default_name())
    status, said = 0, set()
    with (
        Recorder(stem, options.format, options.seconds) as recorder,
        open_chosen_port(options, real_time=options.seconds is None) as port,
        tqdm(
            total=options.seconds, bar_format="{n:.0f} s {desc}", disable=None, leave=False
        ) as bar,
    ):
        settings = Settings()

        def show(event: Event) -> None:
            nonlocal settings
            settings = event.settings if isinstance(event, Hello) else settings
            if (problem := _problem(event, settings)) and problem not in said:
                said.add(problem)
                bar.clear()
                complain(problem)
            if isinstance(event, Status):
                bar.n = min(recorder.seconds, options.seconds or recorder.seconds)
                rate = f"{event.heart_rate} beats a minute" if event.heart_rate else "no beats"
                bar.set_description_str(event.problem or rate)

        def show_text(line: str) -> None:
            bar.clear()
            complain(f"the board says: {line}")

        try:
            record(port, recorder, show, show_text)
        except KeyboardInterrupt:
            status = 0 if recorder.seconds else 130
        except Unplugged as error:
            complain(error)
            status = 1
    results = [_figures(recording) for recording in recorder.recordings]
    if options.json:
        print(json.dumps({"version": 1, "recordings": results}, indent=1))
    for result in [] if options.json else results:
        rate = f" at {result['heart_rate']:.0f} a minute" if result["heart_rate"] else ""
        print(
            f"{result['path']}: {result['samples']} samples at {result['fs']} Hz, "
            f"{result['lost']} lost; {result['beats']} beats{rate}"
        )
    return status


def _problem(event: Event, settings: Settings) -> str | None:
    if isinstance(event, Hello) and event.facts.get("watchdog_reset"):
        return "the board's last reset was by its watchdog"
    if isinstance(event, Status):
        left = hum_left(settings, event.mains or None)
        return event.problem or (left and f'{left}: set mains to "auto" in embecg.json')
    return event.message if isinstance(event, Fault) else None


def _figures(recording: Recording) -> dict[str, Any]:
    session, end = recording.session, recording.samples
    return {
        "path": str(recording.path),
        "fs": session.hello.fs,
        "samples": end,
        "lost": sum(min(gap.stop, end) - gap.start for gap in session.gaps if gap.start < end),
        "dropped_frames": session.dropped_frames,
        "beats": len(recording.beats["r"]),
        "heart_rate": median(recording.beats, "heart_rate"),
        "faults": session.faults,
    }
