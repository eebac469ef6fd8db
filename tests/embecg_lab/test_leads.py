"""Every lead through a target, combined."""

from dataclasses import replace

import numpy as np
import pytest

from embecg_lab.analysis.all_leads import run_all_leads
from embecg_lab.errors import InputError
from embecg_lab.records import Record
from embecg_lab.settings import Settings
from embecg_lab.targets import open_target
from embecg_ref.combination.lead import Lead
from embecg_ref.combination.voting import by_agreement, by_clustering, time_of
from embecg_ref.combination.waves import agreed_marks
from embecg_ref.generator import Noise, Rhythm, generate
from embecg_ref.setup import Setup

FS = 250
SETTINGS = Settings(delineator="derivative")
ECG = generate(16, FS, rhythm=Rhythm(70))
REGULAR = list(range(250, 3000, 250))


@pytest.fixture(scope="module")
def reference():
    return open_target("reference")


def record(gain=1.0, lost=(), fill=np.nan, seed=0, noise_mv=0.005):
    millivolts = gain * ECG.millivolts + np.random.default_rng(seed).normal(0, noise_mv, 16 * FS)
    for start, stop in lost:
        millivolts[start * FS : stop * FS] = fill
    return Record("made", f"lead{seed}", FS, millivolts)


def has_every_beat(run):
    return len(run.beats["r"]) == len(ECG.r) and np.abs(run.beats["r"] - ECG.r).max() <= 2


def lead(r, spikes=(), spans=(), **marks):
    """Detections at `r`, in noise that has a real complex at each of `spikes`."""
    counts = np.random.default_rng(0).integers(-100, 100, 3250).astype(np.int32)
    for time in spikes:
        counts[time - 4 : time + 4] = 20000
    columns = {name: np.full(len(r), np.nan) for name in ECG.marks} | {"r": np.array(sorted(r))}
    columns |= {name: columns["r"] + offsets for name, offsets in marks.items()}
    return Lead(counts, columns | {"quality": np.full(len(columns["r"]), 100.0)}, spans)


def times(rule, *leads):
    return [time_of(beat, leads) for beat in rule(Setup(FS), leads)]


@pytest.mark.parametrize("rule", [by_clustering, by_agreement])
def test_most_leads_decide(rule):
    late = [r + 10 for r in REGULAR]
    wrong = lead([*REGULAR[:3], *REGULAR[4:], 1625], spikes=[1625])
    assert times(rule, wrong, lead(late), lead(late)) == [*REGULAR[:3], late[3], *REGULAR[4:]]


@pytest.mark.parametrize("rule", [by_clustering, by_agreement])
def test_an_unusable_lead_has_no_vote(rule):
    off = lead(REGULAR[:3], spans=[(800, 3250, "flat")])
    assert times(rule, off, off, lead(REGULAR)) == REGULAR


def test_laguna_counts_detections_within_90_ms_only():
    def leads_per_beat(lag):
        leads = [lead(REGULAR), lead(REGULAR), lead([r + lag for r in REGULAR])]
        return [len(beat) for beat in by_agreement(Setup(FS), leads)]

    assert leads_per_beat(22) == [3] * len(REGULAR)
    assert leads_per_beat(24) == [2] * len(REGULAR)


@pytest.mark.parametrize(
    ("main", "other", "expected"),
    [
        (lead([*REGULAR, 1125]), lead(REGULAR), REGULAR),
        (lead(REGULAR), lead([*REGULAR, 1125]), REGULAR),
        (lead([*REGULAR, 1125], spikes=[1125]), lead(REGULAR), sorted([*REGULAR, 1125])),
        (lead(REGULAR), lead(REGULAR[:4] + REGULAR[5:]), REGULAR),
        (lead(REGULAR[:4] + REGULAR[5:]), lead(REGULAR, spikes=REGULAR), REGULAR),
        (lead(REGULAR), lead([*REGULAR, 1070], spikes=[1070]), REGULAR),
    ],
    ids=["main noise", "other noise", "clear extra", "other misses", "main misses", "other T wave"],
)
def test_a_dispute_between_two_leads(main, other, expected):
    assert times(by_clustering, main, other) == expected


