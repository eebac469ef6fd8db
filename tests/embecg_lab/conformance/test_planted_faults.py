"""Faults in the integer source itself, which a second integer target would share."""

import random
import re
from collections import defaultdict
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from unittest.mock import patch

import numpy as np
import pytest

from embecg import registry
from embecg.beats import ABSENT, T_OFF, T_ON
from embecg_lab.beat_table import MARKS
from embecg_lab.cli import main
from embecg_lab.conformance.check import against_float
from embecg_lab.conformance.limits import limits_of
from embecg_lab.errors import TargetError
from embecg_lab.records import Record, write_record
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_lab.targets.cpython import CPython
from embecg_lab.testing import assert_conforms
from embecg_ref.generator import Noise, generate
from planting import Kernels, Runaway
from signals import at_rate

EVERY_MODULE = Settings(modules=tuple(name for name, _ in registry.methods("module")))
STOPS = (Runaway, TargetError, ArithmeticError, LookupError, TypeError, ValueError)


def moved(sound, faulty):
    """The results that differ by over 10 %: how many beats have a field or a label, or a field's
    median. A median near zero must also move by more than one beat's may."""
    tenth = len(sound["r"]) / 10
    found = [
        f"the count of {label}"
        for label in "NSVQ"
        if abs(np.sum(sound["label"] == ord(label)) - np.sum(faulty["label"] == ord(label))) > tenth
    ]
    for name in sound:
        columns = (beats[name] - beats["r"] * (name in MARKS) for beats in (sound, faulty))
        before, after = (column[np.isfinite(column)] for column in columns)
        if abs(len(before) - len(after)) > tenth:
            found.append(f"the count of {name}")
        elif name != "label" and min(len(before), len(after)) > tenth:
            least = max(abs(np.median(before)) / 10, limits_of(name, sound)[0].tolerance)
            if abs(np.median(after) - np.median(before)) > least:
                found.append(name)
    return found


def try_faults(signal, seed):
    """Without end: a swapped operator, the results that it moves, and the failure it gets.

    The library's files take turns. A fault that stops the pipeline is left out.
    """
    with Kernels() as kernels:
        sound = CPython().run(signal, EVERY_MODULE).beats
        most_turns = 3 * kernels.turns
        files = defaultdict(list)
        for function, index in kernels.operators():
            files[function.__module__].append((function, index))
        del files["embecg.trigonometry"]  # it serves construction, in integers without bound
        chooser = random.Random(seed)
        while True:
            for operators in files.values():
                with kernels.swapped(*chooser.choice(operators)) as fault:
                    kernels.turns, kernels.most_turns = 0, most_turns
                    try:
                        run = CPython().run(signal, EVERY_MODULE, capture=True)
                    except STOPS:
                        continue
                    kernels.most_turns = np.inf
                    changes = moved(sound, run.beats)
                    failure = changes and against_float(signal, EVERY_MODULE, run).failure
                yield fault, changes, failure


@pytest.mark.long
def test_every_swapped_operator_that_moves_a_result_is_caught(excerpt):
    with closing(try_faults(at_rate(excerpt, 250, 20), seed=1)) as faults:
        serious = list(islice((one for one in faults if one[1]), 30))
    assert [(fault, changes) for fault, changes, failure in serious if not failure] == []
    packages = {fault.split(":")[0].split(".")[1] for fault, _, _ in serious}
    assert packages >= {"filters", "detectors", "delineators", "analysis"}


@contextmanager
def edited(*edit):
    with Kernels() as kernels, kernels.edited(*edit):
        yield


@contextmanager
def wrapped(kind, wrapper):
    """The default method of a kind, with wrapper(kernel, *arguments) as its kernel."""
    method = registry.load(kind, None)
    build = method.__init__

    def faulty(self, setup):
        build(self, setup)
        self.kernel = partial(wrapper, self.kernel)

    with patch.object(method, "__init__", faulty):
        yield


def widen_t(kernel, state, history, beat, *times):
    kernel(state, history, beat, *times)
    if beat[T_OFF] != ABSENT:
        beat[T_ON] -= 10
        beat[T_OFF] += 10
    return 0


def leave_hum(kernel, state, source, target, start, stop):
    target[start:stop] = source[start:stop]
    return 0


FAULTS = {
    "no beat": (
        partial(edited, "detectors.evidence", r"(if odds) > 0", r"\1 > 1 << 29"),
        r"detector/evidence: r differs from float in (\d+) of \1 .* beat at \d+: absent, not",
    ),
    "long QT": (
        partial(edited, "", r"(beat\[\w*QT_MS\] = )(.*1000.*)", r"\1(\2) * 6 // 5"),
        r"intervals: qt_ms differs from float in \d+ of \d+ by up to \d\d.* first in the beat at",
    ),
    "wide T": (
        partial(wrapped, "delineator", widen_t),
        r"delineator/contour: t_o\w+ differs .* by up to 1[01] samples .* first in the beat at",
    ),
    "hum left": (
        partial(wrapped, "notch", leave_hum),
        r"stage notch: sample \d+ is [\d.]+ LSB from float, over \d\d\.",
    ),
}


@pytest.fixture(scope="module")
def humming(tmp_path_factory):
    path = tmp_path_factory.mktemp("planted") / "ecg"
    signal = from_millivolts(generate(6, noise=Noise(40, hum_mv=0.2)).millivolts, 250)
    write_record(path, [Record.from_signal("ecg", "II", signal, 6)])
    return str(path)


@pytest.mark.parametrize("name", FAULTS)
def test_conform_names_the_fault(humming, capsys, name):
    fault, complaint = FAULTS[name]
    with fault():
        assert main(["conform", humming, "--target", "cpython"]) == 1
    assert re.match(f"FAIL: {complaint}", capsys.readouterr().out.splitlines()[-1])


def test_the_assertion_names_the_fault():
    fault, complaint = FAULTS["wide T"]
    with fault(), pytest.raises(AssertionError, match=complaint):
        assert_conforms(target="cpython", seconds=5)


@pytest.mark.long
@pytest.mark.parametrize("name", ["no beat", "wide T"])
def test_the_audit_names_the_fault(humming, monkeypatch, capsys, name):
    monkeypatch.setattr("embecg_lab.audit.run.open_target", CPython)
    fault, complaint = FAULTS[name]
    with fault():
        assert main(["audit", humming, "--chosen-only"]) == 1
    assert re.search(f"FAIL: .*{complaint}", capsys.readouterr().out)
