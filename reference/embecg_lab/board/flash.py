"""Installs the firmware, and leaves the user's settings and files as they are."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from embecg_board import settings as settings_file
from embecg_lab.board.trial import Trial, watch
from embecg_lab.errors import InputError, TargetError
from embecg_lab.link.repl import Identity, Repl
from embecg_lab.settings import Settings
from embecg_lab.toolchain.mpy import ARCHITECTURES, Files, board_files, choose_kernels

# Whatever else is wrong, the firmware itself will name.
_TEST_CHIP = """
chosen, front_end = {}, (None, None)
try:
    from embecg_board import program, settings
    chosen = settings.load(settings.this_board(), lambda warning: None)
    chip = program.open_chip(chosen)
    chip.self_test()
    front_end = chip.part, None
except OSError as error:
    front_end = None, str(error)
except Exception:
    pass
"""

_MAIN_ON_USB = """
from embecg_board import settings
settings.load = lambda *given, load=settings.load: dict(load(*given), link="usb")
import main
"""

_MAKE_FOLDERS = """
for folder in {folders}:
    try:
        os.mkdir("/" + folder)
    except OSError:
        pass
"""


@dataclass(frozen=True)
class Flashed:
    identity: Identity
    files: int
    copied: list[str]
    set_aside: dict[str, str]  # the user's files that were in the way, and their new names
    chip: str | None
    chip_fault: str | None
    trial: Trial = field(default_factory=Trial)
    senses_electrodes: bool = True
    kernels: str = "viper"


def read_settings(path: Path, board: str) -> dict[str, Any]:
    """A settings file, checked as the board would check it."""
    try:
        chosen = settings_file.parse(board, path.read_bytes())
        Settings(**settings_file.pipeline_options(chosen)).pipeline(chosen["fs"])
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}") from error
    return chosen


def flash(
    port: str,
    board: str | None = None,
    settings: Path | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
    kernels: str | None = None,
) -> Flashed:
    """Ends by watching the firmware run for a few seconds, and leaves it running.

    `settings` replaces the board's settings file. `progress` is told of bytes copied.
    """
    if settings:
        read_settings(settings, board or "pico")  # before the board is disturbed
    if kernels:
        choose_kernels(board or "pico", kernels)
    with Repl(port) as repl:
        identity = repl.identify()
        if board and ARCHITECTURES[board] != ARCHITECTURES[identity.board]:
            raise InputError(f"{port} is a {identity.machine}: use --board {identity.board}")
        kernels = choose_kernels(identity.board, kernels)
        files = board_files(identity.board, kernels)
        if settings:
            files[settings_file.PATH] = settings.read_bytes()
        elif not repl.digests([settings_file.PATH])[settings_file.PATH]:
            defaults = settings_file.defaults(identity.board, kernels)
            files[settings_file.PATH] = json.dumps(defaults, indent=2).encode() + b"\n"
        stale = {path: files[path] for path in repl.differing(files)}
        set_aside = _set_aside(repl, files, stale)
        _copy(repl, stale, progress)
        if wrong := repl.differing(stale):
            raise TargetError(f"{port}: {wrong[0]} does not read back as it was written")
        repl.execute(_TEST_CHIP)
        (chip, fault), chosen = repl.evaluate("(front_end, chosen)")
        trial = _try_firmware(repl, chosen.get("link", "usb") == "usb")
        senses = chosen.get("lead_off", True) and chosen.get("input", "electrodes") == "electrodes"
        return Flashed(
            identity, len(files), list(stale), set_aside, chip, fault, trial, senses, kernels
        )


def _try_firmware(repl: Repl, on_usb: bool) -> Trial:
    """From a reboot. A link that is set elsewhere is on this port for the trial alone."""
    if not on_usb:
        repl.interrupt()
        repl.launch(_MAIN_ON_USB)
    with repl.wire() as port:
        trial = watch(port)
    if not on_usb:
        repl.interrupt()
    return trial


def _set_aside(repl: Repl, files: Files, stale: Files) -> dict[str, str]:
    # A .py, such as mip installs, would be imported instead of our .mpy.
    paths = [path.removesuffix(".mpy") + ".py" for path in files if path.endswith(".mpy")]
    paths += ["main.py"] if "main.py" in stale else []
    names = {}
    for path in (path for path, digest in repl.digests(paths).items() if digest):
        name = f"{path}.bak"
        while repl.digests([name])[name]:
            name += ".bak"
        repl.execute(f"os.rename({'/' + path!r}, {'/' + name!r})")
        names[path] = name
    return names


def _copy(repl: Repl, files: Files, progress: Callable[[int, int], object]) -> None:
    folders = {str(folder) for path in files for folder in PurePosixPath(path).parents[:-1]}
    repl.execute(_MAKE_FOLDERS.format(folders=sorted(folders)))
    done, total = 0, sum(map(len, files.values()))
    # main.py last, so that a first installation that is cut short does not start.
    for path in sorted(files, key=lambda path: path == "main.py"):
        repl.write(path, files[path])
        done += len(files[path])
        progress(done, total)
