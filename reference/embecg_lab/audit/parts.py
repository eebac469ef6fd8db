"""A pipeline's parts as they are declared: each one's state, kernels and their contracts."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from embecg import Setup
from embecg import layout as shared
from embecg._slots import Contract, Layout, Row, Within, Words
from embecg.core import layout as core
from embecg_lab.audit.buffers import Buffer, Built, Extent, extents_of, uniform
from embecg_lab.audit.program import Library, Program
from embecg_lab.audit.sites import ALLOWED, WORD

JOINING = "pipeline"
_KERNELS = {
    "stage": {"kernel": shared.FILTER, "prime_kernel": shared.PRIME},
    "detector": {
        "kernel": shared.DECIDE,
        "restart_kernel": shared.RESTART_DETECTOR,
        "finish_kernel": shared.FINISH_DETECTOR,
    },
    "delineator": {"kernel": shared.MEASURE, "restart_kernel": shared.RESTART_DELINEATOR},
    "module": {"kernel": shared.MEASURE, "watch_kernel": shared.WATCH},
}


@dataclass(frozen=True, eq=False)
class Terms:
    """A contract with its ranges worked out: each argument is a range or a Buffer."""

    arguments: dict[str, Any]
    result: tuple[int, int] | None = None


class Entry(NamedTuple):
    """A kernel that is called from outside its part, and the attribute that has it."""

    kernel: Any
    terms: Terms
    name: str = ""


@dataclass
class Part:
    name: str
    method: Any
    built: Built
    state: Buffer
    entries: list[Entry] = field(default_factory=list)
    wired: dict[int, Buffer] = field(default_factory=dict)  # by the id of their arrays
    events: Buffer | None = None  # the queue that a module which watches is given

    def span(self, within: Within) -> tuple[int, int]:
        return self.built.end(within.low), self.built.end(within.high)

    def grown(self, queue: Any) -> Buffer:
        """A queue as it is after the front door has made room in it."""
        return laid_out(shared.QUEUE, queue, self.built.setup)[1]

    def in_order(self, kernel: Any, given: dict[str, Any]) -> list[Any]:
        """A method's kernel takes its state and then the contract's; the others go by name."""
        if self.method is not None:
            return [self.state, *given.values()]
        names = kernel.__code__.co_varnames[: kernel.__code__.co_argcount]
        if missing := [name for name in names if name not in given]:
            raise NotImplementedError(f"the contract of {kernel.__name__} lacks `{missing[0]}`")
        return [given[name] for name in names]

    def terms(self, contract: Contract, beat: Buffer | None = None) -> Terms:
        arguments = {name: self.resolved(name, one, beat) for name, one in contract.takes.items()}
        return Terms(arguments, contract.returns and self.span(contract.returns))

    def resolved(self, name: str, declared: Any, beat: Buffer | None) -> Any:
        if isinstance(declared, Layout):
            return self.events
        if not isinstance(declared, Words):
            return self.span(declared) if isinstance(declared, Within) else beat
        sized_by = declared.length if isinstance(declared.length, str) else ""
        length = self.built.end(shared.LONGEST_BLOCK if sized_by else declared.length)  # type: ignore[arg-type]
        span = self.span(Within(declared.low, declared.high))
        return Buffer(uniform(name, span, length, declared.written), None, False, sized_by)


def stage_part(program: Program, name: str, stage: Any, setup: Setup) -> Part:
    return _with_entries(_method_part(program, name, stage, setup), "stage", None)


def pipeline_parts(
    program: Program, library: Library, pipeline: Any, names: list[str]
) -> list[Part]:
    """Its stages, its methods under `names`, and last the kernels that join them."""
    inside, setup = library.module("embecg.inspection").Inside(pipeline), pipeline.setup
    stages = [stage_part(program, one.name, one.method, setup) for one in inside.stages]
    deciding = zip(names, [inside.detector, inside.delineator, *inside.modules], strict=True)
    methods = [_method_part(program, name, one.method, setup) for name, one in deciding]
    extents = extents_of(shared.BEAT, Built(setup))
    for module in methods[2:]:
        extents += _fields(program, module, extents[-1].stop)
    beat = Buffer(extents)
    for module in methods[2:]:
        module.events = laid_out(shared.QUEUE, pipeline.events.state, setup)[1]
    methods = [_with_entries(one, one.name.partition("/")[0], beat) for one in methods]
    one_row = Buffer([extent._replace(home=(0, beat.length - 1)) for extent in extents])
    return [*stages, *methods, _joining_part(library, pipeline, inside, one_row)]


def laid_out(layout: Layout, words: Any, setup: Setup) -> tuple[Built, Buffer]:
    built = Built(setup, layout, words)
    return built, Buffer(extents_of(layout, built, words), words)


def _method_part(program: Program, name: str, method: Any, setup: Setup) -> Part:
    """Its layout is its kernel's, or one of its class that extends that."""
    state = getattr(method, "state", ())
    own, *others = _layouts(program, method)
    if not own or not isinstance(own[0], Layout):
        unknown = Buffer(uniform("state", WORD, len(state), True), state)
        return Part(name, method, Built(setup), unknown)
    slots = {place.slot for place in own[0].places}
    fitting = [
        one
        for one in (own[0], *(layout for some in others for layout in some))
        if isinstance(one, Layout) and one.words <= len(state)
        if slots <= {place.slot for place in one.places}
    ]
    layout = max(fitting, key=lambda one: len(one.places), default=own[0])
    return Part(name, method, *laid_out(layout, state, setup))


