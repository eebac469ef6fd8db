"""The range proof on small kernels whose truth is known."""

import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embecg_lab.audit.measuring import stimuli
from embecg_lab.audit.measuring.checked import Observed, Watcher
from embecg_lab.audit.program import SAMPLE, Program
from embecg_lab.audit.proving.coverage import contradiction, ranges
from embecg_lab.audit.proving.proof import prove_stage
from embecg_lab.audit.proving.responses import linear_bounds

TEMPLATE = """
from array import array
class micropython:
    viper = staticmethod(lambda function: function)
ptr32 = array

@micropython.viper
def kernel(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    while start < stop:
        x = source[start]
{body}
        start += 1
    return 0

class Stage:
    def __init__(self):
        self.kernel, self.state = kernel, array("i", bytes(40))

    def prime(self, level):
        return 0
"""


def program_of(body):
    return Program({"lib/embecg.py": TEMPLATE.format(body=textwrap.indent(body, 8 * " "))})


def doubts(body):
    program = program_of(body)
    proof = prove_stage(program, program.plain.module().Stage(), {})
    assert proof.obstacle is None
    return {program.sites[site].text for site in proof.doubtful}


@pytest.mark.parametrize(
    ("sound", "old", "new", "doubt"),
    [
        ("y = x * 256", "256", "257", "x * 257"),
        ("state[0] += (x - state[0]) >> 4", "x - state[0]", "x", "state[0] + (x >> 4)"),
        (
            "state[1 + state[0]] = x\nstate[0] = (state[0] + 1) & 7",
            "1 + s",
            "3 + s",
            "3 + state[0]",
        ),
        ("y = 0\nfor i in range(256):\n    y += x", "256", "257", "y + x"),
        ("y = 0\nt = x\nwhile t < x + 200:\n    y += x\n    t += 1", "200", "300", "y + x"),
        ("if x > -46341 and x < 46341:\n    y = x * x", "< 46341", "< 46342", "x * x"),
        ("y = 9 // ((x ^ (x >> 31)) + 1)", "+ 1", "+ 0", "(x ^ x >> 31) + 0"),
    ],
)
def test_the_proof_holds_just_where_it_should(sound, old, new, doubt):
    assert doubts(sound) == set()
    assert doubt in doubts(sound.replace(old, new))


def test_code_beyond_the_proof_is_only_observed():
    program = program_of("y = [x + 1]")
    proof = prove_stage(program, program.plain.module().Stage(), {})
    assert "beyond the proof" in proof.obstacle
    assert ranges(program, proof, {}).proved == 0


def widest_l1(body):
    program = program_of(body)
    bounds = linear_bounds(program, program.plain.module().Stage(), 200, {})
    return max((bound.most for bound in bounds.values()), default=None)


def test_l1_bounds_follow_recursion_and_refuse_what_is_not_linear():
    assert widest_l1("state[0] = x - (state[0] >> 1)") == pytest.approx(2**24, rel=1e-4)
    assert widest_l1("state[0] += x") is None
    assert widest_l1("state[0] = x * state[0] * x") is None
    assert widest_l1("if x > 0:\n    x = 0\nstate[0] = x + (state[0] >> 1)") is None


operands = st.sampled_from(["x", "y", "state[0]", "state[1]", "state[x & 3]", "3", "-1000"])
expressions = st.recursive(
    operands,
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-+-*&|^"), inner),
        st.builds(
            "({} {})".format, inner, st.sampled_from([">> 3", ">> 31", "// 7", "% 5", "<< 1"])
        ),
    ),
    max_leaves=4,
)
tests = st.builds(
    "{} {} {}".format, expressions, st.sampled_from(["<", ">=", "==", "!="]), operands
)


def _nested(head, body):
    return head + "\n" + textwrap.indent("\n".join(body), "    ")


statements = st.recursive(
    st.builds(
        "{} = {}".format, st.sampled_from(["x", "y", "state[0]", "state[y & 1]"]), expressions
    ),
    lambda inner: st.builds(
        _nested,
        st.one_of(tests.map("if {}:".format), st.just("for i in range(x & 3):")),
        st.lists(inner, min_size=1, max_size=2),
    ),
    max_leaves=4,
)


@given(st.lists(statements, min_size=2, max_size=5))
def test_no_run_leaves_what_is_proved(body):
    program = program_of("\n".join(["y = state[1]", *body]))
    proof = prove_stage(program, program.plain.module().Stage(), {})
    watcher, observed = Watcher(program), Observed()
    stage = watcher.library.module().Stage()
    with watcher.watching(observed):
        for peak in (3, 2000, SAMPLE[1]):
            stimuli.filtered(stage, stimuli.noise(60, peak))
        stimuli.filtered(stage, SAMPLE * 3)
    assert proof.obstacle is None
    assert contradiction(program, proof, observed.extremes) is None


def test_a_running_sum_of_magnitudes_is_proved():
    program = program_of(
        "if x < 0:\n    x = 0 - x\n"
        "state[9] += x - state[state[8]]\nstate[state[8]] = x\nstate[8] = (state[8] + 1) & 7"
    )
    stage = program.plain.module().Stage()
    proof = prove_stage(program, stage, {})
    (site,) = proof.doubtful
    assert linear_bounds(program, stage, 0, proof.merged)[site][:2] == (0, 8 * 2**23)
