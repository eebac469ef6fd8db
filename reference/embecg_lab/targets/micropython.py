"""A real MicroPython interpreter on the host."""

import importlib.util
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from embecg_lab.errors import InputError, TargetError
from embecg_lab.signal import Signal
from embecg_lab.targets.integer import IntegerTarget, Job, replay_sources
from embecg_lab.toolchain.sources import Sources, as_bytecode, with_signed_loads

_PROBE = """
import sys
print(int(sys.maxsize > 1 << 32))
exec("@micropython.viper\\ndef f(): pass")
print(1)
"""
# The wheel's launcher would print a traceback among the results, and exit with 0.
_SCRIPT = """
import sys
sys.path.insert(0, "lib")
try:
    exec({!r})
except Exception as error:
    sys.print_exception(error, sys.stderr)
"""


class Interpreter(NamedTuple):
    command: tuple[str, ...]
    is_64_bit: bool
    viper: bool


@cache
def find_interpreter() -> Interpreter | None:
    command: tuple[str, ...]
    if importlib.util.find_spec("micropython_unix"):
        command = (sys.executable, "-m", "micropython_unix")
    elif path := shutil.which("micropython"):
        command = (path,)
    else:
        return None
    answer = subprocess.run(
        [*command, "-c", _PROBE], capture_output=True, check=False
    ).stdout.split()
    if answer[:1] not in ([b"0"], [b"1"]):
        return None
    return Interpreter(command, answer[0] == b"1", answer[1:2] == [b"1"])


class MicroPython(IntegerTarget):
    name = "micropython"

    def __init__(self, sources: Sources | None = None) -> None:
        interpreter = find_interpreter()
        if interpreter is None:
            raise InputError("no MicroPython here: put a `micropython` command on the PATH")
        self._command = [*interpreter.command, "-X", "heapsize=16M"]
        self._scratch = tempfile.TemporaryDirectory(prefix="embecg-")
        self.folder = Path(self._scratch.name)
        for path, text in (sources or replay_sources()).items():
            if not interpreter.viper:
                text = as_bytecode(text)
            elif interpreter.is_64_bit:
                text = with_signed_loads(text)
            (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / path).write_text(text, encoding="utf-8")

    def execute(self, code: str) -> bytes:
        """What `code` prints, run in `folder` with the staged sources on its path."""
        return b"".join(self._stream(code))

    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        with (self.folder / "input").open("wb") as file:
            for piece in signal.pieces(self.block):
                if isinstance(piece, int):
                    file.write(struct.pack("=i", -piece))
                else:
                    file.write(struct.pack("=i", len(piece)) + piece.astype("=i4").tobytes())
        return self._stream(
            "import replay\n"
            "with open(1, 'wb') as output:\n"
            f"    replay.replay_file({job!r}, 'input', output.write)"
        )

    def close(self) -> None:
        self._scratch.cleanup()

    def _stream(self, code: str) -> Iterator[bytes]:
        script = self.folder / "script.py"
        script.write_text(_SCRIPT.format(code), encoding="utf-8")
        command = [*self._command, script.name]
        with (
            tempfile.TemporaryFile() as errors,
            subprocess.Popen(
                command, cwd=self.folder, stdout=subprocess.PIPE, stderr=errors
            ) as run,
        ):
            assert run.stdout
            try:
                while chunk := run.stdout.read(1 << 16):
                    yield chunk
                run.wait()
            finally:
                run.kill()
            errors.seek(0)
            reason = " ".join(errors.read().decode(errors="replace").split())
            if reason or run.returncode:
                raise TargetError(f"micropython failed: {reason or run.returncode}")
