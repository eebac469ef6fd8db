"""The rows that the pipeline reports: where each field stands and what its values mean.

Viper inlines only a module's own constants, so kernels restate the ones they use as
_BEAT_<NAME>; a test keeps those equal to these.
"""

from embecg._viper import const

# Marks are sample numbers of the input, modulo WRAP + 1.
R = const(0)
P_ON = const(1)
P_PEAK = const(2)
P_OFF = const(3)
QRS_ON = const(4)
Q = const(5)
S = const(6)
QRS_OFF = const(7)
T_ON = const(8)
T_PEAK = const(9)
T_OFF = const(10)
LABEL = const(11)  # ord() of N, S, V or Q
RR_MS = const(12)
HEART_RATE = const(13)
PR_MS = const(14)
QRS_MS = const(15)
QT_MS = const(16)

FIELDS = (
    "r", "p_on", "p_peak", "p_off", "qrs_on", "q", "s", "qrs_off", "t_on", "t_peak", "t_off",
    "label", "rr_ms", "heart_rate", "pr_ms", "qrs_ms", "qt_ms",
)  # fmt: skip

ABSENT = const(-0x3FFFFFFF)
WRAP = const(0x3FFFFFFF)  # larger integers would allocate; subtract times as (a - b) & WRAP

# A span of unusable signal is (start, stop, kind), without the sample `stop`.
GAP = const(0)
RAILED = const(1)
FLAT = const(2)
NOISE = const(3)
SPAN_KINDS = ("gap", "railed", "flat", "noise")
