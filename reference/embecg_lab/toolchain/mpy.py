"""Compiles board code with the pinned mpy-cross."""

import logging
import subprocess
from functools import cache
from pathlib import Path

from embecg_board import selftest
from embecg_lab.errors import InputError, TargetError
from embecg_lab.files import written_whole
from embecg_lab.toolchain.c.compiler import zig
from embecg_lab.toolchain.c.kernels import Untranslatable
from embecg_lab.toolchain.c.rp2040 import RUNTIME, compiled_library
from embecg_lab.toolchain.folding import FOLDED, folded, folded_program
from embecg_lab.toolchain.linking import linked_library
from embecg_lab.toolchain.sources import (
    Sources,
    library_sources,
    module_name,
    package_sources,
    with_short_names,
    without_host_parts,
)
from embecg_lab.toolchain.viper_choice import busy_kernels, compact_kernels

ARCHITECTURES = {
    "pico": "armv6m",
    "pico-w": "armv6m",
    "pico2": "armv7emsp",
    "pico2-w": "armv7emsp",
    "esp32": "xtensawin",
    "esp32-s3": "xtensawin",
    "esp32-c3": "rv32imc",
}
RP2040_BOARDS = ("pico", "pico-w")
KERNELS = {"c": "compiled kernels", "viper": "viper kernels", "compact": "compact kernels"}

Files = dict[str, bytes]


def compile_sources(sources: Sources, architecture: str) -> Files:
    """Everything under lib/ becomes .mpy; the rest, such as main.py, stays text."""
    files = {}
    for path, text in sources.items():
        if path.startswith("lib/") and path.endswith(".py"):
            terse = RUNTIME in sources and path.startswith("lib/embecg")
            files[path.removesuffix(".py") + ".mpy"] = _compile(path, text, architecture, terse)
        else:
            files[path] = text.encode()
    return files


@cache
def _compile(path: str, text: str, architecture: str, terse: bool = False) -> bytes:
    """`terse`, as a compiled build is, it has no private names or line numbers to take heap."""
    import mpy_cross as compiler

    compiler.fix_perms()
    # Tracebacks name the module: a board holds that name anyway, and the path would be another.
    options = [f"-march={architecture}", "-s", module_name(path), "-o", "-", "-"]
    if terse or text.startswith(FOLDED):
        options.insert(0, "-O3")  # without line numbers, which would be those of no file
    text = without_host_parts(text)
    code = (with_short_names(text) if terse else text).encode()
    done = subprocess.run(
        [compiler.mpy_cross, *options], input=code, capture_output=True, check=False
    )
    if done.returncode:
        raise TargetError(f"{path} does not compile: {' '.join(done.stderr.decode().split())}")
    return done.stdout


def choose_kernels(board: str, asked: str | None = None) -> str:
    """One of KERNELS: those `asked` for, else the fastest that the board has room for."""
    if asked not in (None, *KERNELS):
        raise InputError(f"no kernels are called {asked}; choose from {', '.join(KERNELS)}")
    if asked == "c" and board not in RP2040_BOARDS:
        raise InputError(f"compiled kernels run on an RP2040, not on {board}: leave out --kernels")
    if asked and asked != "c":
        return asked
    plain = "compact" if board.startswith("esp32") else "viper"
    if not (asked or (board in RP2040_BOARDS and zig())):
        return plain
    try:
        compiled_library()
    except (TargetError, Untranslatable) as error:
        reason = " ".join(str(error).split())
        if asked:
            raise InputError(f"the kernels cannot be compiled: {reason}") from error
        logging.getLogger("embecg").warning(f"embecg: using {KERNELS[plain]}: {reason}")
        return plain
    return "c"


def board_library(kernels: str) -> Sources:
    return folded(compiled_library().sources) if kernels == "c" else dict(_interpreted(kernels))


@cache
def _interpreted(kernels: str) -> Sources:
    return folded(linked_library(compact_kernels() if kernels == "compact" else busy_kernels()))


def firmware_sources(kernels: str | None = None) -> Sources:
    """A board's whole file system, with the answer that its self-test must give.

    Without `kernels`, the library is as it is written.
    """
    package = Path(selftest.__file__).parent
    # A wheel carries main.py inside the package, under a name that cannot be imported.
    main = next(p for p in (package / "main.py.txt", package.parent / "main.py") if p.is_file())
    library, program = library_sources(), package_sources(package)
    if kernels:
        library, program = board_library(kernels), folded_program(program)
    return {
        **library,
        **program,
        "lib/embecg_board/_built.py": f"ANSWER = {selftest.answer()}\nKERNELS = {kernels!r}\n",
        "main.py": main.read_text(encoding="utf-8"),
    }


def board_files(board: str, kernels: str | None = None) -> Files:
    if board not in ARCHITECTURES:
        raise InputError(f"no board is called {board}; choose from {', '.join(ARCHITECTURES)}")
    return compile_sources(firmware_sources(choose_kernels(board, kernels)), ARCHITECTURES[board])


def write_files(files: Files, folder: Path) -> None:
    for path, content in files.items():
        with written_whole(folder / path) as scratch:
            scratch.write_bytes(content)
