"""The embecg command. Each sub-command is a module with EXAMPLE, add_arguments and run."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from typing import NoReturn

from embecg import __version__
from embecg_lab.errors import InputError, TargetError

COMMANDS = {
    "demo": "run a generated ECG through MicroPython; needs no board or data",
    "analyze": "find, delineate and analyse the beats of records",
    "conform": "check a target against the host, and integer against float",
    "audit": "prove ranges and measure what fixed point costs",
    "bench": "measure cycles, memory and delay",
    "evaluate": "score a method against a database's annotations",
    "build": "compile a board's file system",
    "export-c": "write the pipeline as a C library for any chip",
    "flash": "install the firmware on a board",
    "record": "record from a board",
    "monitor": "watch a board live in the browser",
    "report": "draw a record and its analysis as one HTML page",
    "filter": "filter a record, or compare filters",
    "synth": "generate an ECG with its true marks",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 success, 1 a check failed, 2 bad input or usage."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        options = _parser(arguments[0] if arguments else None).parse_args(arguments)
        return int(options.run(options))
    except BrokenPipeError:
        sys.stderr.close()
        return 1
    except (InputError, OSError) as error:
        complain(error)
        return 2
    except TargetError as error:
        complain(error)
        return 1
    except KeyboardInterrupt:
        return 130


def complain(problem: object) -> None:
    print(f"embecg: {' '.join(str(problem).split())}", file=sys.stderr)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="embecg",
        description="Integer ECG analysis for wearables. Not a medical device.",
        epilog="example: embecg demo",
    )
    parser.add_argument("--version", action="version", version=f"embecg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:  # the others stay unimported, which keeps --help quick
            module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
            command.epilog = f"example: {module.EXAMPLE}"
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    return parser
