"""The default detector: weighs the size, shape and timing of each hump of the QRS envelope.

The steps are envelope.py, then decision.py, which asks shape.py where R is, features.py what is
known, and network.py how likely a beat is. Sizes and times are logarithms, so that the signal's
scale hardly matters.
"""

from embecg._viper import const, words
from embecg.detectors.detector import Detector
from embecg.detectors.evidence import decision
from embecg.detectors.evidence.envelope import Envelope
from embecg.logarithm import log2
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: EVIDENCE.
_POINTS = const(14)
_MASK = const(22)
_STRIDE = const(23)
_REACH = const(24)
_WIDE_REACH = const(25)
_SPAN = const(26)
_MILLIVOLT = const(27)
_FRAME = const(36)
_HOLD = const(37)
_DELAY = const(38)
_SIZE_UNIT = const(39)
_REFRACTORY = const(40)
_CLOSE = const(41)
_PATIENCE = const(42)
_NEARBY = const(43)
_TIME_UNIT = const(45)
_OFFSETS = const(142)
_WORDS = const(207)

_QRS_UV = const(200)  # the envelope of a 1 mV QRS


class Evidence(Detector):
    def __init__(self, setup: Setup) -> None:
        envelope = Envelope(setup)
        self.stages = [("envelope", envelope)]
        self.kernel = decision.decide
        self.restart_kernel, self.finish_kernel = decision.restart, decision.finish
        ms = setup.samples
        state = self.state = words(_WORDS)
        state[_FRAME] = setup.frame
        state[_MASK] = setup.history_mask
        stride = state[_STRIDE] = ms(8)
        state[_HOLD] = ms(128)
        state[_DELAY] = envelope.delay
        state[_REFRACTORY] = ms(190)
        state[_CLOSE] = ms(360)
        state[_PATIENCE] = ms(1100)
        state[_NEARBY] = ms(1600)
        state[_REACH] = ms(70) // stride * stride
        state[_WIDE_REACH] = ms(118) // stride * stride
        state[_SPAN] = ms(180)
        state[_SIZE_UNIT] = log2(setup.counts(_QRS_UV) * envelope.gain >> 10)
        state[_TIME_UNIT] = log2(ms(400))
        state[_MILLIVOLT] = log2(setup.counts(1000))
        middle = _OFFSETS + _POINTS // 2
        for k in range(1, _POINTS // 2 + 1):
            state[middle - k], state[middle + k] = -ms(12 * k), ms(12 * k)

    def formats(self) -> dict[str, object]:
        return {
            "state": "Q8 logarithms and features, Q12 shapes, Q6 weights, 30-bit times",
            "rounding": "nearest in running means, else down",
            "saturates": True,
        }
