"""The range proof and checked execution, on small kernels whose truth is known."""

import textwrap
from typing import Annotated

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embecg import Setup, layout
from embecg._slots import Field, Layout, Row, Scratch, Setting, Slot, Within
from embecg_lab.audit.measuring import stimuli
from embecg_lab.audit.measuring.checked import Observed, Watcher
from embecg_lab.audit.parts import stage_part
from embecg_lab.audit.program import Program
from embecg_lab.audit.proving.coverage import contradiction, ranges
from embecg_lab.audit.proving.proof import prove
from embecg_lab.audit.proving.responses import linear_bounds
from embecg_lab.audit.sites import SAMPLE, WORD
from embecg_lab.audit.stages import stage_proof
from embecg_lab.toolchain.layouts import with_constants
from embecg_ref.setup import Setup as TwinSetup

PATH = "embecg/__init__.py"
TOY = Layout(
    size=Setting(1, 8, ""),
    mean=Slot(*SAMPLE, ""),
    wide=Slot(*WORD, ""),
    head=Slot(0, lambda built: built.size - 1, ""),
    mark=Field(-9, 9, ""),
    ring=Slot(*SAMPLE, "", length=8),
    pair=Row(small=Scratch(0, 100, ""), large=Scratch(0, 1000, "", length=3)),
    tail=Slot(-1000, 1000, "", length=None),
    later=Slot(0, 5, "", length=None),
)
TEMPLATE = """
from array import array
if False:
    from embecg.layout import Byte
class micropython:
    viper = staticmethod(lambda function: function)
ptr32, const, fill, copy = array, int, None, None
TABLE = array("i", [200, -50, 3, 1, 1, 1])

# Written by tools/generate.py from layout.py: TOY.

def in_bytecode(x: int, factor: int) -> int:
    return x * factor >> 8

@micropython.viper
def share(part: int, whole: int) -> int:
    while whole >> 21:
        part >>= 1
        whole >>= 1
    return (part << 9) // whole

@micropython.viper
def costly(state: ptr32, x: int) -> int:
    for i in range(4):
        for j in range(4):
            x = (x >> 1) + state[_HEAD]
            state[_WIDE] = x + j
    if x > 5:
        state[_SMALL] = 7
    return x

@micropython.viper
def kernel(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    while start < stop:
        x = source[start]
{body}
        start += 1
    return 0

@micropython.viper
def prime(state: ptr32, level: int) -> int:
    return level

class Stage:
    def __init__(self):
        self.kernel, self.prime_kernel = kernel, prime
        self.state = array("i", bytes(4 * _WORDS + 32))
        self.state[_SIZE], self.state[_LATER_AT] = {size}, _WORDS + 4

    def prime(self, level):
        return self.prime_kernel(self.state, level)
"""


@pytest.fixture(autouse=True, scope="module")
def _declared():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "TOY", TOY, raising=False)
        patch.setattr(layout, "Byte", Annotated[int, Within(0, 255)], raising=False)
        yield


def program_of(body, size=6):
    source = TEMPLATE.format(body=textwrap.indent(body, 8 * " "), size=size)
    return Program({"lib/embecg/__init__.py": with_constants(PATH, source)})


def proof_of(program):
    return prove(program, stage_part(program, "toy", program.plain.module().Stage(), Setup()))


def doubts(body):
    program = program_of(body)
    proof = proof_of(program)
    assert proof.obstacle is None
    return {program.sites[site].text for site in proof.doubts}


def run(program):
    watcher, observed = Watcher(program), Observed()
    stage = watcher.library.module().Stage()
    with watcher.watching(observed):
        vars(stage).update(watcher.held(stage_part(program, "toy", stage, Setup())))
        for peak in (3, 2000, SAMPLE[1]):
            stimuli.filtered(stage, stimuli.noise(40, peak), 0)
        stimuli.filtered(stage, SAMPLE * 3)
    return observed


SIZE = "size = x if x > 0 else 0 - x\n"
CLAMP = "d = x - state[_MEAN]\nd = 9 if d > 9 else -9 if d < -9 else d\n"


