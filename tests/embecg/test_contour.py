from array import array

import numpy as np
import pytest

from embecg.beats import ABSENT, FIELDS, LABEL
from embecg.delineators.contour import Contour, layout, weights
from embecg.setup import Setup
from embecg_lab.evaluation.annotations import pair
from embecg_lab.records import read_annotations, read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_ref.delineators.contour import Contour as ContourTwin
from embecg_ref.delineators.contour.network import CONTEXT_RANGES, WEIGHT_SCALE, fitted_networks
from embecg_ref.generator import SHAPES, Noise, Rhythm, Shape, generate
from embecg_ref.setup import Setup as TwinSetup
from signals import at_rate

RATES = (100, 250, 360, 1000)
SETTINGS = Settings(delineator="contour")
IN_ORDER = (
    "p_on", "p_peak", "p_off", "qrs_on", "q", "r", "s", "qrs_off", "t_on", "t_peak", "t_off",
)  # fmt: skip
# The 2 SD that the CSE working party allows an edge; for peaks and the onset of T, our own.
TOLERANCE_MS = {
    "p_on": 10.2, "p_peak": 8, "p_off": 12.7, "qrs_on": 6.5, "qrs_off": 11.6,
    "t_on": 30.6, "t_peak": 10, "t_off": 30.6,
}  # fmt: skip
SMEAR_MS = 8  # the low-pass moves the foot of the generator's sharp corners out by this much


def errors_ms(target, ecg):
    """By mark, for the beats from the third to the last but one; NaN where either is absent."""
    beats = target.run(from_millivolts(ecg.millivolts, ecg.fs), SETTINGS).beats
    rows = np.abs(beats["r"] - ecg.r[:, None]).argmin(1)[2:-1]
    found = {name: beats[name][rows] for name in IN_ORDER}
    assert np.abs(found["r"] - ecg.r[2:-1]).max() < 0.06 * ecg.fs
    return found, {name: (found[name] - ecg.marks[name][2:-1]) * 1000 / ecg.fs for name in found}


def assert_true_marks(target, ecg, names=TOLERANCE_MS):
    _, errors = errors_ms(target, ecg)
    slack = {name: 1000 / ecg.fs + SMEAR_MS * ("peak" not in name) for name in names}
    worst = {name: np.abs(errors[name]).max() for name in names}
    assert {n: ms for n, ms in worst.items() if not ms <= TOLERANCE_MS[n] + slack[n]} == {}


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("shape", ["normal", "rs", "qs", "rsr", "wide", "tall-t", "inverted-t"])
def test_marks_of_each_shape(fastest, fs, shape):
    assert_true_marks(fastest, generate(10, fs, shape=shape, noise=Noise(45, offset_mv=200)))


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("millivolts", [0.15, 5])
def test_small_and_large_beats(fastest, fs, millivolts):
    assert_true_marks(fastest, generate(10, fs, shape=Shape().scaled(millivolts / 1.2)))


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("bpm", [30, 45, 120, 160, 240])
def test_slow_and_fast_hearts(fastest, fs, bpm):
    ecg = generate(max(8, 600 / bpm), fs, rhythm=Rhythm(bpm))
    p_stands_alone = bpm <= 160
    assert_true_marks(fastest, ecg, [n for n in TOLERANCE_MS if p_stands_alone or n[0] != "p"])


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("shape", ["normal", "rs", "qs"])
def test_q_and_s_are_marked_where_they_exist(fastest, fs, shape):
    ecg = generate(8, fs, shape=shape)
    found, errors = errors_ms(fastest, ecg)
    for name in "qs":
        if np.isnan(ecg.marks[name]).all():
            assert np.isnan(found[name]).all()
        else:
            assert np.abs(errors[name]).max() <= 4 + 1000 / fs


@pytest.mark.parametrize("fs", RATES)
def test_no_p_before_ventricular_beats(fastest, fs):
    ecg = generate(20, fs, rhythm=Rhythm(pattern="NNV"), noise=Noise(40))
    found, _ = errors_ms(fastest, ecg)
    assert np.isnan(found["p_peak"]).tolist() == [label == "V" for label in ecg.labels[2:-1]]
    assert_true_marks(fastest, ecg, ("qrs_on", "qrs_off", "t_peak", "t_off"))


