"""The proof of the library's own kernels, from their layouts and contracts."""

import pytest

from embecg_lab.audit.measuring.checked import Observed
from embecg_lab.audit.measuring.stimuli import ecg
from embecg_lab.audit.methods import audit_methods, checked_run, declared_parts, judged
from embecg_lab.audit.program import load_program
from embecg_lab.audit.proving.coverage import ranges
from embecg_lab.audit.run import RATES
from embecg_lab.audit.stages import stage_proof
from embecg_lab.settings import Settings
from embecg_ref.setup import Setup
from planting import planted

QUICK = Settings(notch="none", detector="pan-tompkins", delineator="windowed")


@pytest.mark.parametrize("fs", RATES)
def test_nearly_all_of_each_default_part_is_proved(fs):
    program, shares = load_program(), {}
    *stages, detector, delineator, joining = declared_parts(program, fs, Settings())
    for part in stages:
        proof = stage_proof(program, part.method, Setup(fs))[1]
        shares[part.name] = ranges(program, proof, {}).share
    for part in (detector, delineator, joining):
        shares |= {one.name: one.ranges.share for one in judged(program, part, Observed())}
    assert len(shares) == 8
    assert {name: share for name, share in shares.items() if share < 0.95} == {}


def test_the_methods_keep_to_their_ranges():
    results = audit_methods(load_program(), Setup(100), Settings(modules=("qt", "hrv")))
    assert [fault for one in results for fault in one.faults] == []
    assert all(one.ranges.observed_headroom_bits is not None for one in results)


@pytest.mark.parametrize(
    ("path", "old", "new", "kind", "complaint"),
    [
        ("core/frames.py", "ring, now,", "ring, 0 - now,", "argument", "contract broken at"),
        ("core/assembler.py", "= _UNCLASSIFIED\n", "= 0\n", "store", "bad store at"),
    ],
)
def test_a_broken_promise_is_unproved_and_caught(path, old, new, kind, complaint):
    program = load_program(planted(path, old, new))
    observed = checked_run(program, ecg(100, 4), QUICK)
    ((place, fault),) = observed.faults.items()
    assert fault.startswith(f"{complaint} embecg/{path}:{place[1]}")
    unproved = judged(program, observed.parts[-1], observed)[-1].ranges.unproved
    assert (f"embecg/{path}:{place[1]}", kind) in [(one.place, one.kind) for one in unproved]