@pytest.mark.parametrize(
    ("sound", "old", "new", "doubt"),
    [
        ("y = x * 256", "256", "257", "x * 257"),
        ("y = in_bytecode(x, 128)", "128", "129", "x * factor"),
        ("y = 0\nfor i in range(256):\n    y += x", "256", "257", "y + x"),
        ("y = 0\nt = x\nwhile t < x + 200:\n    y += x\n    t += 1", "200", "300", "y + x"),
        (
            "y = 0\nfor i in range(6):\n    y += x * TABLE[i]",
            "y = 0",
            "y = 57 * x",
            "y + x * TABLE[i]",
        ),
        ("if x > -46341 and x < 46341:\n    y = x * x", "< 46341", "< 46342", "x * x"),
        ("y = 9 // ((x ^ (x >> 31)) + 1)", "+ 1", "+ 0", "(x ^ x >> 31) + 0"),
        # Stores, indexes and locals.
        ("state[_MEAN] += (x - state[_MEAN]) >> 4", "x - state[_MEAN]", "x", "state[_MEAN]"),
        ("target[start] = x", "[start]", "[start + 1]", "start + 1"),
        ("target[start] = x", "target", "source", "source[start]"),
        ("state[_HEAD] = 5", "_HEAD", "_SIZE", "state[_SIZE]"),
        ("state[_RING + 2 + state[_HEAD]] = 0", "2", "3", "_RING + 3 + state[_HEAD]"),
        ("i = _RING\nwhile i < _RING_END:\n    y = state[i]\n    i += 1", "<", "<=", "i"),
        (
            "y = state[2 * (_RING >> 1) + 1 + (x & 3)]",
            "& 3",
            "& 15",
            "2 * (_RING >> 1) + 1 + (x & 15)",
        ),
        ("state[state[_LATER_AT] + (x & 3)] = 0", "+ (", "- (", "state[_LATER_AT] - (x & 3)"),
        ("state[_PAIR + (x & 3)] = 100", "100", "101", "state[_PAIR + (x & 3)]"),
        ("state[_MARK] = _ABSENT if x > 9 or x < -9 else x", "-9", "-10", "state[_MARK]"),
        (
            "if state[_MARK] != _ABSENT:\n    y = 99 * state[_MARK]",
            "_ABSENT",
            "0",
            "99 * state[_MARK]",
        ),
        ("y: Byte = x & 255\ny += 0", "+= 0", "+= 1", "y"),
        ("fill(state, _RING, _PAIR_END, 100)", "100", "101", "fill(state, _RING, _PAIR_END, 101)"),
        ("fill(state, _RING, _RING + 5 + (x & 3), 0)", "5", "6", "_RING"),
        (
            "copy(state, _PAIR, state, _TAIL, 4)",
            "_PAIR",
            "_RING",
            "copy(state, _RING, state, _TAIL, 4)",
        ),
        # Relations.
        (
            SIZE + "state[_MARK] = 9 * x // (size + 1)",
            "size + 1",
            "(size >> 1) + 1",
            "state[_MARK]",
        ),
        (
            "state[_MEAN] += (x - state[_MEAN]) // (state[_HEAD] + 1)",
            "x -",
            "2 * x -",
            "state[_MEAN]",
        ),
        ("state[_MEAN] += (x & 7) * (x - state[_MEAN]) >> 3", "& 7", "& 15", "state[_MEAN]"),
        (CLAMP + "state[_MEAN] += (d + 2) >> 2", "d > 9", "d > -5", "state[_MEAN]"),
        (
            SIZE + "y = x // ((size >> 15) + 1) << 15",
            "<< 15",
            "<< 17",
            "x // ((size >> 15) + 1) << 17",
        ),
        (
            SIZE + "state[_LARGE] = share(size, size + 1)",
            "size + 1",
            "(size >> 1) + 1",
            "state[_LARGE]",
        ),
        (
            "n = 0\nfor i in range(state[_HEAD]):\n"
            "    state[_LARGE + 2] = i - n\n    if x > i:\n        n += 1",
            "n += 1",
            "n += 2",
            "state[_LARGE + 2]",
        ),
    ],
)
def test_the_proof_holds_just_where_it_should(sound, old, new, doubt):
    assert doubts(sound) == set()
    assert doubt in doubts(sound.replace(old, new))


def test_an_annotated_local_is_assumed_from_there_on():
    assert doubts("y: Byte = x\nstate[_LARGE] = 3 * y") == {"y"}


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        (
            "state[_HEAD] = x & 7",
            "bad store at {}: `state[_HEAD]` sets `head` to 6, outside 0 to 5",
        ),
        ("state[_SIZE] = 6", "bad store at {}: `state[_SIZE]` sets `size` to 6, and no kernel"),
        ("y = state[_RING + (x & 8)]", "index outside its slot at {}: `_RING + (x & 8)`"),
        ("fill(state, _RING, _PAIR_END, 101)", "bad store at {}: `fill("),
        ("copy(state, _RING, state, _TAIL, 5 + (x & 0))", "index outside its slot at {}: `_TAIL`"),
        ("y: Byte = x", "local outside its range at {}: `y`"),
        ("y = in_bytecode(x, 129)", "allocation at embecg/__init__.py:"),
    ],
)
def test_checked_execution_watches_the_same(body, complaint):
    program = program_of(body)
    line = program.sources[f"lib/{PATH}"].splitlines().index(8 * " " + body) + 1
    (fault,) = run(program).faults.values()
    assert fault.startswith(complaint.format(f"{PATH}:{line}"))


