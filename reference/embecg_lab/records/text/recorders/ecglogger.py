"""ECGLogger, for the Polar H10: nanoseconds and millivolts, under headings that name neither."""

import re

from embecg_lab.records.source import Channel
from embecg_lab.records.text.recorders.recorder import Recorder

_HEADING = re.compile(r"\W?time\W+ecg\W+hr\W+rr\b", re.IGNORECASE)
_ROW = re.compile(r"\W?\d{18,19}\W+\d+[.,]\d")


def ecglogger(lines: list[str]) -> Recorder | None:
    if not any(map(_HEADING.match, lines)) or not any(map(_ROW.match, lines)):
        return None
    return Recorder(lambda layout: {0: Channel("time", "ns"), 1: Channel("ecg", "mV")})
