"""The firmware on the host's MicroPython, or on CPython where there is none."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from embecg_board.settings import PATH
from embecg_lab.link.port import Port, Unplugged
from embecg_lab.targets.micropython import find_interpreter
from embecg_lab.toolchain.mpy import firmware_sources, write_files
from embecg_lab.toolchain.sources import Sources, as_bytecode, with_signed_loads
from embecg_lab.virtual.bench import Bench

_START = "from embecg_lab.virtual import boot\nboot.run_main(boot.create_world())"


@cache
def _sources(stage: Callable[[str], str]) -> Sources:
    sources = firmware_sources() | {"lib/embecg_lab/__init__.py": ""}
    for name in ("__init__.py", "boot.py", "chip.py", "standin.py"):
        text = Path(__file__).with_name(name).read_text(encoding="utf-8")
        sources[f"lib/embecg_lab/virtual/{name}"] = text
    return {path: stage(text) for path, text in sources.items()}


class HostedBoard(Port):
    """Runs as fast as it is read, unless `real_time`. A `script` may take the world in hand."""

    def __init__(
        self, bench: Bench, board: str = "pico", real_time: bool = False, script: str = _START
    ) -> None:
        interpreter = find_interpreter()
        self.name = "micropython" if interpreter else "cpython"
        self._scratch = tempfile.TemporaryDirectory(prefix="embecg-")
        self.folder = Path(self._scratch.name)
        stage: Callable[[str], str] = str
        if interpreter and (interpreter.is_64_bit or not interpreter.viper):
            stage = with_signed_loads if interpreter.viper else as_bytecode
        sources = dict(_sources(stage))
        job: dict[str, Any] = {"board": board, "real_time": real_time, "chip": bench.chip_options()}
        sources["world.json"] = json.dumps(job)
        sources[PATH] = json.dumps(bench.board_settings())
        sources["script.py"] = f"import sys\nsys.path.insert(0, 'lib')\n{script}\n"
        files = {path: text.encode() for path, text in sources.items()}
        for name, channel in zip(("one", "two"), bench.channels(), strict=True):
            files[name] = channel.astype("=i4").tobytes()
        write_files(files, self.folder)

        command = [*interpreter.command, "-X", "heapsize=256M"] if interpreter else [sys.executable]
        self._errors = self.folder / "errors"
        with self._errors.open("wb") as errors:
            self._process = subprocess.Popen(
                [*command, "script.py"],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                start_new_session=True,  # Ctrl-C is for the recorder
            )

    def read(self) -> bytes:
        output: Any = self._process.stdout
        if received := output.read1(1 << 12):
            return bytes(received)
        self._process.wait()
        reason = " ".join(self._errors.read_text(errors="replace").split())
        raise Unplugged(f"the virtual board has stopped{': ' if reason else ''}{reason}")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._scratch.cleanup()
