"""embecg monitor"""

import argparse
import signal
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from embecg_lab.board.connection import VIRTUAL_PORTS
from embecg_lab.board.recording import FORMATS
from embecg_lab.cli.port_options import add_port_options, open_chosen_port
from embecg_lab.link.port import Port
from embecg_lab.monitor.feed import Feed
from embecg_lab.monitor.server import Server
from embecg_lab.monitor.tape import Tape
from embecg_lab.monitor.watcher import Watcher

EXAMPLE = "embecg monitor --port sim"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--http-port", type=int, default=0, metavar="N", help="on 127.0.0.1; by default a free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument(
        "--out-dir", type=Path, default=Path(), metavar="DIR", help="for the record button"
    )
    parser.add_argument("--format", choices=FORMATS, default="wfdb", help="edf is EDF+")
    add_port_options(parser)


def run(options: argparse.Namespace) -> int:
    feed = Feed()
    watcher = Watcher(feed, Tape(feed, options.out_dir, options.format, _say), _say)
    with Server(options.http_port, feed, watcher.record) as server:
        # A real board may yet be plugged in, but waiting cures nothing about a virtual one.
        is_virtual = options.port in VIRTUAL_PORTS or options.play or options.settings
        port = _open(options) if is_virtual else None
        threading.Thread(target=server.serve_forever, daemon=True).start()
        # Not as KeyboardInterrupt, which could fall in the middle of saving a recording.
        names = [name for name in signal.Signals if name.name in ("SIGINT", "SIGTERM", "SIGHUP")]
        before = {name: signal.signal(name, lambda *_: watcher.stop()) for name in names}
        try:
            _say(f"{server.url} (Ctrl-C ends the monitor)")
            if not options.no_browser and sys.stdout.isatty():
                threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
            watcher.run(lambda: _open(options), port)
        finally:
            feed.close()
            server.shutdown()
            for name, handler in before.items():
                signal.signal(name, handler)
    return 0


def _open(options: argparse.Namespace) -> Port:
    port = open_chosen_port(options)
    if options.port in VIRTUAL_PORTS:
        port.name = f"a virtual board ({options.port})"
    return port


def _say(text: str) -> None:
    with suppress(OSError):  # a recording outlasts its terminal
        print(text, flush=True)
