"""Compiles board code with the pinned mpy-cross."""

import subprocess
from pathlib import Path

from embecg_board import selftest
from embecg_lab.errors import InputError, TargetError
from embecg_lab.files import written_whole
from embecg_lab.toolchain.sources import (
    Sources,
    library_sources,
    package_sources,
    without_host_parts,
)

ARCHITECTURES = {
    "pico": "armv6m",
    "pico-w": "armv6m",
    "pico2": "armv7emsp",
    "pico2-w": "armv7emsp",
    "esp32": "xtensawin",
    "esp32-s3": "xtensawin",
    "esp32-c3": "rv32imc",
}

Files = dict[str, bytes]


def compile_sources(sources: Sources, architecture: str) -> Files:
    """Everything under lib/ becomes .mpy; the rest, such as main.py, stays text."""
    import mpy_cross as compiler

    compiler.fix_perms()
    files = {}
    for path, text in sources.items():
        if not (path.startswith("lib/") and path.endswith(".py")):
            files[path] = text.encode()
            continue
        options = [f"-march={architecture}", "-s", path.removeprefix("lib/"), "-o", "-", "-"]
        code = without_host_parts(text).encode()
        done = subprocess.run(
            [compiler.mpy_cross, *options], input=code, capture_output=True, check=False
        )
        if done.returncode:
            raise TargetError(f"{path} does not compile: {' '.join(done.stderr.decode().split())}")
        files[path.removesuffix(".py") + ".mpy"] = done.stdout
    return files


def firmware_sources() -> Sources:
    """A board's whole file system, with the answer that its self-test must give."""
    package = Path(selftest.__file__).parent
    # A wheel carries main.py inside the package, under a name that cannot be imported.
    main = next(p for p in (package / "main.py.txt", package.parent / "main.py") if p.is_file())
    return {
        **library_sources(),
        **package_sources(package),
        "lib/embecg_board/_built.py": f"ANSWER = {selftest.answer()}\n",
        "main.py": main.read_text(encoding="utf-8"),
    }


def board_files(board: str) -> Files:
    if board not in ARCHITECTURES:
        raise InputError(f"no board is called {board}; choose from {', '.join(ARCHITECTURES)}")
    return compile_sources(firmware_sources(), ARCHITECTURES[board])


def write_files(files: Files, folder: Path) -> None:
    for path, content in files.items():
        with written_whole(folder / path) as scratch:
            scratch.write_bytes(content)
