"""Flags that choose a board, real or virtual."""

import argparse
from pathlib import Path

from embecg_board.settings import defaults
from embecg_lab.board.connection import VIRTUAL_PORTS, open_port
from embecg_lab.board.flash import read_settings
from embecg_lab.errors import InputError
from embecg_lab.link.port import REPL_BAUD, Port
from embecg_lab.virtual.bench import Bench, generated_signal, recorded_signal


def add_port_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("board")
    group.add_argument(
        "--port",
        help="a serial port; sim or rp2040-sim for a virtual board; "
        "by default the one board that is plugged in",
    )
    group.add_argument("--baud", type=int, default=REPL_BAUD, help="of a link on a UART")
    group.add_argument("--play", metavar="INPUT", help="the record that a virtual board measures")
    group.add_argument("--settings", type=Path, metavar="FILE", help="those of a virtual board")


def open_chosen_port(options: argparse.Namespace, real_time: bool = True) -> Port:
    if options.port not in VIRTUAL_PORTS:
        if options.play or options.settings:
            raise InputError(f"--play and --settings need --port {' or '.join(VIRTUAL_PORTS)}")
        return open_port(options.port, options.baud)
    settings = read_settings(options.settings, "pico") if options.settings else defaults("pico")
    fs = settings["fs"]
    signal = recorded_signal(options.play, fs) if options.play else generated_signal(fs)
    # The virtual board is wired one way, and has no card and no radio.
    settings |= {"pins": {}, "link": "usb", "log": None, "bluetooth": False}
    return open_port(options.port, bench=Bench(signal, settings), real_time=real_time)
