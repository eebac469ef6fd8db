"""One pipeline as a C library: its kernels translated, and its state as it is built."""

import json
import re
from array import array
from dataclasses import asdict
from string import Template
from typing import Any

from embecg import Pipeline, __version__, beats
from embecg._viper import words
from embecg.core.frames import process
from embecg.core.layout import CORE, USUALLY_ALLOWED, WIRING
from embecg.core.segment import flush, gap, resume
from embecg.core.spans import is_present
from embecg.events import EVENT_KINDS
from embecg.filters.tracking_notch import TrackingNotch
from embecg.filters.tracking_notch.layout import NOTCH
from embecg.inspection import Inside
from embecg.layout import EVENT, EVENT_BURST, MOST_FOUND, SPAN
from embecg.queue import Queue, pop_row
from embecg_lab.settings import METHOD_KINDS, Settings, method_name
from embecg_lab.toolchain.c import known_answer
from embecg_lab.toolchain.c.kernels import c_name
from embecg_lab.toolchain.c.translator import FRAME, c_array, translate

# A queue in C cannot grow, so it holds all that comes before a pause, a whole frame's worth after
# it, and the beat that was waiting.
_QUEUED = USUALLY_ALLOWED + MOST_FOUND + 1
_QUEUED_EVENTS = _QUEUED + 2 * EVENT_BURST
_CALLED = (process, gap, flush, resume, pop_row, is_present, known_answer.draw, known_answer.mix)

Buffers = dict[str, "array[int]"]


def export_c(fs: int, settings: Settings) -> dict[str, str]:
    """The text of embecg.h, embecg.c and example.c."""
    pipeline = settings.pipeline(fs)
    inside = Inside(pipeline)
    buffers = _named_buffers(inside)
    names = {id(buffer): name for name, buffer in buffers.items()}
    for queue in (pipeline.beats, pipeline.peaks, pipeline.spans):
        buffers[names[id(queue.state)]] = Queue(queue.fields, _QUEUED).state
    if any(hasattr(part.method, "watch_kernel") for part in inside.modules):
        buffers["events"] = Queue(pipeline.events.fields, _QUEUED_EVENTS).state
    buffers = {name: one or words(1) for name, one in buffers.items()}  # C99 has no empty array
    values = {
        "version": __version__,
        **_header(pipeline, settings, buffers),
        **_initial_state(buffers),
        "kernels": translate([*_CALLED, *filter(callable, inside.wiring)]),
        "mains_found": _mains_found(inside),
        "slots": _slots(inside, fs),
        "wires": "\n".join(_wire(index, one, names) for index, one in enumerate(inside.wiring)),
        "answer": known_answer.answer(settings.pipeline(fs)),
    }
    return {
        name: Template((FRAME / name).read_text(encoding="utf-8")).substitute(values)
        for name in ("embecg.h", "embecg.c", "example.c")
    }


def _named_buffers(inside: Inside) -> Buffers:
    """Each once, under the first name that it has."""
    named: list[tuple[str, object]] = [("core", inside.state)]
    for part in inside.parts:
        name = re.sub(r"\W", "_", part.name)
        named += [(f"{name}_state", part.method.state), (f"{name}_output", part.output)]
    named += [(place.name, inside.wiring[place.start or 0]) for place in WIRING.places]
    buffers: Buffers = {}
    for name, buffer in named:
        if isinstance(buffer, array) and not any(buffer is known for known in buffers.values()):
            buffers[name] = buffer
    return buffers


def _header(pipeline: Pipeline, settings: Settings, buffers: Buffers) -> dict[str, object]:
    chosen = asdict(settings)
    chosen |= {kind: chosen[kind] or method_name(kind, None) for kind in METHOD_KINDS}
    fields = pipeline.beats.fields
    return {
        "settings": "\n".join(f"   {name}: {json.dumps(one)}" for name, one in chosen.items()),
        "fs": pipeline.setup.fs,
        "gain": pipeline.setup.gain,
        "counts_per_mv": pipeline.setup.counts(1000),
        "display_delay": pipeline.display_delay,
        "absent": f"{beats.ABSENT:#x}",
        "wrap": f"{beats.WRAP:#x}",
        "field_names": ",".join(fields),
        "beat_members": "\n".join(f"        int32_t {field};" for field in fields),
        "width": len(fields),
        "span_kinds": ", ".join(f"EMBECG_{kind.upper()}" for kind in beats.SPAN_KINDS),
        "event_kinds": ",\n    ".join(
            f"EMBECG_{kind.upper().replace('-', '_')}" for kind in EVENT_KINDS
        ),
        "state_bytes": 4 * sum(map(len, buffers.values())),
        "state_members": "\n".join(
            f"    int32_t {name}[{len(one)}];" for name, one in buffers.items()
        ),
    }


def _initial_state(buffers: Buffers) -> dict[str, str]:
    arrays, loads = [], []
    for name, buffer in buffers.items():
        given = max((index + 1 for index, word in enumerate(buffer) if word), default=0)
        if given:
            arrays.append(c_array(f"initial_{name}", buffer[:given]))
        source = f"initial_{name}" if given else "0"
        loads.append(f"    load(state->{name}, {len(buffer)}, {source}, {given});")
    return {"initial_arrays": "\n".join(arrays), "loads": "\n".join(loads)}


def _mains_found(inside: Inside) -> str:
    if any(
        isinstance(part.method, TrackingNotch) and part.method.can_tell for part in inside.stages
    ):
        return f"return (int)state->notch_state[{NOTCH.constants()['HEARD']}]"
    return "(void)state;\n    return 0"


def _slots(inside: Inside, fs: int) -> str:
    core = CORE.constants()
    values = {f"CORE_{name}": core[name] for name in ("CLOCK", "ALLOWED", "PAUSED")}
    rows = SPAN.constants() | EVENT.constants()
    values |= {name: one for name, one in rows.items() if isinstance(one, int)}
    values |= {"WIRES": len(inside.wiring), "TEST_BLOCK": known_answer.BLOCK}
    values["TEST_SAMPLES"] = known_answer.SECONDS * fs
    return ",\n       ".join(f"{name} = {value}" for name, value in values.items())


def _wire(index: int, wired: Any, names: dict[int, str]) -> str:
    if callable(wired):
        return f"    wiring[{index}].kernel = (void (*)(void)){c_name(wired)};"
    return f"    wiring[{index}].words = state->{names[id(wired)]};"
