"""The rows of Pipeline.events: where each field stands and what its values mean.

An event that lasts is reported twice: with a `stop` of ABSENT when it is recognised, and again
when it is over. One whose `stop` is then its `start` is withdrawn. Two of a kind never overlap.
"""

# Written by tools/generate.py from layout.py: EVENT.
_EVENT_FIELDS = ("start", "stop", "kind", "beats", "heart_rate")

FIELDS = _EVENT_FIELDS
START, STOP, KIND, BEATS, HEART_RATE = range(len(FIELDS))

EVENT_KINDS = (
    "pause", "bradycardia", "tachycardia", "couplet", "bigeminy", "trigeminy",
    "supraventricular-run", "ventricular-run", "ventricular-tachycardia",
    "ventricular-fibrillation",
)  # fmt: skip
