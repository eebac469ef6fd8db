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
_MASK = const(54)
_STRIDE = const(55)
_REACH = const(56)
_WIDE_REACH = const(57)
_SPAN = const(58)
_MILLIVOLT = const(59)
_FINE = const(60)
_FINE_UNIT = const(61)
_FRAME = const(78)
_HOLD = const(79)
_DELAY = const(80)
_SIZE_UNIT = const(81)
_REFRACTORY = const(82)
_CLOSE = const(83)
_PATIENCE = const(84)
_NEARBY = const(85)
_LAG_WIDTH = const(86)
_TIME_UNIT = const(88)
_OFFSETS = const(307)
_PROBE_OFFSETS = const(322)
_WORDS = const(360)

_QRS_UV = const(200)  # the envelope of a 1 mV QRS
_PROFILE_MS = (-192, -96, -48, -24, -12, 12, 24, 48, 84)


class Evidence(Detector):
    grades = True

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
        state[_DELAY] = envelope.delay
        state[_REFRACTORY] = ms(170)
        state[_CLOSE] = ms(360)
        state[_PATIENCE] = ms(1100)
        state[_NEARBY] = ms(1500)
        state[_REACH] = ms(70) // stride * stride
        # A hump is judged only when the history has all of its shape.
        state[_HOLD] = max(ms(96), state[_REACH] + stride + ms(84) - envelope.delay)
        state[_WIDE_REACH] = ms(118) // stride * stride
        state[_SPAN] = ms(160)
        state[_SIZE_UNIT] = log2(setup.counts(_QRS_UV) * envelope.gain >> 10)
        state[_TIME_UNIT] = log2(ms(400))
        state[_MILLIVOLT] = log2(setup.counts(1000))
        middle = _OFFSETS + _POINTS // 2
        for k in range(1, _POINTS // 2 + 1):
            state[middle - k], state[middle + k] = -ms(12 * k), ms(12 * k)
        for k, offset in enumerate(_PROFILE_MS):
            state[_PROBE_OFFSETS + k] = ms(offset) if offset > 0 else -ms(-offset)
        state[_LAG_WIDTH] = ms(32)
        state[_FINE] = ms(4)
        state[_FINE_UNIT] = 2 * (log2(250 * ms(4)) - log2(setup.fs))

    def formats(self) -> dict[str, object]:
        return {
            "state": "Q8 logarithms and features, Q12 shapes, Q6 weights, 30-bit times",
            "rounding": "nearest in running means, else down",
            "saturates": True,
        }
