"""The rhythm module: its events on signals whose truth is known, and against its twin."""

from array import array
from dataclasses import replace

import numpy as np
import pytest

from embecg import Pipeline, events
from embecg._viper import words
from embecg.beats import ABSENT, FIELDS, LABEL, QUALITY, RR_MS, WRAP
from embecg.inspection import Inside
from embecg.layout import NEWS_BEAT, NEWS_END
from embecg_lab.audit.methods import checked_run
from embecg_lab.audit.program import load_program
from embecg_lab.conformance.check import against_float
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_lab.targets.integer import closed_events
from embecg_ref.analysis.rhythm import runs
from embecg_ref.generator import Rhythm, generate
from signals import extremes, flutter, sinus, white

RHYTHM = Settings(modules=("rhythm",))


def found(target, millivolts, fs, kind):
    run = target.run(from_millivolts(millivolts, fs), RHYTHM)
    return [one for one in run.events if one.kind == kind]


def rows_of(queue):
    return [list(row) for row in iter(queue.pop, None)]


def told(labels, intervals, **limits):
    """The board's rows for these beats, at 1000 Hz and without a signal. "n" is doubtful."""
    pipeline = Pipeline(1000, modules=[{"method": "rhythm", **limits}])
    module, beat, rows = Inside(pipeline).modules[-1].method, words(len(FIELDS)), []
    times, history = np.cumsum(np.resize(intervals, len(labels))).tolist(), words(4096)
    for label, r, rr in zip(labels, times, np.diff(times, prepend=0).tolist(), strict=True):
        beat[LABEL], beat[RR_MS], beat[QUALITY] = ord(label.upper()), rr, 90 * label.isupper()
        module.watch_kernel(module.state, history, beat, pipeline.events.state, NEWS_BEAT, r)
        rows += rows_of(pipeline.events)
    module.watch_kernel(module.state, history, beat, pipeline.events.state, NEWS_END, r + 500)
    return times, np.array(rows + rows_of(pipeline.events), dtype=int)


@pytest.mark.parametrize(
    ("labels", "rr", "expected"),
    [
        ("NNVNNNSSNNVN", 800, []),
        ("NNVVNN", 800, [("couplet", 2, 2)]),
        ("NNVVVNN", 600, [("ventricular-run", 2, 3)]),
        ("NNVVVVVNN", 590, [("ventricular-tachycardia", 2, 5)]),
        ("NVVVVNVVVNN", 400, [("ventricular-tachycardia", 1, 8)]),
        ("NVVVNVNN", 400, [("ventricular-tachycardia", 1, 3)]),
        (
            "NVVVVNNVVVN",
            400,
            [("ventricular-tachycardia", 1, 4), ("ventricular-tachycardia", 7, 3)],
        ),
        ("NVVVVNVVVNN", 700, [("ventricular-run", 1, 4), ("ventricular-run", 6, 3)]),
        ("NSSSSN", 700, [("supraventricular-run", 1, 4)]),
        ("NVNVNNNN", 800, []),
        ("NVNVNVNVNNN", 800, [("bigeminy", 1, 7)]),
        ("NVNNVNNVNNNN", 800, [("trigeminy", 1, 7)]),
        ("N" * 9, 1300, [("bradycardia", 0, 9)]),
        ("N" * 8, 1300, []),
        ("N" * 40, 1200, []),
        ("N" * 40, 600, []),
        ("N" * 40, 590, [("tachycardia", 0, 40)]),
        ("n" * 40, 400, []),
        ("nnNNN" * 9 + "nn", 400, [("tachycardia", 2, 43)]),
        ("N" * 41, (450, 1050), []),
    ],
)
def test_runs_and_rates(labels, rr, expected):
    times, rows = told(labels, rr)
    got = closed_events(rows)
    assert [(one.kind, times.index(one.start), one.beats) for one in got] == expected
    assert all(one.heart_rate == round(60_000 / rr) for one in got)


def test_the_limits_can_be_set():
    assert len(told("N" * 40, 1100)[1]) == len(told("N" * 40, 500, tachycardia=130)[1]) == 0
    assert closed_events(told("N" * 40, 1100, bradycardia=60)[1])[0].kind == "bradycardia"
    with pytest.raises(ValueError, match="not 120 and 100"):
        Pipeline(modules=[{"method": "rhythm", "bradycardia": 120}])


def test_a_run_that_speeds_up_withdraws_its_first_kind_and_lasts_to_the_end():
    times, rows = told("N" + "V" * 8, [800, 800, 700, 700, 300, 300, 300, 300, 300])
    stops = [(events.EVENT_KINDS[row[events.KIND]], row[events.STOP]) for row in rows]
    assert stops == [
        ("ventricular-run", ABSENT),
        ("ventricular-run", times[1]),
        ("ventricular-tachycardia", ABSENT),
        ("ventricular-tachycardia", times[-1] + 500),
    ]


