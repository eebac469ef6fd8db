"""The promises of the front door: streaming, gaps, wrapping counters, bad input."""

from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embecg import Pipeline, beats
from embecg.core.layout import WIRING
from embecg.inspection import Inside
from embecg_lab.beat_table import MARKS
from embecg_lab.conformance import conform
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, from_millivolts
from embecg_ref.generator import Noise, Rhythm, generate
from signals import FULL_SCALE, RATES, at_rate, extremes


def drain(queue):
    return [list(row) for row in iter(queue.pop, None)]


def play(counts, fs, cuts=(), pipeline=None):
    """The display signal, the beats and the spans."""
    pipeline = pipeline or Pipeline(fs)
    shown, found, spans = [], [], []
    for piece in np.split(counts, sorted(cuts)):
        display = array("i", [0] * len(piece))
        pipeline.process(array("i", piece.tolist()), display=display)
        shown += display
        found += drain(pipeline.beats)
        spans += drain(pipeline.spans)
    pipeline.flush()
    return shown, found + drain(pipeline.beats), spans + drain(pipeline.spans)


def counts_of(seconds, fs, **options):
    return from_millivolts(generate(seconds, fs, **options).millivolts, fs).counts


@pytest.fixture(scope="module")
def ten_seconds(excerpt):
    counts = at_rate(excerpt, 125, 10).counts
    return counts, play(counts, 125)


@given(cuts=st.lists(st.integers(0, 1250), max_size=60))
def test_any_cut_into_blocks_gives_the_same_result(ten_seconds, cuts):
    counts, whole = ten_seconds
    assert len(whole[1]) > 12
    assert play(counts, 125, cuts) == whole


def test_single_samples_give_the_same_result(ten_seconds):
    counts, whole = ten_seconds
    assert play(counts, 125, range(1250)) == whole


levels = st.one_of(
    st.integers(-FULL_SCALE - 1, FULL_SCALE), st.sampled_from([1 - FULL_SCALE, 0, FULL_SCALE - 1])
)


@given(
    fs=st.integers(100, 400),
    runs=st.lists(st.tuples(levels, st.integers(1, 60)), min_size=1, max_size=40),
)
def test_any_24_bit_input_gives_ordered_marks_inside_the_record(fs, runs):
    counts = np.repeat(*np.transpose(runs))
    shown, found, spans = play(counts, fs)
    assert -FULL_SCALE - 1 <= min(shown) <= max(shown) <= FULL_SCALE
    assert all(0 <= start < stop <= len(counts) for start, stop, _ in spans)
    for row in found:
        in_order = [*row[beats.P_ON : beats.S], row[beats.R], *row[beats.S : beats.LABEL]]
        marks = [mark for mark in in_order if mark != beats.ABSENT]
        assert marks == sorted(marks)
        assert marks[0] >= 0
        assert marks[-1] < len(counts)


@pytest.mark.parametrize("offset_mv", [-300, 300])
def test_an_electrode_offset_changes_nothing(offset_mv):
    counts = counts_of(6, 250)
    shifted = play(counts + round(offset_mv * 20798), 250)
    assert shifted == play(counts, 250)
    assert not any(shifted[0][:50])


def test_one_long_block_loses_no_beat():
    pipeline = Pipeline(100)
    ecg = generate(60, 100, rhythm=Rhythm(150))
    _, found, _ = play(from_millivolts(ecg.millivolts, 100).counts, 100, pipeline=pipeline)
    assert len(found) == len(ecg.r) > 140
    assert pipeline.beats.dropped == 0


def test_an_unread_queue_keeps_the_newest_and_counts_the_rest():
    pipeline, ecg = Pipeline(100), generate(40, 100)
    for block in from_millivolts(ecg.millivolts, 100).counts.reshape(-1, 100).tolist():
        pipeline.process(array("i", block))
    pipeline.flush()
    kept = drain(pipeline.beats)
    assert pipeline.beats.dropped == len(ecg.r) - len(kept) > 0
    assert [row[beats.R] for row in kept] == ecg.r[-len(kept) :].tolist()


@pytest.mark.parametrize("detector", [None, "pan-tompkins"])
def test_counters_wrap_at_2_to_the_30(excerpt, detector):
    counts = np.concatenate([at_rate(excerpt, 125, 12).counts, np.full(200, FULL_SCALE)])
    _, expected, expected_spans = play(counts, 125, pipeline=Pipeline(125, detector=detector))
    for start in (beats.WRAP - 3, beats.WRAP - 700, beats.WRAP - 1520):
        pipeline = Pipeline(125, detector=detector)
        pipeline.gap(start)
        _, found, spans = play(counts, 125, pipeline=pipeline)
        for row in found:
            for k in range(len(MARKS)):
                row[k] = row[k] if row[k] == beats.ABSENT else (row[k] - start) & beats.WRAP
        assert found == expected
        assert [
            [(a - start) & beats.WRAP, (b - start) & beats.WRAP, k] for a, b, k in spans[1:]
        ] == (expected_spans)


