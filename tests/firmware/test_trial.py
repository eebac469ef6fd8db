"""What `flash` makes of the firmware's first seconds. test_emulated.py has the whole command."""

import pytest

from boards import RADIO, Tape, needs_micropython, scenario
from embecg_lab.board.trial import watch

pytestmark = needs_micropython

FREE = """
modules = world.modules()
modules["gc"].mem_free = lambda: {}
world.modules = lambda: modules
"""
NO_ROOM = """
from embecg import Pipeline
def build(self, fs, build=Pipeline.__init__, **choices):
    if choices:  # not the self-test's
        raise MemoryError("memory allocation failed, allocating 4096 bytes")
    build(self, fs)
Pipeline.__init__ = build
"""


def tried(*steps, **options):
    return watch(Tape(scenario(7, *steps, **options).stream, quiet=True))


def test_a_healthy_board_has_figures_and_no_problems():
    trial = tried(setup=FREE.format(81_600))
    ran, electrodes = trial.figures(True)
    assert ran.startswith("ran for 4 s at 250 SPS: 82 kB of heap free, load ")
    assert ran.endswith(" %, 0 samples lost")
    assert electrodes.startswith("electrodes on; ECG recognised at 7")
    assert trial.figures(False)[1].startswith("electrodes not sensed; ")
    assert (trial.passed, trial.problems()) == (True, [])


@pytest.mark.parametrize(
    ("step", "options", "figure", "advice"),
    [
        ("inject('electrode_off')", {}, "electrode off: IN2P", "the right leg's too"),
        ("stall(100, True)", {}, "24 samples lost", "does not keep up: choose a lower"),
        ("inject('stale_byte')", {}, "1 samples lost", "1 bad frames"),
        ("", {"setup": FREE.format(5000)}, "5 kB of heap", "the heap is nearly full"),
        (
            "",
            {
                "setup": RADIO + "BLE.failing, BLE.failure = 'active', MemoryError()",
                "settings": {"bluetooth": True},
            },
            "0 samples lost",
            "Bluetooth is off: MemoryError(); the radio lacks memory",
        ),
    ],
)
def test_what_is_wrong_gets_advice(step, options, figure, advice):
    trial = tried((3, step), **options)
    assert figure in " ".join(trial.figures(True))
    (problem,) = trial.problems()
    assert advice in problem
    assert trial.passed


@pytest.mark.parametrize(
    ("setup", "passed", "advice"),
    [
        ("", True, "no ADS1292 found"),
        (NO_ROOM, False, "the heap is too small (memory allocation failed"),
    ],
)
def test_without_a_chip_it_passes_unless_the_heap_is_too_small(setup, passed, advice):
    trial = tried(setup=setup + "inject('miso_low')")
    (problem,) = trial.problems()
    assert (trial.passed, trial.figures(True)) == (passed, [])
    assert problem.startswith(advice)


def test_a_board_that_crashes_or_keeps_restarting_fails():
    stream = scenario(2.5).stream
    crashed = watch(Tape(stream + b"\0MemoryError: \r\n", quiet=True))
    assert (crashed.passed, crashed.text) == (False, ["MemoryError: "])
    assert crashed.problems()[0].startswith("the heap is too small")
    looping = watch(Tape((stream + b"\0Guru Meditation Error\r\n") * 9))
    assert (looping.passed, looping.text[0]) == (False, "Guru Meditation Error")
    assert looping.problems() == ["the firmware keeps starting again"]