def test_a_state_that_starts_outside_its_ranges_fails():
    (fault,) = run(program_of("pass", size=9)).faults.values()
    assert fault == "state outside its range after a restart: `size` is 9, outside 1 to 8"


def test_code_beyond_the_proof_is_only_observed():
    program = program_of("y = [x + 1]")
    proof = proof_of(program)
    assert "beyond the proof" in proof.obstacle
    assert ranges(program, proof, {}).proved == 0


def widest_l1(body):
    program = program_of(body)
    bounds = linear_bounds(program, program.plain.module().Stage(), 200)
    return max((bound.most for bound in bounds.values()), default=None)


def test_l1_bounds_follow_recursion_and_refuse_what_is_not_linear():
    assert widest_l1("state[_WIDE] = x - (state[_WIDE] >> 1)") == pytest.approx(2**24, rel=1e-4)
    assert widest_l1("state[_WIDE] += x") is None
    assert widest_l1("state[_WIDE] = x * state[_WIDE] * x") is None
    assert widest_l1("if x > 0:\n    x = 0\nstate[_WIDE] = x + (state[_WIDE] >> 1)") is None


def test_a_gain_that_grows_with_time_is_not_proved_from_the_first_impulse():
    program = program_of("state[_LARGE] += state[_LARGE] < 1000\ny = x * state[_LARGE]")
    stage = program.plain.module().Stage()
    stage.formats = dict  # it declares no sections
    _, proof = stage_proof(program, stage, TwinSetup(250))
    assert "x * state[_LARGE]" in {program.sites[site].text for site in proof.doubts}


WORDS = [
    "state[_MEAN]",
    "state[_WIDE]",
    "state[_SMALL]",
    "state[_RING + (y & 7)]",
    "state[_RING + 1]",
]
operands = st.sampled_from(["x", "y", "z", "x", "y", "z", *WORDS, "state[_HEAD]", "3", "-1000"])
FORMS = [
    *(f"({{0}} {operator} {{1}})" for operator in "+-+-*&|^"),
    *(f"({{0}} {rest})" for rest in (">> 3", ">> 31", "// 7", "% 5", "<< 1", "& 15")),
    "({0} // (({1} & 7) + 1))",
    "({0} >> ({1} & 3))",
    "({0} ^ ({0} >> 31))",
    "({0} if {0} > {1} else {1})",
    "(9 if {0} > 9 else -9 if {0} < -9 else {0})",
    "({0} // (1 + ({1} if {1} > 0 else 0 - {1})))",
    "int(costly(state, {0} & 1023))",
    "int(share({0} & 0xFFFFF, ({1} & 0xFFFFFF) + 1))",
]
expressions = st.recursive(
    operands,
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=4,
)
tests = st.builds(
    "{} {} {}".format, expressions, st.sampled_from(["<", ">=", "==", "!="]), operands
)
HEADS = ["for i in range(x & 7):", "for i in range(6):", "for z in range(y & 3, -2, -1):"]
STEPS = [
    *(f"{target} = {{}}" for target in ["x", "y", "z", *WORDS, "state[_PAIR + (z & 3)]"]),
    *(
        "y += {}",
        "z += 1",
        "z -= {} & 3",
        "small: Byte = {}",
        "fill(state, _RING, _RING + (y & 7), {})",
    ),
]


def _nested(head, body):
    leaving = ["if y < z: break"] if head.startswith("for i") and len(body) > 1 else []
    return head + "\n" + textwrap.indent("\n".join([body[0], *leaving, *body[1:]]), "    ")


statements = st.recursive(
    st.builds(str.format, st.sampled_from(STEPS), expressions),
    lambda inner: st.builds(
        _nested,
        st.one_of(tests.map("if {}:".format), st.sampled_from(HEADS)),
        st.lists(inner, min_size=1, max_size=2),
    ),
    max_leaves=4,
)


@settings(deadline=None)
@given(st.lists(statements, min_size=2, max_size=5))
def test_no_run_leaves_what_is_proved(body):
    """Until it breaks an obligation, which must then be one that is not proved."""
    program = program_of("\n".join(["y = state[_MEAN]", "z = 0", *body]))
    proof, observed = proof_of(program), run(program)
    assert proof.obstacle is None
    assert contradiction(program, proof, observed.extremes) is None
    unproved = {program.sites[site][:2] for site in proof.doubts}
    assert unproved >= observed.faults.keys()
