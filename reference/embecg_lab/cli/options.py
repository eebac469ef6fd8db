"""Flags that several commands share."""

import argparse
import math
from typing import TYPE_CHECKING, Any

from embecg import registry
from embecg_lab.settings import FILTER_KINDS, METHOD_KINDS, Settings, twin_paths

if TYPE_CHECKING:
    from embecg_lab.records import ReadOptions


def positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return value


def _mains(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def add_input_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    group.add_argument("--lead", metavar="N|NAME", help="the lead; from 0; some take all")
    group.add_argument("--fs", type=positive, metavar="HZ", help="the sampling rate")
    group.add_argument(
        "--units", choices=("mV", "uV", "V", "counts"), help="counts are an ADS1292's"
    )
    group.add_argument(
        "--counts-per-mv", type=positive, metavar="N", help="for the counts of any other converter"
    )


def read_options(options: argparse.Namespace) -> "ReadOptions":
    from embecg_lab.records import ReadOptions

    lead = int(options.lead) if options.lead and options.lead.isdecimal() else options.lead
    gain = getattr(options, "gain", 6)
    return ReadOptions(lead, options.fs, options.units, gain, options.counts_per_mv)


def add_method_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("methods (the first of each is the default)")
    for kind in METHOD_KINDS:
        names = [*twin_paths(kind), *(["none"] if kind in FILTER_KINDS else [])]
        if kind in FILTER_KINDS:
            summary = f"{', '.join(names)}; NAME:OPTION=VALUE; or a design's .json file"
            group.add_argument(f"--{kind}", metavar="NAME", help=summary)
        else:
            group.add_argument(f"--{kind}", choices=names, metavar="NAME", help=", ".join(names))
    add_setup_options(parser)


def add_setup_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("front end")
    group.add_argument(
        "--mains",
        type=_mains,
        choices=("auto", 50, 60),
        default="auto",
        help="in Hz; by default, found in the signal",
    )
    gains = (6, 1, 2, 3, 4, 8, 12)
    group.add_argument("--gain", type=int, choices=gains, default=6, help="of the ADS1292")


def settings(options: argparse.Namespace, modules: tuple[str, ...] = ()) -> Settings:
    methods = {kind: getattr(options, kind) for kind in METHOD_KINDS}
    for kind in FILTER_KINDS:
        if methods[kind] and (":" in methods[kind] or methods[kind].endswith(".json")):
            from embecg_lab.filtering.methods import parse_choice

            methods[kind] = parse_choice(methods[kind])
    return Settings(options.gain, options.mains, modules=(*modules, *limits(options)), **methods)


def add_limit_options(parser: argparse.ArgumentParser) -> None:
    for name, side, default in (("bradycardia", "under", 50), ("tachycardia", "over", 100)):
        summary = f"for the module rhythm: a sustained rate {side} this; {default} unless given"
        parser.add_argument(f"--{name}", type=int, metavar="BPM", help=summary)


def limits(options: argparse.Namespace) -> list[dict[str, Any]]:
    """The module rhythm with its options, if any is given."""
    given = {name: getattr(options, name, None) for name in ("bradycardia", "tachycardia")}
    given = {name: rate for name, rate in given.items() if rate is not None}
    if not given:
        return []
    choice = {"method": "rhythm", **given}
    Settings(modules=(choice,)).pipeline(250)  # a wrong limit is one error, before any work
    return [choice]


def add_board_modules_option(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(name for name, _ in registry.methods("module"))
    parser.add_argument(
        "--modules", default="", metavar="A,B", help=f"all, none, or any of {names}"
    )
    add_limit_options(parser)


def board_modules(options: argparse.Namespace) -> tuple[str, ...]:
    if options.modules == "all":
        return tuple(name for name, _ in registry.methods("module"))
    return () if options.modules == "none" else tuple(filter(None, options.modules.split(",")))


def add_target_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--target",
        help="reference, cpython, c, micropython, rp2040-sim or serial:PORT; "
        "by default the fastest bit-exact one at hand",
    )


def add_kernels_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kernels",
        choices=("c", "viper", "compact"),
        help="by default c on an RP2040, given embecg[native], and compact on an ESP32. "
        "serial:PORT uses what it has",
    )


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
