"""Small kernels mean in C what they mean in Python, or are refused."""

import itertools
import random
import runpy
import textwrap
from array import array

import pytest

from compilers import SANITISED, build, output_of
from embecg_lab.toolchain.c.kernels import Untranslatable, c_name
from embecg_lab.toolchain.c.translator import translate

PRELUDE = """\
from array import array
from embecg._viper import ptr32
_TABLE = array("i", [3, -1, 4, -1])
_DOWN = -2
def bump(words: ptr32, by: int) -> int:
    words[0] = (words[0] + by) & 3
    return words[1] + by
"""
OPERANDS = (-1000, -7, -1, 0, 2, 5, 999)

BODIES = [
    "return a // (b | 1) * 1000 + a % (b | 1)",
    "return (a << 9) + (a >> (b & 7)) - (-5 << (b & 3))",
    "return a - b - (a - b) + a * (b + 1) - -a + ~b",
    "return a + b >> 1 & 5 | a ^ b",
    "return (a & 3 == 1) + (a < b) * 2 + (not a) + int(a > 0 and (b > 0 or a == 2))",
    "return 1 if a > 0 else 2 if b else 3 if a * b else 4",
    "return abs(a) + min(a, b) * max(a, 3)",
    "table = ptr32(_TABLE)\nreturn table[a & 3]",
    "long = a\ndefault = long + b\nreturn default",
    # What C leaves open: the order of operands, of arguments, and of a store's two sides.
    "return words[0] * 100 + int(bump(words, a)) + words[0] * 10000",
    "return int(bump(words, a)) - 3 * int(bump(words, words[0]))",
    "words[words[0]] = int(bump(words, 1))\nreturn 0",
    "words[0] += int(bump(words, b)) & 0\nreturn 0",
    "i = words[0] = words[words[0]] = a & 3\nreturn i",
    "return int(a > 0 and int(bump(words, 1)) > words[0])",
    # A range is taken once, and its variable keeps the last value.
    "n = a & 7\nfor i in range(n):\n    n -= 1\n    words[1] += i\nreturn n",
    "i = -1\nfor i in range(a & 3):\n    words[1] += 1\nreturn i",
    "for i in range(4):\n    words[2] += i\n    i += 5\nreturn 0",
    "i = a & 7\nfor i in range(1, i):\n    words[2] += i\nreturn 0",
    "for i in range(a & 7, 0, _DOWN):\n    if i == 3:\n        continue\n    b += i\nreturn b",
    "for _ in range(2):\n    for _ in range(3):\n        words[1] += 1\nreturn 0",
    "for i in range(2):\n    for i in range(3):\n        words[1] += 1\n    b += i\nreturn b",
    "while True:\n    a >>= 1\n    b += 1\n    if a == 0 or a == -1:\n        return b",
    "if a > b:\n    return 1\nelif a:\n    return 2\nelse:\n    return 3",
]


def random_expression(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "words[0]", "words[1]", "3", "-2", "int(bump(words, 1))"])
    left, right, test = (random_expression(rng, rng.randrange(depth)) for _ in range(3))
    forms = [
        f"({left} {rng.choice('+-&|^')} {right})",
        f"({left} % 97 * ({right} % 89))",
        f"({left} {rng.choice(['//', '%'])} ({right} | 1))",
        f"(({left} % 64 - 32) {rng.choice(['<<', '>>'])} ({right} & 7))",
        f"({left} if {test} {rng.choice(['<', '>=', '==', 'and', 'or'])} a else {right})",
    ]
    return rng.choice(forms)


def kernels_of(bodies, path):
    text = "".join(
        f"def kernel_{n}(words: ptr32, a: int, b: int) -> int:\n{textwrap.indent(body, '    ')}\n"
        for n, body in enumerate(bodies)
    )
    path.write_text(PRELUDE + text)
    scope = runpy.run_path(str(path), run_name="small")
    return [scope[f"kernel_{n}"] for n in range(len(bodies))]


def test_c_computes_what_python_does(tmp_path):
    rng = random.Random(0)
    bodies = BODIES + [f"return {random_expression(rng, 4)}" for _ in range(60)]
    kernels = kernels_of(bodies, tmp_path / "small.py")
    (tmp_path / "small.c").write_text(
        f"""{translate(kernels)}
        #include <stdio.h>
        int main(void) {{
            int32_t (*all[])(int32_t *, int32_t, int32_t) = {{{", ".join(map(c_name, kernels))}}};
            int k, a, b;
            while (scanf("%d %d %d", &k, &a, &b) == 3) {{
                int32_t w[] = {{1, 2, 3, 0}}, result = all[k](w, a, b);
                printf("%d %d %d %d %d\\n", result, w[0], w[1], w[2], w[3]);
            }}
            return 0;
        }}"""
    )
    cases = list(itertools.product(range(len(kernels)), OPERANDS, OPERANDS))
    program = build(tmp_path, *SANITISED, "-Wno-tautological-compare", "-Wno-bool-compare")
    lines = output_of(program, "\n".join(f"{k} {a} {b}" for k, a, b in cases)).stdout.splitlines()
    for (k, a, b), line in zip(cases, lines, strict=True):
        words = array("i", [1, 2, 3, 0])
        assert list(map(int, line.split())) == [kernels[k](words, a, b), *words], (bodies[k], a, b)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return a / 2", "`a / 2` is outside"),
        ("return a ** 2", "is outside"),
        ("return 0.5", "is outside"),
        ("return 1 << 31 if a else 2147483648", "`2147483648` is outside"),
        ("return 0 < a < b", "is outside"),
        ("return a or b", "gives one of its operands"),
        ("a, b = b, a", "is outside"),
        ("return len(words)", "`len` is no kernel"),
        ("return words.itemsize", "is outside"),
        ("return words + 1", "no integer"),
        ("return a[0]", "`a` is no buffer"),
        ("return bump(a, b)", "do not fit the arguments of bump"),
        ("return bump(words)", "needs 2 arguments"),
        ("return unknown", "is neither a 32-bit constant"),
        ("a = ptr32(words)", "changes its type"),
        ("_TABLE[0] = a", "lets the table _TABLE be changed"),
        ("one = ptr32(_TABLE); other = one; other[0] += a", "lets the table _TABLE be"),
        ("words = ptr32(_TABLE); bump(words, 1)", "lets the table _TABLE be"),
        ("return bump(_TABLE, a)", "`bump(_TABLE, a)` lets the table"),
        ("words[bump(words, 1)] = a", "has a call in its index"),
        ("for i in range(0, a, b): pass", "needs a constant step"),
        ("for i in words: pass", "is outside"),
        ("raise ValueError", "is outside"),
    ],
)
def test_what_is_outside_the_subset_is_refused_with_its_line(tmp_path, body, reason):
    path = tmp_path / "small.py"
    (kernel,) = kernels_of([f"{body}\nreturn 0"], path)
    with pytest.raises(Untranslatable) as refusal:
        translate([kernel])
    assert str(refusal.value).startswith(f"{path}:{len(PRELUDE.splitlines()) + 2}: ")
    assert reason in str(refusal.value)


def test_a_kernel_must_end_in_a_return(tmp_path):
    with pytest.raises(Untranslatable, match="must be followed by a return"):
        translate(kernels_of(["if a:\n    return 1"], tmp_path / "small.py"))