@pytest.mark.parametrize("fs", RATES)
def test_no_p_in_fibrillation_and_p_again_after_it(fastest, fs):
    ecg = generate(60, fs, rhythm=Rhythm(90, af=[(10, 45)]), noise=Noise(40), seed=1)
    found, _ = errors_ms(fastest, ecg)
    has_p, seconds = np.isfinite(found["p_peak"]), found["r"] / fs
    assert has_p[(seconds > 13) & (seconds < 45)].mean() <= 0.05
    assert has_p[(seconds < 10) | (seconds > 48)].all()


@pytest.mark.xfail(strict=True, reason="36 to 54 % are, most of all at 2:1")
@pytest.mark.parametrize(("fs", "size"), [(125, 0.5), (250, 1), (500, -2)])
def test_few_flutter_waves_are_marked_as_p(fastest, fs, size):
    """A sawtooth of 280 a minute, of which every second, third or fourth is conducted."""
    has_p = []
    for ratio in (2, 3, 4):
        ecg = generate(20, fs, shape=Shape(p=None), rhythm=Rhythm(280 / ratio), noise=Noise(40))
        cycles = np.interp(np.arange(len(ecg.millivolts)), ecg.r, ratio * np.arange(len(ecg.r)))
        for phase in (0, 0.25, 0.5, 0.75):
            x = ecg.millivolts + np.interp((cycles + phase) % 1, (0, 0.7, 1), (0.1, -0.1, 0.1))
            beats = fastest.run(from_millivolts(size * x, fs), SETTINGS).beats
            has_p.append(np.isfinite(beats["p_peak"][2:-1]).mean())
    assert np.mean(has_p) <= 0.25


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("wave", ["p", "t"])
def test_a_wave_that_is_not_there_is_not_marked(fastest, fs, wave):
    found, _ = errors_ms(fastest, generate(10, fs, shape=Shape(**{wave: None})))
    assert np.isnan([found[f"{wave}_{part}"] for part in ("on", "peak", "off")]).all()
    assert np.isfinite(found["t_peak" if wave == "p" else "p_peak"]).all()


def test_marks_recover_from_an_artefact_in_the_t_wave(fastest):
    ecg = generate(16, 250, shape=SHAPES["normal"].scaled(0.5))
    at = int(ecg.marks["t_peak"][6])
    ecg.millivolts[at : at + 60] += 30 * np.hanning(60)
    beats = fastest.run(from_millivolts(ecg.millivolts, 250), SETTINGS).beats
    later = beats["qt_ms"][beats["r"] > at + 3 * 250][:-1]
    assert len(later) >= 6
    assert np.abs(later - beats["qt_ms"][4]).max() <= 8


@pytest.mark.parametrize("fs", RATES)
def test_real_marks_are_in_order_from_beat_to_beat(fastest, excerpt, fs):
    beats = fastest.run(at_rate(excerpt, fs, 120), SETTINGS).beats
    marks = np.column_stack([beats[name] for name in IN_ORDER]).ravel()
    marks = marks[np.isfinite(marks)]
    assert len(marks) > 1200
    assert (np.diff(marks) >= 0).all()


def given_the_same_beats(fastest, excerpt, fs):
    """The marks of the integer code, of the same on the inverted lead, and of the twin."""
    signal = at_rate(excerpt, fs, 300)
    peaks = fastest.run(signal, SETTINGS).beats["r"].astype(int).tolist()
    x = np.pad(signal.counts, 4 * fs, mode="edge")
    setup = Setup(fs)
    upright, inverted, twin = Contour(setup), Contour(setup), ContourTwin(TwinSetup(fs))
    twin.restart(x.astype(float))
    rows = []
    for earlier, r, later in zip(peaks, peaks[1:], peaks[2:], strict=False):
        intervals, at = (r - earlier, later - r), r + 4 * fs
        history = np.resize(x[at - fs : at + 2 * fs], setup.history_mask + 1)
        marks = twin.delineate(at, *intervals)
        row = [[marks.get(name, ABSENT) for name in FIELDS[1:LABEL]]]
        for delineator, sign in ((upright, 1), (inverted, -1)):
            beat = array("i", [ABSENT] * LABEL)
            delineator.kernel(delineator.state, array("i", sign * history), beat, fs, *intervals)
            row.append(beat[1:])
        rows.append(row)
    return np.transpose(rows, (1, 0, 2))[[1, 2, 0]]


