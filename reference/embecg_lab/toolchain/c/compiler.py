"""Finds a C compiler, and keeps what it has built."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from embecg_lab.errors import InputError, TargetError
from embecg_lab.files import written_whole
from embecg_lab.toolchain.sources import library_sources

Command = Sequence[str]


def zig() -> Command | None:
    """The compiler of the extra `native`, which builds for any chip."""
    return (sys.executable, "-m", "ziglang", "cc") if find_spec("ziglang") else None


def host_compilers() -> list[Command]:
    """The one named in CC, or the system's; then zig."""
    try:
        named = shlex.split(os.environ.get("CC", ""))
    except ValueError as error:
        raise InputError(f"CC is no command: {error}") from error
    system = next(([name] for name in ("cc", "gcc", "clang") if shutil.which(name)), None)
    return [command for command in (named or system, zig()) if command]


def compile_c(command: Command, source: str, options: Sequence[str]) -> bytes:
    """The file that the compiler makes of `source`."""
    with tempfile.TemporaryDirectory(prefix="embecg-") as folder:
        given, made = Path(folder, "kernels.c"), Path(folder, "kernels.out")
        given.write_text(source, encoding="utf-8")
        try:
            arguments = [*command, "-std=c99", *options, str(given), "-o", str(made)]
            done = subprocess.run(arguments, capture_output=True, text=True, check=False)
        except OSError as error:
            raise TargetError(f"{command[0]} does not run: {error}") from error
        if done.returncode or not made.is_file():
            raise TargetError(f"{shlex.join(command)} failed: {done.stderr.strip()[:400]}")
        return made.read_bytes()


def cached(name: str, build: Callable[[], bytes]) -> Path:
    """A file that depends only on the library, the translator and the machine. Built if need be."""
    path = _cache_folder() / _fingerprint() / name
    if not path.is_file():
        content = build()
        with written_whole(path) as scratch:
            scratch.write_bytes(content)
    return path


@cache
def _fingerprint() -> str:
    digest = hashlib.sha256(f"{sys.platform} {platform.machine()} {library_sources()}".encode())
    for path in sorted(Path(__file__).parent.rglob("*")):
        if path.suffix in (".py", ".h", ".c"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="embecg-", ignore_cleanup_errors=True)


def _cache_folder() -> Path:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "embecg")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except (OSError, RuntimeError):  # a read-only home, or none
        pass
    return Path(_temporary_folder().name)