@pytest.mark.parametrize("count", [len(REGULAR), 40])
def test_a_peak_keeps_the_main_leads_time_and_loses_its_outlier(count):
    r = list(range(50, 3250, 80))[:count]
    slips = np.where(np.arange(count) == 5, 40, 20)
    leads = [lead(r, t_peak=slips), lead(r, t_peak=12), lead(r, t_peak=14)]
    agreed = agreed_marks(Setup(FS), leads, by_clustering(Setup(FS), leads))
    assert agreed == {time: {"t_peak": 20} for time in r}


def test_one_of_two_leads_is_enough_for_t_but_only_the_main_one_for_p():
    leads = [lead(REGULAR), lead(REGULAR, p_peak=-40, t_peak=70, q=-5)]
    beats = by_clustering(Setup(FS), leads)
    assert agreed_marks(Setup(FS), leads, beats)[500] == {"t_peak": 70}
    assert agreed_marks(Setup(FS), leads[::-1], beats)[500].keys() == {"p_peak", "t_peak", "q"}


@pytest.mark.parametrize("target", ["reference", "fastest"])
def test_each_of_two_leads_covers_for_the_other(request, target):
    records, done = [record(lost=[(4, 7)]), record(-0.6, lost=[(10, 13)], seed=1)], []
    run = run_all_leads(records, request.getfixturevalue(target), SETTINGS, done.append)
    assert has_every_beat(run)
    assert run.spans == []
    assert np.abs(run.beats["rr_ms"][1:] - np.diff(ECG.r) * 4).max() <= 8
    assert sum(done) == 2 * 16 * FS


def test_a_span_is_where_no_lead_is_usable(reference):
    run = run_all_leads([record(lost=[(4, 8)]), record(lost=[(6, 10)])], reference, SETTINGS)
    assert run.spans == [(6 * FS, 8 * FS, "gap")]
    assert np.isnan(run.beats["rr_ms"][np.searchsorted(run.beats["r"], 8 * FS)])


@pytest.mark.parametrize("delineator", ["derivative", "multilead"])
def test_twelve_noisy_leads_beat_one(reference, delineator):
    settings = Settings(delineator=delineator)
    records = [record((-1) ** seed, seed=seed, noise_mv=0.04) for seed in range(10)]
    records += [record(0, noise_mv=0), record(0, noise_mv=0.3)]
    one, every = (run_all_leads(some, reference, settings) for some in (records[:1], records))
    assert has_every_beat(every)
    for mark in ("p_on", "qrs_on", "t_off"):
        assert np.std(every.beats[mark] - ECG.marks[mark]) < np.nanstd(
            one.beats[mark] - ECG.marks[mark]
        )


def test_modules_measure_the_first_usable_lead(reference):
    shifted = generate(16, FS, rhythm=Rhythm(70), st_shift_mv=0.3, noise=Noise(snr_db=40))
    raised = replace(record(), millivolts=shifted.millivolts)
    settings = replace(SETTINGS, modules=("st",))
    alone = reference.run(raised.signal(), settings).beats
    beats = run_all_leads([record(0, noise_mv=0), raised, record()], reference, settings).beats
    assert list(beats) == list(alone)
    assert np.nanmedian(beats["st_uv"]) == pytest.approx(300, abs=30)


def test_leads_without_ecg_give_no_beats(reference):
    run = run_all_leads([record(0, noise_mv=0)] * 2, reference, SETTINGS)
    assert len(run.beats["r"]) == 0
    assert [span.kind for span in run.spans] == ["flat"]


@pytest.mark.parametrize(
    "records",
    [[], [record(), replace(record(), fs=500)], [record(), Record("a", "b", FS, np.zeros(9))]],
)
def test_leads_that_do_not_belong_together_are_refused(reference, records):
    with pytest.raises(InputError, match="lead"):
        run_all_leads(records, reference, SETTINGS)
