"""BioSPPy's simple text format."""

import re

from embecg_lab.records.channel_names import unit_named
from embecg_lab.records.source import Channel
from embecg_lab.records.text.layout import Layout
from embecg_lab.records.text.recorders.recorder import Recorder


def biosppy(lines: list[str]) -> Recorder | None:
    if not lines[0].startswith("# Simple Text Format"):
        return None
    fields = dict(re.findall(r"^# (\w+):= *(.*)", "\n".join(lines), re.MULTILINE))
    labels, unit = fields.get("Labels", "").split("\t"), unit_named(fields.get("Units"))

    def channels(layout: Layout) -> dict[int, Channel]:
        names = labels if len(labels) == layout.width else [""] * layout.width
        return {i: Channel(name or f"column {i}", unit) for i, name in enumerate(names)}

    return Recorder(channels)