def test_a_slow_run_does_not_hide_a_tachycardia():
    _, rows = told("V" * 70, [900] * 30 + [330] * 10 + [900] * 30)
    assert [(one.kind, one.beats) for one in closed_events(rows)] == [
        ("ventricular-run", 33),
        ("ventricular-tachycardia", 13),
        ("ventricular-run", 29),
    ]


def test_five_fast_beats_are_a_tachycardia_whatever_the_mean_of_their_run():
    _, rows = told("V" * 12, [800, 800, 800, 800, 610, 580, 580, 580, 580, 740, 740, 740])
    assert [(one.kind, one.beats, one.heart_rate) for one in closed_events(rows)] == [
        ("ventricular-run", 8, 88),
        ("ventricular-tachycardia", 6, 102),
    ]


@pytest.mark.parametrize("first", [[630] * 7, [550, 550, 640, 550, 640, 550, 690]])
def test_a_tachycardia_that_warms_up_is_one_event(first):
    times, rows = told("V" * 40, first + [550] * 33)
    (one,) = (one for one in closed_events(rows) if one.kind.startswith("ventricular"))
    assert (one.kind, one.start, one.beats) == ("ventricular-tachycardia", times[0], 40)


def test_the_pause_after_a_tachycardia_is_no_captured_beat():
    _, rows = told("NVVVVNVN", [800, 400, 400, 400, 400, 1000, 400, 1000])
    assert [one.beats for one in closed_events(rows)] == [4]


@pytest.mark.parametrize("seed", range(8))
def test_any_beats_give_the_twins_events(seed):
    random = np.random.default_rng(seed)
    spells = ["N", "NV", "NNV", "V", "S", "NQ", "NVV", "SV", "n", "NNn", "VVVVN"]
    labels = "".join(str(random.choice(spells)) * int(random.integers(1, 12)) for _ in range(60))
    paces = np.repeat(random.choice([303, 503, 557, 641, 811, 1319], len(labels)), 3 + 4 * seed)[
        : len(labels)
    ]
    intervals = paces + random.integers(0, 90 + 150 * (seed % 2), len(labels))
    times, rows = told(labels, intervals + (intervals == 597))  # the limit itself, once rounded
    beats = [
        runs.Beat(r, one.upper(), True, False, one.isupper())
        for r, one in zip(times, labels, strict=True)
    ]
    twin = sorted(runs.events(beats, 1000, times[-1] + 500, 50, 100), key=lambda one: one.order)
    ours = [one for one in closed_events(rows) if one.kind != "pause"]  # those need a signal
    assert len(ours) > 30
    assert [(*one.order, one.stop, one.beats) for one in ours] == [
        (*one.order, one.stop, one.beats) for one in twin
    ]


@pytest.mark.parametrize(
    ("fs", "seconds", "size"), [(125, 2.4, 1), (250, 15, 0.4), (360, 4, 3), (1000, 40, 1)]
)
def test_a_pause_lasts_from_beat_to_beat(fastest, fs, seconds, size):
    ecg = generate(seconds + 22, fs, rhythm=Rhythm(rr=[0.8] * 12 + [seconds + 0.8] + [0.8] * 30))
    (pause,) = found(fastest, size * ecg.millivolts + white(len(ecg.clean), 0.005), fs, "pause")
    assert (pause.start, pause.stop) == pytest.approx(ecg.r[12:14], abs=0.02 * fs)


@pytest.mark.parametrize("fs", [360, 500])
def test_spikes_that_fail_to_capture_do_not_split_a_pause(fastest, fs):
    ecg = generate(36, fs, rhythm=Rhythm(rr=[0.85] * 14 + [10.2] + [0.85] * 30), shape="wide")
    signal = ecg.millivolts + white(len(ecg.clean), 0.01)
    signal[np.arange(ecg.r[0] - 0.08 * fs, len(signal), 0.85 * fs).astype(int)] += 8
    (pause,) = found(fastest, signal, fs, "pause")
    assert (pause.start, pause.stop) == pytest.approx(ecg.r[14:16], abs=fs)


def test_a_pause_at_the_end_is_closed_there(fastest):
    signal = np.append(sinus(10, 250), white(2000, 0.005))
    assert [one.stop for one in found(fastest, signal, 250, "pause")] == [len(signal)]


@pytest.mark.parametrize(
    "middle",
    [np.full(2500, np.nan), np.full(2500, 2420.0), np.zeros(2500), white(2500, 0.2)],
    ids=["lost", "railed", "constant", "noise"],
)
def test_no_pause_is_claimed_without_a_signal(fastest, middle):
    signal = np.concatenate([sinus(10, 250), middle, sinus(10, 250)])
    assert found(fastest, signal, 250, "pause") == []


def test_a_pause_needs_a_heart_that_was_heard(fastest):
    quiet = white(2000, 0.005)
    assert found(fastest, np.append(sinus(2, 250), quiet), 250, "pause") == []
    assert len(found(fastest, np.append(flutter(10, 250, 300, 1), quiet), 250, "pause")) == 1


