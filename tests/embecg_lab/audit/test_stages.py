"""Faults are planted in copies of the source, and the audit must name each."""

import numpy as np
import pytest

from embecg_lab.audit import audit_stage, stage_table
from embecg_lab.audit.measuring import bit_true
from embecg_lab.audit.methods import audit_methods
from embecg_lab.audit.program import load_program
from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_lab.testing import assert_stage_passes_audit
from embecg_ref.setup import Setup
from planting import planted

HIGHPASS, DIFFERENCE = "filters/highpass.py", "filters/difference.py"


def faults(kind, name, *fault):
    return audit_stage(kind, name, 125, sources=planted(*fault)).faults


def place(path, text):
    lines = planted(path, text, text)[f"lib/embecg/{path}"].splitlines()
    return f"embecg/{path}:{next(n for n, line in enumerate(lines, 1) if text in line)}"


def test_a_recursive_stage_is_proved_and_its_bound_reached():
    result = audit_stage("baseline", "highpass", 125)
    assert result.faults == []
    assert (result.ranges.observed, result.ranges.not_reached) == (0, 0)
    assert result.ranges.output_proved
    assert {line.basis for line in result.ranges.lines} == {"L1", "interval"}
    assert 0.999 < result.bound_reached <= 1
    assert result.bit_true
    assert result.comes_to_rest
    assert 0 < result.error.worst_lsb <= result.error.bound_lsb
    assert result.response.pole_radius == pytest.approx(np.exp(-np.pi / 125), abs=1e-4)
    assert stage_table([result]).endswith("PASS")


def test_the_bound_is_the_l1_norm():
    result = audit_stage("difference", {"method": "five-point", "step": 3})
    least = min(line.bound[0] for line in result.ranges.lines if line.basis == "L1")
    assert least == -6 * 2**23 + 3 + 4
    assert result.bound_reached == 1


def test_an_overflow_is_named_with_its_line():
    old = "high = (lost >> 12) * leak + (low >> 12)"
    (fault,) = faults("baseline", "highpass", HIGHPASS, old, "high = lost * leak + remainder >> 12")
    assert fault.startswith(f"overflow at {place(HIGHPASS, old)}: `lost * leak`")


def test_an_overflow_that_needs_the_worst_input_is_named():
    # 6 * 43 is just over 256, so only full scale with the sign of every tap passes 32 bits.
    old, new = ">> shift\n", "* 43 // 43 >> shift\n"
    (fault,) = faults("difference", "five-point", DIFFERENCE, old, new)
    assert fault.startswith(f"overflow at {place(DIFFERENCE, old[:-1])}")
    assert faults("difference", "five-point", DIFFERENCE, old, new.replace("43", "42")) == []


def test_a_missing_clamp_is_named():
    (fault,) = faults("difference", "second", DIFFERENCE, "y = _LIMIT\n", "y = y + 0\n")
    assert "outside 24 bits" in fault


def test_a_truncation_bias_is_named():
    found = faults("difference", "five-point", DIFFERENCE, "half = (1 << shift) >> 1", "half = 0")
    assert found[0].startswith("truncation bias: -0.5")
    assert any("bit-true model" in fault for fault in found)


def test_a_limit_cycle_is_named():
    old = "y = kept + (high >> 10)"
    new = "y = kept + (high >> 10)\n        if y == 0 and kept != 0:\n            y = 0 - kept"
    found = faults("baseline", "highpass", HIGHPASS, old, new)
    assert any(fault.startswith("limit cycle: on a constant") for fault in found)


def test_a_dead_band_is_named():
    old = "remainder = ((high & 0x3FF) << 12) | (low & 0xFFF)"
    found = faults("baseline", "highpass", HIGHPASS, old, "remainder = 1 << 21")
    assert any(fault.startswith("DC drift: on a constant") for fault in found)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("state[_RING + head] = x", "state[_RING + head + 1] = x", "index outside its buffer at"),
        ("x = source[start]", "x = source[start - 1]", "index outside its buffer at"),
        ("half = (1 << shift) >> 1", "half = 1 << (shift - 1)", "shift out of range at"),
        ("return saturated", "return saturated + (1 << 30)", "allocation at"),
        ("back = head - step", "back = head - step // shift", "division by zero at"),
    ],
)
def test_checked_execution_reports_the_line(old, new, complaint):
    (fault,) = faults("difference", "backward", DIFFERENCE, old, new)
    assert fault.startswith(f"{complaint} {place(DIFFERENCE, old)}")


def test_an_unstable_pole_is_named():
    (fault,) = faults("baseline", "highpass", HIGHPASS, "= quantise(sine", "= -quantise(sine")
    assert fault.startswith("unstable")


def test_a_stage_without_a_format_fails():
    (fault,) = faults("difference", "central", DIFFERENCE, "def formats", "def _formats")
    assert fault.startswith("no declared format")


def test_an_allocation_when_the_clock_wraps_is_named():
    old = "    beat[_BEAT_LABEL] = _UNCLASSIFIED\n"
    program = load_program(
        planted("core/assembler.py", old, f"{old}    fill(beat, 0, 0, r + 20)\n")
    )
    results = audit_methods(
        program, Setup(100), Settings(notch="none", detector="pan-tompkins", delineator="windowed")
    )
    assert [(one.name, one.faults[0][:33]) for one in results if one.faults] == [
        ("pipeline", "allocation at embecg/core/assembl")
    ]


def test_the_model_rounds_carries_and_saturates():
    def model(b, a, rounding, *x):
        formats = {"sections": [(b, a, rounding)], "saturates": True}
        return bit_true.model(formats, np.array([x]))[0].tolist()

    assert model([1], [2], "nearest", 1, -1, -3) == [1, 0, -1]
    assert model([1], [4], "feedback", 1, 1, 1, 1, -1) == [0, 0, 0, 1, -1]
    assert model([2], [2, -1], "nearest", 8, 0, 0, 0, 0, 0) == [8, 4, 2, 1, 1, 1]
    assert model([3], [1], "nearest", 2**22, -(2**22)) == [2**23 - 1, -(2**23)]


def test_the_assertion_takes_filters_only():
    assert_stage_passes_audit("difference", "central")
    with pytest.raises(InputError, match="a detector is not one"):
        assert_stage_passes_audit("detector")
