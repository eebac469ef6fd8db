"""A pipeline's inside, for the audit, the benchmark and the fits. No pipeline needs this module."""

from embecg._viper import Samples, const, copy, ptr32
from embecg.core import events
from embecg.core.building import lowered, new_wiring
from embecg.core.frames import process
from embecg.core.segment import flush, gap, resume
from embecg.pipeline import Pipeline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Written by tools/generate.py from core/layout.py: CORE.
_DELAY = const(3)
_FILLED = const(27)
_RUNNING = const(30)


class Part:
    """A stage, the detector's "decision", the "delineator" or a module.

    `method` has its `kernel` and `state`. A stage also has the name of the `source` that feeds it,
    "input" for the first, and the frame that takes its `output`.
    """

    def __init__(
        self, name: str, method: "Any", source: str = "", output: "ptr32 | None" = None
    ) -> None:
        self.name, self.method, self.source, self.output = name, method, source, output


class Inside:
    """The parts in the order of the signal's path, and the `state` and `wiring` that join them."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.state, self.wiring = pipeline._state, pipeline._wiring
        self.clean_delay = self.state[_DELAY]
        names = {id(target): name for name, _, _, target in pipeline._stages}
        self.stages = [
            Part(name, stage, names.get(id(source), "input"), target)
            for name, stage, source, target in pipeline._stages
        ]
        self.detector = Part("decision", pipeline._detector)
        self.delineator = Part("delineator", pipeline._delineator)
        self.modules = [Part(name, module) for name, module in pipeline._modules]
        self.parts = self.stages + [self.detector, self.delineator] + self.modules

    @property
    def running(self) -> bool:
        """Whether the last samples went through the stages, as those of a long gap do not."""
        return bool(self.state[_RUNNING])

    def copy_newest(self, stage: Part, count: int, target: Samples, start: int) -> None:
        """A stage's last `count` outputs, at most a frame of them, to target[start:]."""
        output: Any = stage.output
        filled = self.state[_FILLED]
        wrapped = max(0, count - filled)
        copy(output, len(output) - wrapped, target, start, wrapped)
        copy(output, filled - count + wrapped, target, start + wrapped, count - wrapped)

    def wrap_kernel(self, part: Part, wrap: "Callable[[Any], Any]") -> None:
        """Run wrap(kernel) in the place of a part's kernel. Only before the first sample."""
        part.method.kernel = wrap(part.method.kernel)
        self.wiring[:] = new_wiring(self._pipeline)
        lowered(self.wiring, self._pipeline._wires)

    def wrap_joins(self, wrap: "Callable[[Any], Any]") -> None:
        """Run wrap(kernel) in the place of each kernel that the front door calls."""
        self._pipeline._use(wrap(process), wrap(gap), wrap(flush), wrap(resume))


def wrap_presence(wrap: "Callable[[Any], Any]") -> None:
    """Run wrap(kernel) in the place of the presence detector, in every pipeline from now on."""
    module: Any = events
    module.admit = wrap(module.admit)
