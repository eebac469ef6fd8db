"""Runs main.py on the stand-ins, in a process of its own under either interpreter."""

import json
import sys
import time
from array import array

from embecg_board import settings
from embecg_lab.virtual.chip import Chip
from embecg_lab.virtual.standin import Namespace, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time  # MicroPython's has other names


def create_world() -> World:
    """From the files that hosted.py has left in the working folder."""
    with open("world.json") as file:
        job = json.load(file)
    channels = []
    for name in ("one", "two"):
        with open(name, "rb") as samples:
            channels.append(array("i", samples.read()))
    chip = Chip((channels[0], channels[1]), **job["chip"])
    world = World(chip, settings.defaults(job["board"])["pins"], job["board"])
    output = open(1, "wb")  # noqa: SIM115 - for as long as the process lives

    def deliver(chunk: bytes) -> None:
        output.write(chunk)
        output.flush()

    world.port.deliver = deliver
    if job["real_time"]:
        start = _time.time_ns()
        world.on_sleep = lambda: time.sleep(
            max(0, world.now / 1e6 - (_time.time_ns() - start) / 1e9)
        )
    return world


def run_main(world: World) -> None:
    modules = world.modules()
    if sys.implementation.name != "micropython":
        same = dict.fromkeys(("viper", "native"), lambda function: function)
        modules["micropython"] = Namespace(const=int, **same)
    sys.modules.update(modules)
    del sys.modules["embecg_board.settings"]  # which must see the stand-ins too
    delattr(sys.modules["embecg_board"], "settings")
    __import__("main")
