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
_FRAME = const(22)
_MASK = const(23)
_STRIDE = const(24)
_HOLD = const(25)
_DELAY = const(26)
_SIZE_UNIT = const(27)
_REFRACTORY = const(28)
_CLOSE = const(29)
_PATIENCE = const(30)
_NEARBY = const(31)
_REACH = const(33)
_WIDE_REACH = const(34)
_SPAN = const(35)
_MILLIVOLT = const(36)
_TIME_UNIT = const(46)
_OFFSETS = const(143)
_OFFSETS_LENGTH = const(15)
_WORDS = const(208)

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
        for k in range(_OFFSETS_LENGTH):
            from_r = 12 * (k - _POINTS // 2)
            state[_OFFSETS + k] = ms(from_r) if from_r > 0 else -ms(-from_r) if from_r else 0

    def formats(self) -> dict[str, object]:
        return {
            "state": "Q8 logarithms and features, Q12 shapes, Q6 weights, 30-bit times",
            "rounding": "nearest in running means, else down",
            "saturates": True,
        }
