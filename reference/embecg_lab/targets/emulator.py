"""An emulated RP2040 that runs MicroPython's official image."""

import asyncio
import logging
import os
import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from embecg_lab.errors import InputError, TargetError
from embecg_lab.toolchain.mpy import Files

IMAGE_VERSION = "1.25.0"
IMAGE_NAME = f"RPI_PICO-20250415-v{IMAGE_VERSION}.uf2"
IMAGE_VARIABLE = "EMBECG_RP2040_UF2"
CYCLES_PER_US = 125

_SRAM = 0x20000000
_UF2_BLOCK, _UF2_PAYLOAD = 512, slice(32, 288)


def local_image() -> Path | None:
    """The image, if it is at hand without a download."""
    if named := os.environ.get(IMAGE_VARIABLE):
        if not Path(named).is_file():
            raise InputError(f"{IMAGE_VARIABLE} names {named}, which is not a file")
        return Path(named)
    cached = Path.home() / ".cache" / "rp2040py" / IMAGE_NAME
    return cached if cached.is_file() else None


def find_image() -> Path:
    if image := local_image():
        return image
    firmware = import_module("rp2040py.utils.firmware_retrieve")
    logging.getLogger(firmware.__name__).disabled = True  # our message says it all
    try:
        image = firmware.retrieve(firmware.MICROPYTHON, IMAGE_VERSION, "pico")
    except OSError:
        image = None
    if image is None:
        raise InputError(
            f"the emulator needs {IMAGE_NAME} from https://micropython.org/download/RPI_PICO/: "
            f"put it in ~/.cache/rp2040py/ or name it in {IMAGE_VARIABLE}"
        )
    return Path(image)


def _board_of(image: Path) -> str:
    """As rp2040py calls it. Where the file system lies in flash differs from board to board."""
    content = image.read_bytes()
    blocks = (content[at : at + _UF2_BLOCK] for at in range(0, len(content), _UF2_BLOCK))
    flash = b"".join(block[_UF2_PAYLOAD] for block in blocks)
    if b" with RP2040" not in flash:
        raise InputError(f"{image} is not MicroPython's .uf2 for a Pico or a Pico W")
    return "pico_w" if b"Pico W with" in flash else "pico"


def create_device(files: Files) -> Any:
    """An rp2040py device with `files` in its flash, not yet started."""
    boards = import_module("rp2040py.boards")
    littlefs = import_module("littlefs")
    uf2 = find_image()
    layout = boards.resolve_layout(boards.BOARDS[_board_of(uf2)], "micropython")
    # Always a plain Pico's parts: rp2040py would join a Pico W's radio to this machine's network.
    board = replace(boards.BOARDS["pico"], image=uf2, layout=layout)
    size, count = board.layout.fs_blocksize, board.layout.fs_blockcount
    # Without inline files a directory is quicker to scan, and every import scans several.
    flash = littlefs.LittleFS(
        block_size=size,
        block_count=count,
        prog_size=256,
        inline_max=0xFFFFFFFF,
        disk_version=0x20000,
    )
    for path, content in files.items():
        if folder := path.rpartition("/")[0]:
            flash.makedirs(folder, exist_ok=True)
        with flash.open(path, "wb") as file:
            file.write(content)
    flash.unmount()
    with tempfile.TemporaryDirectory() as scratch:
        image = Path(scratch, "littlefs.img")
        image.write_bytes(flash.context.buffer)
        device = import_module("rp2040py.device").MicroPythonDevice(board=board, filesystem=image)
    _send_only_data(device)
    return device


def _send_only_data(device: Any) -> None:
    """rp2040py's USB host sends empty packets without pause, which keeps the chip from idling."""
    usb, cdc = device.mcu.usb_ctrl, device.cdc
    answer, queue = usb.on_endpoint_read, cdc.send_serial_byte
    waiting: list[tuple[int, int]] = []

    def on_read(endpoint: int, size: int) -> None:
        if endpoint and cdc.tx_fifo.empty:
            waiting[:] = [(endpoint, size)]
        else:
            answer(endpoint, size)

    def send(byte: int) -> None:
        queue(byte)
        if waiting:
            answer(*waiting.pop())

    usb.on_endpoint_read, cdc.send_serial_byte = on_read, send


class Emulator:
    """A started device, its REPL, and a way into its RAM that is much faster than its USB."""

    def __init__(self, files: Files) -> None:
        self.device = create_device(files)
        # On a loop of our own the chip runs only while we wait for it, and idles at no cost.
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._runner.run(self.device.astart(timeout=300))

    def execute(self, code: str) -> bytes:
        output, errors = self._runner.run(self.device.aexec(code, timeout=None))
        if errors:
            raise TargetError(f"rp2040-sim: {' '.join(errors.decode(errors='replace').split())}")
        return bytes(output)

    def read(self, address: int, size: int) -> bytes:
        return bytes(self.device.mcu.sram[address - _SRAM : address - _SRAM + size])

    def write(self, address: int, content: bytes) -> None:
        memoryview(self.device.mcu.sram)[address - _SRAM : address - _SRAM + len(content)] = content

    def close(self) -> None:
        self.device.stop()
        self._runner.close()
