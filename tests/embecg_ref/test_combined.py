import numpy as np
import pytest

from embecg_ref.delineators import combined
from embecg_ref.delineators.delineator import Delineator
from embecg_ref.generator import generate
from embecg_ref.setup import Setup


def saying(time):
    class Member(Delineator):
        def __init__(self, setup):
            pass

        def delineate(self, r, before, after):
            return {} if time is None else {"t_off": time}

    return Member


@pytest.mark.parametrize(
    ("contour", "others", "expected"),
    [
        (400, [410] * 5, 405),
        (400, [300] * 5, 400),
        (400, [400, None, None, None, None], 400),
        (400, [None] * 5, None),
        (None, [300, 300, 300, 300, None], None),
        (None, [300, 302, 304, 306, 500], 303),
    ],
)
def test_votes(monkeypatch, contour, others, expected):
    monkeypatch.setattr(combined, "MEMBERS", [saying(time) for time in (contour, *others)])
    assert combined.Combined(Setup(1000)).delineate(0, 0, 0).get("t_off") == expected


def test_every_mark_of_a_generated_beat_is_found():
    ecg, setup = generate(6, 250), Setup(250)
    delineator = combined.Combined(setup)
    delineator.restart(np.pad(ecg.millivolts * setup.counts(1000), 500, mode="edge"))
    r, (before, after) = int(ecg.r[2]), np.diff(ecg.r[1:4]).tolist()
    expected = {name: times[2] - r for name, times in ecg.marks.items() if name != "r"}
    assert delineator.delineate(r + 500, before, after) == pytest.approx(expected, abs=10)
