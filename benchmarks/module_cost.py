"""Cycles a beat and heap of each analysis module on the emulated RP2040, at 250 Hz.

python benchmarks/module_cost.py
"""

import ast

from embecg import registry
from embecg_lab.evaluation.task import text_table
from embecg_lab.signal import from_millivolts
from embecg_lab.targets.emulator import Emulator
from embecg_lab.toolchain.mpy import ARCHITECTURES, compile_sources
from embecg_lab.toolchain.sources import library_sources
from embecg_ref.generator import Noise, Rhythm, generate

CYCLES_PER_US = 125

# The last beats are taken off R, so that every template of the labeller comes into use.
ON_THE_BOARD = """
import gc, micropython, time
from array import array
from embecg import Setup, registry
from embecg.beats import ABSENT, FIELDS
history = array("i", {history})
def timed(kernel, state, history, row, r):
    micropython.heap_lock()
    start = time.ticks_us()
    kernel(state, history, row, r, 200, 200)
    taken = time.ticks_diff(time.ticks_us(), start)
    micropython.heap_unlock()
    return taken
def free():
    gc.collect()
    return gc.mem_free()
names = {names}
beat = {{"qrs_on": -10, "qrs_off": 12, "rr_ms": 800, "qrs_ms": 88, "qt_ms": 400, "quality": 100}}
before = free()
classes = [registry.load("module", name) for name in names]
code = before - free()
fields = FIELDS + tuple(field for one in classes for field in one.FIELDS)
modules, sizes, worst = [], [], [0] * len(names)
for one in classes:
    before = free()
    modules.append(one(Setup(), fields))
    sizes.append(before - free())
for r in {times}:
    row = array("i", [beat.get(field, ABSENT) for field in fields])
    for k, module in enumerate(modules):
        worst[k] = max(worst[k], timed(module.kernel, module.state, history, row, r))
print([worst, sizes, code])
"""


def main() -> None:
    ecg = generate(5, rhythm=Rhythm(75), respiration_depth=0.1, noise=Noise(snr_db=30))
    history = from_millivolts(ecg.millivolts, 250).counts[:1024].tolist()
    times = ecg.r[1:4].tolist() * 10 + list(range(300, 500, 20)) + ecg.r[1:4].tolist()
    names = registry.with_needs(name for name, _ in registry.methods("module"))
    emulator = Emulator(compile_sources(library_sources(), ARCHITECTURES["pico"]))
    try:
        answer = emulator.execute(ON_THE_BOARD.format(history=history, times=times, names=names))
    finally:
        emulator.close()
    worst, sizes, code = ast.literal_eval(answer.decode())
    rows = [
        [name, CYCLES_PER_US * us, size] for name, us, size in zip(names, worst, sizes, strict=True)
    ]
    rows.append(["all", CYCLES_PER_US * sum(worst), sum(sizes)])
    print(text_table([["module", "worst cycles", "state, bytes"], *rows]))
    print(f"code: {code} bytes of heap")


if __name__ == "__main__":
    main()