@pytest.mark.parametrize("lost", [1, 10, 11, 600])
def test_a_gap_keeps_time_and_no_interval_spans_a_long_one(fastest, lost):
    ecg = generate(20, 250, noise=Noise(offset_mv=100))
    start = ecg.r[10] + 120
    signal = Signal(from_millivolts(ecg.millivolts, 250).counts, 250, ((start, start + lost),))
    run = fastest.run(signal, Settings())
    assert run.spans == [(start, start + lost, "gap")]
    assert run.beats["r"].tolist() == [r for r in ecg.r if not start <= r < start + lost]
    assert np.flatnonzero(np.isnan(run.beats["rr_ms"])).tolist() == ([0, 11] if lost > 10 else [0])


@pytest.mark.parametrize("filled", [0, 3, 12, 22])
def test_a_bridged_gap_is_the_last_sample_held_even_without_filters(filled):
    counts = counts_of(8, 250, noise=Noise(snr_db=20))
    start = 1000 + filled
    counts[start : start + 5] = counts[start - 1]
    histories = []
    for lost in (0, 5):
        pipeline = Pipeline(250, notch="none", lowpass="none")
        pipeline.process(array("i", counts[:start].tolist()))
        pipeline.gap(lost)
        pipeline.process(array("i", counts[start + lost : 1100].tolist()))
        histories.append(Inside(pipeline).wiring[WIRING.constants()["WIRE_HISTORY"]])
    assert histories[0] == histories[1]


def test_one_block_and_a_flush_lose_nothing_however_much_they_bring():
    """Beats at 200 a minute, and spans between them, with nothing read until the end."""
    beating = counts_of(4, 100, rhythm=Rhythm(200))
    counts = np.tile(np.concatenate([beating, np.full(150, FULL_SCALE), beating]), 16)
    pipeline = Pipeline(100)
    pipeline.process(array("i", counts.tolist()))
    pipeline.flush()
    _, found, spans = play(counts, 100, range(0, len(counts), 10))
    assert len(spans) > 14
    assert (drain(pipeline.beats), drain(pipeline.spans)) == (found, spans)
    assert [row[0] for row in drain(pipeline.peaks)] == [row[beats.R] for row in found]


def test_gaps_conform(micropython, excerpt):
    signal = at_rate(excerpt, 250, 20)
    gaps = ((0, 30), (900, 903), (1500, 1800), (1850, 1900), (3000, 3010), (4990, 5000))
    result = conform(Signal(signal.counts, 250, gaps), micropython)
    assert result.failure is None
    assert result.beats.share == 1


def test_intervals_follow_from_the_marks(fastest):
    table = fastest.run(Signal(counts_of(10, 500, rhythm=Rhythm(75)), 500), Settings()).beats
    assert table["rr_ms"][1:].tolist() == [800] * 11
    assert table["heart_rate"][1:].tolist() == [75] * 11
    for name, first, last in (
        ("pr", "p_on", "qrs_on"),
        ("qrs", "qrs_on", "qrs_off"),
        ("qt", "qrs_on", "t_off"),
    ):
        assert table[f"{name}_ms"].tolist() == (2 * (table[last] - table[first])).tolist()


def test_samples_beyond_24_bits_are_clamped():
    wide = np.repeat([0, 2**29, -(2**29), 0], 30)
    assert play(wide, 100) == play(wide.clip(-FULL_SCALE - 1, FULL_SCALE), 100)


@pytest.mark.parametrize(
    "options",
    [{"fs": 99}, {"fs": 1001}, {"fs": 250.5}, {"gain": 5}, {"mains": 55}, {"detector": "best"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Pipeline(**options)


REFUSALS = """
from array import array
from embecg import Pipeline
good = array("i", [1, 2])
for arguments in (
    (array("h", [1, 2]),), (array("f", [1.5, 2.5]),), ([1, 2],), (good, 3), (good, 2, array("i")),
):
    try:
        Pipeline().process(*arguments)
    except Exception as error:
        print(type(error).__name__)
"""


def test_blocks_that_viper_would_misread_are_refused(micropython, capsys):
    exec(REFUSALS, {})
    expected = ["TypeError"] * 3 + ["ValueError"] * 2
    assert capsys.readouterr().out.split() == expected
    assert micropython.execute(REFUSALS).decode().split() == expected


@pytest.mark.parametrize(
    "fs", [250, *(pytest.param(fs, marks=pytest.mark.long) for fs in RATES if fs != 250)]
)
def test_the_rp2040_computes_what_the_host_does(rp2040, excerpt, fs):
    real = at_rate(excerpt, fs, 5).counts
    signal = Signal(np.concatenate([real, extremes(fs).counts]), fs, ((3 * fs, 3 * fs + 2),))
    result = conform(signal, rp2040)
    assert result.failure is None
    assert result.beats.both >= 7
