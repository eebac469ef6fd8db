"""ECGLogger, for the Polar H10: nanoseconds and millivolts, under headings that name neither."""

import re

from embecg_lab.records.source import Channel
from embecg_lab.records.text.recorders.recorder import Recorder

_HEADING = re.compile(r"time\W+ecg\W+hr\W+rr\b")
_ROW = re.compile(r"\W?\d{18,19}\W+\d+[.,]\d")


def ecglogger(lines: list[str]) -> Recorder | None:
    if not _HEADING.match(lines[0].lstrip('"')) or not any(map(_ROW.match, lines)):
        return None
    return Recorder(lambda layout: {0: Channel("time", "ns"), 1: Channel("ecg", "mV")})
