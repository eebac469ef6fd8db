"""Builds the state and the wiring that the joining kernels run on."""

from embecg._viper import const, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from embecg.pipeline import Pipeline

# Written by tools/generate.py from layout.py: CORE, WIRING, STAGE, MODULE, WATCHER.
_MOST_FOUND = const(16)
_LONGEST_RR_S = const(8)
_FS = const(0)
_FRAME = const(1)
_MASK = const(2)
_DELAY = const(3)
_STAGES_END = const(4)
_MODULES_END = const(5)
_WATCHERS_END = const(6)
_PADDING = const(9)
_LONGEST_BRIDGE = const(10)
_HALF_CYCLE = const(11)
_LEAST_RIPPLE = const(12)
_WIDTH = const(15)
_PATIENCE = const(16)
_GRADED = const(17)
_STRIDE = const(18)
_LAG = const(19)
_HOLD = const(20)
_LEAST_SIZE = const(21)
_SILENCE = const(22)
_RAIL_MARGIN = const(23)
_BEAT_HEAD = const(24)
_BEAT_TAIL = const(25)
_FLAT_TRAVEL = const(26)
_WORDS = const(134)
_WIRE_RAW = const(0)
_WIRE_CLEAN = const(1)
_WIRE_SHOWN = const(2)
_WIRE_FEATURE = const(3)
_WIRE_HISTORY = const(4)
_WIRE_FOUND = const(5)
_WIRE_BEAT = const(6)
_WIRE_BEATS = const(7)
_WIRE_PEAKS = const(8)
_WIRE_SPANS = const(9)
_WIRE_EVENTS = const(10)
_WIRE_DETECTOR = const(11)
_WIRE_DECIDE = const(12)
_WIRE_RESTART_DETECTOR = const(13)
_WIRE_FINISH_DETECTOR = const(14)
_WIRE_DELINEATOR = const(15)
_WIRE_DELINEATE = const(16)
_WIRE_RESTART_DELINEATOR = const(17)
_WIRE_WORDS = const(18)
_STAGE_KERNEL = const(0)
_STAGE_PRIME = const(1)
_STAGE_STATE = const(2)
_STAGE_SOURCE = const(3)
_STAGE_TARGET = const(4)
_STAGE_WORDS = const(5)
_MODULE_KERNEL = const(0)
_MODULE_STATE = const(1)
_MODULE_WORDS = const(2)
_WATCHER_KERNEL = const(0)
_WATCHER_STATE = const(1)
_WATCHER_WORDS = const(2)

_PADDING_FRAMES = const(13)


def core_state(pipeline: "Pipeline", clean_delay: int) -> ptr32:
    setup = pipeline.setup
    ms = setup.samples
    state = words(_WORDS)
    state[_FS] = setup.fs
    state[_FRAME] = setup.frame
    state[_MASK] = setup.history_mask
    state[_DELAY] = clean_delay
    state[_STAGES_END] = _WIRE_WORDS + len(pipeline._stages) * _STAGE_WORDS
    state[_MODULES_END] = state[_STAGES_END] + len(pipeline._modules) * _MODULE_WORDS
    if pipeline._watchers:
        state[_WATCHERS_END] = state[_MODULES_END] + len(pipeline._watchers) * _WATCHER_WORDS
    state[_PADDING] = (_PADDING_FRAMES + clean_delay // setup.frame) * setup.frame
    state[_LONGEST_BRIDGE] = ms(40)
    state[_HALF_CYCLE] = ms(9)
    state[_LEAST_RIPPLE] = setup.counts(100)
    state[_WIDTH] = len(pipeline.beats.fields)
    state[_PATIENCE] = 24 * setup.frame  # search-back may find a beat within the T wave that late
    state[_GRADED] = pipeline._detector.grades
    state[_FLAT_TRAVEL] = setup.counts(960)  # 30 uV in each 24 ms
    state[_STRIDE] = ms(10)
    state[_LAG] = ms(24)
    state[_HOLD] = ms(3000)
    state[_LEAST_SIZE] = setup.counts(40)
    state[_SILENCE] = _LONGEST_RR_S * setup.fs
    state[_RAIL_MARGIN] = state[_BEAT_HEAD] = ms(200)
    state[_BEAT_TAIL] = ms(400)
    return state


def new_wiring(pipeline: "Pipeline") -> "list[Any]":
    state, detector, delineator = pipeline._state, pipeline._detector, pipeline._delineator
    wiring: list[Any] = [None] * (state[_WATCHERS_END] or state[_MODULES_END])
    wiring[_WIRE_RAW] = pipeline._raw
    wiring[_WIRE_CLEAN] = pipeline._clean
    wiring[_WIRE_SHOWN] = pipeline._shown
    wiring[_WIRE_FEATURE] = pipeline._feature
    wiring[_WIRE_HISTORY] = words(state[_MASK] + 1)
    wiring[_WIRE_FOUND] = words(2 * _MOST_FOUND)
    wiring[_WIRE_BEAT] = words(state[_WIDTH])
    wiring[_WIRE_BEATS] = pipeline.beats.state
    wiring[_WIRE_PEAKS] = pipeline.peaks.state
    wiring[_WIRE_SPANS] = pipeline.spans.state
    wiring[_WIRE_EVENTS] = pipeline.events.state
    wiring[_WIRE_DETECTOR] = detector.state
    wiring[_WIRE_DECIDE] = detector.kernel
    wiring[_WIRE_RESTART_DETECTOR] = detector.restart_kernel
    wiring[_WIRE_FINISH_DETECTOR] = detector.finish_kernel
    wiring[_WIRE_DELINEATOR] = delineator.state
    wiring[_WIRE_DELINEATE] = delineator.kernel
    wiring[_WIRE_RESTART_DELINEATOR] = delineator.restart_kernel
    row = _WIRE_WORDS
    for _, stage, source, target in pipeline._stages:
        wiring[row + _STAGE_KERNEL] = stage.kernel
        wiring[row + _STAGE_PRIME] = stage.prime_kernel
        wiring[row + _STAGE_STATE] = stage.state
        wiring[row + _STAGE_SOURCE] = source
        wiring[row + _STAGE_TARGET] = target
        row += _STAGE_WORDS
    for _, module in pipeline._modules:
        wiring[row + _MODULE_KERNEL] = module.kernel
        wiring[row + _MODULE_STATE] = module.state
        row += _MODULE_WORDS
    for module in pipeline._watchers:
        wiring[row + _WATCHER_KERNEL] = module.watch_kernel
        wiring[row + _WATCHER_STATE] = module.state
        row += _WATCHER_WORDS
    return wiring


def lowered(wiring: "list[Any]", known: "Any" = None) -> "Any":
    """The wiring as kernels take it. In a compiled build: its addresses, in `known` if given."""
    return wiring
