"""The rows that the pipeline reports: where each field stands and what its values mean."""

from embecg._viper import const

# Written by tools/generate.py from layout.py: BEAT.
_WRAP = const(0x3FFFFFFF)
_ABSENT = const(-0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_GAP = const(0)
_RAILED = const(1)
_FLAT = const(2)
_NOISE = const(3)
_BEAT_FIELDS = (
    "r", "p_on", "p_peak", "p_off", "qrs_on", "q", "s", "qrs_off", "t_on", "t_peak", "t_off",
    "label", "rr_ms", "heart_rate", "pr_ms", "qrs_ms", "qt_ms", "quality",
)  # fmt: skip

FIELDS = _BEAT_FIELDS
# Up to T_OFF, these are sample numbers of the input. LABEL is ord() of N, S, V or Q.
(
    R, P_ON, P_PEAK, P_OFF, QRS_ON, Q, S, QRS_OFF, T_ON, T_PEAK, T_OFF,
    LABEL, RR_MS, HEART_RATE, PR_MS, QRS_MS, QT_MS, QUALITY,
) = range(len(FIELDS))  # fmt: skip

GOOD_QUALITY = _GOOD_QUALITY  # of 100; a beat of less is doubtful
ABSENT = _ABSENT
WRAP = _WRAP  # larger integers would allocate; subtract times as (a - b) & WRAP

# A span of unusable signal is (start, stop, kind), without the sample `stop`.
GAP, RAILED, FLAT, NOISE = _GAP, _RAILED, _FLAT, _NOISE
SPAN_KINDS = ("gap", "railed", "flat", "noise")