@pytest.mark.parametrize(
    ("fs", "rate", "size"), [(125, 260, 1), (250, 300, 2), (360, 330, 0.6), (1000, 280, 4)]
)
def test_flutter_is_found_with_its_rate(fastest, fs, rate, size):
    signal = np.concatenate([sinus(10, fs), flutter(20, fs, rate, size), sinus(15, fs)])
    run = fastest.run(from_millivolts(signal, fs), Settings(modules=("hrv", "qt", "rhythm")))
    (episode,) = (one for one in run.events if one.kind == "ventricular-fibrillation")
    assert (episode.start / fs, episode.stop / fs) == pytest.approx((10, 30), abs=2)
    assert episode.heart_rate == pytest.approx(rate, rel=0.05)
    assert "pause" not in {one.kind for one in run.events}
    recognised = (run.beats["r"] > 15 * fs) & (run.beats["r"] < 30 * fs)
    assert set(run.beats["label"][recognised]) <= {ord("V"), ord("Q")}
    assert np.isnan([run.beats[name][recognised] for name in ("nn_ms", "qt_ms")]).all()


def test_beats_in_fibrillation_are_revised_before_other_modules_see_them():
    pipeline = Pipeline(250, modules=("hrv", "rhythm"))
    parts = Inside(pipeline).modules
    assert [part.name for part in parts][-5:] == ["labels", "rhythm", "nn", "af", "hrv"]
    pipeline.process(array("i", from_millivolts(flutter(9, 250, 300, 2), 250).counts.tolist()))
    module, beat = parts[-4].method, words(len(pipeline.beats.fields))
    beat[LABEL] = ord("N")
    module.kernel(module.state, words(1024), beat, pipeline.clock - 250, 50, 50)
    assert beat[LABEL] == ord("Q")


@pytest.mark.parametrize(("shape", "rate"), [("normal", 220), ("wide", 200), ("ventricular", 180)])
def test_a_fast_rhythm_is_not_fibrillation(fastest, shape, rate):
    ecg = generate(30, 250, rhythm=Rhythm(rate), shape=shape)
    assert found(fastest, ecg.millivolts, 250, "ventricular-fibrillation") == []


def eventful(fs):
    ectopic = generate(24, fs, rhythm=Rhythm(80, pattern="NNNVNVNVNNVVNNNVVVVN")).millivolts
    parts = [ectopic, np.zeros(5 * fs), sinus(13, fs, 40), flutter(10, fs, 300, 2), sinus(8, fs)]
    signal = np.concatenate([*parts, np.full(fs, np.nan), sinus(12, fs, 130)])
    return from_millivolts(signal + white(len(signal), 0.005), fs)


@pytest.mark.parametrize("fs", [109, 500])
def test_events_conform(fastest, fs):
    signal = eventful(fs)
    run = fastest.run(signal, RHYTHM, capture=True)
    kinds = {"pause", "bradycardia", "tachycardia", "bigeminy", "ventricular-fibrillation"}
    assert {one.kind for one in run.events} >= kinds
    assert against_float(signal, RHYTHM, run).failure is None
    run.events.remove(next(one for one in run.events if one.kind == "pause"))
    assert "pause" in against_float(signal, RHYTHM, run).failure


@pytest.mark.long
@pytest.mark.parametrize("fs", [100, 1000])
def test_every_event_keeps_to_the_declared_ranges(fs):
    signal = eventful(fs)
    counts = np.concatenate([signal.counts, extremes(fs, 9).counts])
    start = WRAP - 47 * fs  # the clock wraps during the flutter
    assert checked_run(load_program(), replace(signal, counts=counts), RHYTHM, start).faults == {}


@pytest.mark.long
def test_events_conform_on_the_rp2040(rp2040, fastest):
    parts = [sinus(4, 100), white(300, 0.005), sinus(2, 100), flutter(6, 100, 300, 2)]
    signal = from_millivolts(np.concatenate(parts), 100)
    expected = fastest.run(signal, RHYTHM).events
    assert {one.kind for one in expected} >= {"pause", "ventricular-fibrillation"}
    assert rp2040.run(signal, RHYTHM).events == expected


def test_events_do_not_depend_on_blocks_or_on_the_clock():
    ecg = generate(60, 100, rhythm=Rhythm(90, pattern="NNNNVV"))
    counts = from_millivolts(ecg.millivolts, 100).counts.tolist()

    def played(block, start):
        pipeline, rows = Pipeline(100, modules=["rhythm"]), []
        pipeline.gap(start)
        for first in range(0, len(counts), block):
            pipeline.process(array("i", counts[first : first + block]))
            rows += rows_of(pipeline.events)
        assert pipeline.events.dropped == 0
        return [((a - start) & WRAP, (b - start) & WRAP, *rest) for a, b, *rest in rows]

    whole = played(len(counts), 0)
    assert len(whole) > 11
    assert played(7, WRAP - 3000) == whole