def _layouts(program: Program, method: Any) -> list[list[Layout | Row]]:
    """Those named by the file of its kernel, and by the files of its classes."""
    modules = [method.kernel.__module__, *(one.__module__ for one in type(method).__mro__)]
    return [program.layouts(module) for module in modules]


def _fields(program: Program, module: Part, at: int) -> list[Extent]:
    names = module.method.FIELDS
    for layout in (one for some in _layouts(program, module.method) for one in some):
        if isinstance(layout, Row) and tuple(place.name for place in layout.places) == names:
            return extents_of(layout, module.built, at=at)
    home = at, at + len(names) - 1
    return [Extent(one, k, k + 1, *ALLOWED["object"], home) for k, one in enumerate(names, at)]


def _with_entries(part: Part, kind: str, beat: Buffer | None) -> Part:
    entries = [
        Entry(getattr(part.method, name), part.terms(contract, beat), name)
        for name, contract in _KERNELS[kind].items()
        if hasattr(part.method, name)
    ]
    return replace(part, entries=entries)


def _joining_part(library: Library, pipeline: Any, inside: Any, beat: Buffer) -> Part:
    part = Part(JOINING, None, *laid_out(core.CORE, inside.state, pipeline.setup))
    rows = [core.WIRING, *[core.STAGE] * len(inside.stages), *[core.MODULE] * len(inside.modules)]
    rows += [core.WATCHER for one in inside.modules if hasattr(one.method, "watch_kernel")]
    part.events = laid_out(shared.QUEUE, pipeline.events.state, pipeline.setup)[1]
    wiring: list[Any] = []
    popping = []
    for place, thing in zip((p for row in rows for p in row.places), inside.wiring, strict=True):
        holds: Any = vars(place.slot)["holds"]
        if isinstance(holds, Contract):
            wiring.append(part.terms(holds, beat))
            continue
        if isinstance(holds, Layout):
            built, queue = laid_out(holds, thing, pipeline.setup)
            part.wired[id(thing)] = queue
            terms = replace(part, built=built).terms(shared.POP_ROW)
            popping.append(Terms(terms.arguments | {"queue": queue}))
        elif holds is not None:
            written = holds._replace(written=True) if isinstance(holds, Words) else holds
            part.wired.setdefault(id(thing), part.resolved(place.name, written, beat))
        wiring.append(part.wired.get(id(thing), object()))  # a method's state is its own affair
    door = library.module("embecg.pipeline")
    for name, contract in core.FRONT_DOOR.items():
        arguments = part.terms(contract).arguments | {"state": part.state, "wiring": wiring}
        part.entries.append(Entry(getattr(door, name), Terms(arguments)))
    part.entries += [Entry(library.module("embecg.queue").pop_row, one) for one in popping]
    return part