def test_an_inverted_lead_and_the_twin_give_the_same_marks(fastest, excerpt):
    """A near tie can part them for a run of beats, so the share needs a long signal."""
    same = []
    for fs in (100, 250, 1000):
        marks, *others = given_the_same_beats(fastest, excerpt, fs)
        assert (marks != ABSENT).sum() > 3500
        same.append([(np.abs(marks - other) <= max(1, fs // 250)).mean() for other in others])
    assert np.mean(same, 0).min() >= 0.99


def test_the_twin_has_the_same_weights():
    networks = fitted_networks()
    assert list(networks) == list(CONTEXT_RANGES)
    for index, (name, network) in enumerate(networks.items()):
        assert getattr(layout, name.upper()) == index
        assert weights.OFFSETS[index] == network.offset * WEIGHT_SCALE
        start = weights.CONTEXT_STARTS[index]
        assert (start, start + weights.CONTEXT_COUNTS[index]) == CONTEXT_RANGES[name]
        units = weights.UNITS[weights.UNIT_STARTS[index] : weights.UNIT_STARTS[index + 1]]
        assert list(units) == list((network.units * WEIGHT_SCALE).ravel())


def test_the_audit_is_told_what_rounding_the_weights_costs():
    cost = ContourTwin(TwinSetup(250)).weight_rounding
    assert 0 < cost.log_odds_rms < 0.05
    assert abs(cost.wrong_percent_after - cost.wrong_percent_before) < 0.1


def test_the_state_is_small():
    assert max(4 * len(Contour(Setup(fs)).state) for fs in RATES) <= 3400


def share_with_p(target, path, chosen):
    """Of the annotated beats that `chosen` picks in the second to fifth minute: with P, and all."""
    record, notes = read_record(path), read_annotations(path)
    beats = target.run(record.signal().head(300), SETTINGS).beats
    rhythm, truth = "", []
    for at, symbol, note in zip(notes.samples, notes.symbols, notes.notes, strict=True):
        rhythm = note if symbol == "+" else rhythm
        if at > 60 * record.fs and chosen(symbol, rhythm):
            truth.append(at)
    _, ours = pair(np.array(truth, dtype=int), beats["r"].astype(int), record.fs)
    return np.isfinite(beats["p_peak"][ours]).sum(), len(ours)


@pytest.mark.long
@pytest.mark.parametrize(
    ("database", "chosen", "least", "most"),
    [
        ("cpsc2021", lambda symbol, rhythm: symbol == "N" and rhythm.startswith("(AFIB"), 0, 0.08),
        (
            "cpsc2021",
            lambda symbol, rhythm: symbol == "N" and not rhythm.startswith("(AF"),
            0.9,
            1,
        ),
        ("mitdb", lambda symbol, rhythm: symbol == "N" and rhythm.startswith("(AFIB"), 0, 0.08),
        ("mitdb", lambda symbol, rhythm: symbol == "V", 0, 0.08),
    ],
    ids=["fibrillation", "sinus", "fibrillation-mitdb", "ventricular"],
)
def test_share_of_real_beats_with_a_p_wave(fastest, data, database, chosen, least, most):
    paths = sorted((data / database).glob("*.atr"))
    with_p, total = np.sum([share_with_p(fastest, p.with_suffix(""), chosen) for p in paths], 0)
    print(f"{with_p} of {total}")
    assert total > 500
    assert least <= with_p / total <= most
