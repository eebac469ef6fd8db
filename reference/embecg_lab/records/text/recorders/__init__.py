"""Recorders whose text states its facts in a way of its own. Each is known by its first lines."""

from collections.abc import Sequence

from embecg_lab.records.text.recorders.apple_watch import apple_watch
from embecg_lab.records.text.recorders.biosppy import biosppy
from embecg_lab.records.text.recorders.ecglogger import ecglogger
from embecg_lab.records.text.recorders.openbci import openbci
from embecg_lab.records.text.recorders.opensignals import opensignals
from embecg_lab.records.text.recorders.recorder import Recorder

_KNOWN = (opensignals, openbci, biosppy, ecglogger, apple_watch)


def recorder_of(lines: Sequence[str]) -> Recorder:
    first = [line.strip() for line in lines[:60] if line.strip()]
    found = (known(first) for known in _KNOWN if first)
    return next(filter(None, found), Recorder(lambda layout: {}))
