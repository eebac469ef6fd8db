"""A board's raw REPL and files, through mpremote."""

import ast
import base64
import contextlib
import hashlib
import io
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from embecg_board.settings import board_name
from embecg_lab.errors import InputError, TargetError
from embecg_lab.link.port import READ_S, Port, SerialPort, cannot_open
from embecg_lab.toolchain.mpy import ARCHITECTURES, Files

_MPY_VERSION = (6, 3)
_MPY_ARCHITECTURES = {4: "armv6m", 7: "armv7emsp", 10: "xtensawin", 11: "rv32imc"}
_PATIENCE_S = 120
_PIECE = 3072
_PATHS_AT_ONCE = 32

_DIGEST = """
import binascii, hashlib
def digest(path, piece=memoryview(bytearray(512))):
    try:
        with open(path, "rb") as file:
            total = hashlib.sha256()
            while count := file.readinto(piece):
                total.update(piece[:count])
    except OSError:
        return None
    return binascii.hexlify(total.digest()).decode()
"""


class Identity(NamedTuple):
    board: str
    machine: str
    version: str


class Repl:
    """Stops whatever the board is running. Closing reboots it, which runs its main.py."""

    def __init__(self, port: str) -> None:
        self.port = port
        try:
            self._transport = SerialTransport(port, timeout=10)
        except (TransportError, OSError, ValueError) as error:
            raise cannot_open(port, error) from error
        if not self.interrupt():
            self._transport.serial.close()
            raise InputError(f"no MicroPython answers on {port}: install it from micropython.org")

    def interrupt(self) -> bool:
        """Stop what runs, and begin with an empty heap. False if the board does not answer."""
        # Again, because Ctrl-C is lost on a board that the opening of its port has reset.
        for _ in range(3):
            with contextlib.suppress(TargetError), self._talking():
                self._transport.enter_raw_repl(timeout_overall=5)
                return True
        return False

    def launch(self, code: str) -> None:
        """Set `code` going, and leave what it prints on the wire."""
        with self._talking():
            self._transport.exec_raw_no_follow(code)

    @contextlib.contextmanager
    def wire(self) -> Iterator[Port]:
        """The port's own bytes. To open it anew would miss some, and might reset the board."""
        device = self._transport.serial
        timeout, device.timeout = device.timeout, READ_S
        try:
            yield SerialPort(self.port, device=device)
        finally:
            with contextlib.suppress(OSError):
                device.timeout = timeout

    def execute(self, code: str) -> str:
        with self._talking():
            output, errors = self._transport.exec_raw(code, timeout=_PATIENCE_S)
        if errors:
            raise TargetError(f"{self.port}: {errors.decode(errors='replace').splitlines()[-1]}")
        return str(output.decode(errors="replace"))

    def evaluate(self, expression: str) -> Any:
        return ast.literal_eval(self.execute(f"print(repr({expression}))").strip())

    def identify(self) -> Identity:
        """Raises InputError unless the board can load what `embecg build` makes."""
        self.execute("import os, sys\ni = sys.implementation")
        platform, machine, release, mpy = self.evaluate(
            "(sys.platform, getattr(i, '_machine', sys.platform), i.version, getattr(i, '_mpy', 0))"
        )
        version = ".".join(map(str, release[:3]))
        try:
            board = board_name(platform, machine)
        except ValueError as error:
            raise InputError(str(error)) from error
        if (mpy & 255, mpy >> 8 & 3) != _MPY_VERSION:
            raise InputError(
                f"MicroPython {version} cannot load .mpy 6.3: install a release from 1.23 to 1.29"
            )
        if _MPY_ARCHITECTURES.get(mpy >> 10 & 15) != ARCHITECTURES[board]:
            raise InputError(
                f"MicroPython {version} on {machine} cannot run {ARCHITECTURES[board]} code"
            )
        return Identity(board, machine, version)

    def digests(self, paths: Iterable[str]) -> dict[str, str | None]:
        """The SHA-256 of each file, or None where there is none."""
        self.execute(_DIGEST)
        paths, found = list(paths), []
        # The board keeps none: strewn among the garbage, they would leave no room to print them.
        for first in range(0, len(paths), _PATHS_AT_ONCE):
            some = paths[first : first + _PATHS_AT_ONCE]
            found += self.execute(f"for path in {some}: print(digest('/' + path))").split()
        return {
            path: None if one == "None" else one for path, one in zip(paths, found, strict=True)
        }

    def differing(self, files: Files) -> list[str]:
        """Those of `files` that the board lacks or has otherwise."""
        found = self.digests(files)
        return [path for path in files if found[path] != hashlib.sha256(files[path]).hexdigest()]

    def write(self, path: str, content: bytes) -> None:
        # mpremote's own copy escapes bytes as text, which makes machine code twice as long as this.
        self.execute(f"from binascii import a2b_base64\nfile = open({'/' + path!r}, 'wb')")
        for start in range(0, len(content), _PIECE):
            self.execute(f"file.write(a2b_base64({base64.b64encode(content[start:][:_PIECE])!r}))")
        self.execute("file.close()")

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._transport.exit_raw_repl()
            self._transport.serial.write(b"\x04")
            self._transport.serial.flush()
        with contextlib.suppress(OSError):
            self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            # mpremote prints what it did not expect.
            with contextlib.redirect_stdout(io.StringIO()):
                yield
        except (TransportError, OSError) as error:
            raise TargetError(f"{self.port}: {error}") from error
