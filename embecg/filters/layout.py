"""The states of the filters that fit in one file."""

from embecg._slots import Layout, Setting, Slot
from embecg.layout import SAMPLE

HIGHPASS = Layout(
    leak=Setting(1, 1 << 17, "tan(w / 2) / (1 + tan(w / 2)), Q22"),
    last_x=Slot(*SAMPLE, "the last input"),
    last_y=Slot(-(1 << 24), 1 << 24, "the last output before saturation"),
    remainder=Slot(0, (1 << 22) - 1, "what rounding down has left, Q22"),
)
