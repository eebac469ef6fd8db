import numpy as np
import pytest

from embecg_lab.analysis import analyze
from embecg_lab.records import Record, read_record, write_record
from embecg_lab.records.rails import railed_stretches
from embecg_lab.records.wrapping import unwrap
from embecg_ref.generator import SHAPES, Noise, Rhythm, generate


def converted(millivolts, reach, bits):
    step = 2 * reach / 2**bits
    return np.round(np.clip(millivolts, -reach, reach) / step) * step


def wrapped(millivolts, extent):
    return (millivolts + extent / 2) % extent - extent / 2


@pytest.mark.parametrize(("fs", "reach", "bits"), [(125, 1.5, 8), (250, 1.5, 10), (1200, 2.5, 12)])
@pytest.mark.parametrize("sign", [1, -1])
def test_clipping_under_wander_is_railed_and_spoils_no_interval(fastest, fs, reach, bits, sign):
    made_at = min(fs, 600)
    ecg = generate(40, made_at, rhythm=Rhythm(variability_ms=20), noise=Noise(30))
    x = np.repeat(ecg.millivolts, fs // made_at)
    wander = 1.1 * reach * np.sin(2 * np.pi * 0.07 * np.arange(len(x)) / fs)
    x = converted(sign * x + wander, reach, bits)
    x[fs : 2 * fs] = np.nan
    found = analyze(Record("clipped", "II", fs, x), modules=[], target=fastest)
    assert {span.kind for span in found.spans} == {"gap", "railed"}
    spoilt = np.zeros(len(x), dtype=bool)
    for start, stop, _ in found.spans:
        spoilt[start:stop] = True
    assert spoilt[np.abs(wander) > 1.09 * reach].all()
    assert not spoilt[3 * fs :][np.abs(wander[3 * fs :]) < 0.3 * reach].any()
    known = np.isfinite(found.beats["rr_ms"])
    ends = np.abs(ecg.r[1:] / made_at - found.beats["r"][known, None] / fs).argmin(axis=1)
    assert known.sum() > 15
    assert found.beats["rr_ms"][known] == pytest.approx(
        1000 * np.diff(ecg.r)[ends] / made_at, abs=20
    )


def test_beats_that_only_lose_their_tips_are_not_railed():
    x = generate(60, noise=Noise(30, drift_mv=0.2)).millivolts
    assert railed_stretches(converted(x, 0.75 * x.max(), 10), 250) == []


@pytest.mark.parametrize("step", [1e-6, 0.003, 0.05])
@pytest.mark.parametrize("drift", [0, 0.1, 0.5])
def test_rest_is_no_rail_even_at_the_lowest_value(step, drift):
    upright = np.maximum(generate(30).millivolts, 0)
    asystole = np.concatenate([upright, np.zeros(2500), upright])
    for x in (np.zeros(2500), upright, asystole):
        wander = drift * np.sin(2 * np.pi * 0.05 * np.arange(len(x)) / 250)
        assert railed_stretches(np.round((x + wander) / step) * step, 250) == []


@pytest.mark.parametrize(("fs", "share"), [(125, 1.5), (250, 1.5), (250, 0.7), (1000, 0.3)])
@pytest.mark.parametrize("shape", ["normal", "ventricular"])
def test_wrapped_beats_are_restored(fs, share, shape):
    x = generate(12, fs, shape=shape, noise=Noise(35)).millivolts
    extent = share * np.abs(x).max()
    samples = wrapped(x, extent)
    assert unwrap(samples, fs) == pytest.approx(extent, rel=0.1)
    assert np.abs(samples - x).max() < extent / 10


@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_steep_beats_spikes_and_square_pulses_are_no_wraps(fs):
    ecg = generate(12, fs, noise=Noise(30)).millivolts
    time = np.arange(len(ecg))
    steep = np.tile(np.pad([0.5, 1, -1, -0.5], (0, fs - 4)), 12)
    others = [ecg + 10 * (time % fs == 7), ecg + 10 * (time % fs < fs / 2), steep]
    paced = generate(12, fs, shape="ventricular", noise=Noise(30))
    paced.millivolts[paced.marks["qrs_on"].astype(int) + fs // 50] += 10
    noise = np.random.default_rng(0).uniform(size=len(ecg))
    for x in (
        *others,
        paced.millivolts,
        noise,
        *(generate(6, fs, shape=one).millivolts for one in SHAPES),
    ):
        samples = x.copy()
        assert unwrap(samples, fs) is None
        assert np.array_equal(samples, x)


def test_the_reader_unwraps_and_says_so(tmp_path, caplog):
    x = 3 * generate(12, noise=Noise(35)).millivolts
    write_record(tmp_path / "narrow.edf", [Record("narrow", "II", 250, wrapped(x, 4))])
    assert np.abs(read_record(tmp_path / "narrow.edf").millivolts - x).max() < 0.1
    assert "wraps around in a range of" in caplog.text


def test_a_monitors_wrapped_qrs(data, fastest):
    found = analyze(data.parent / "files/wrapped_qrs.csv", modules=[], target=fastest)
    assert len(found.beats["r"]) == 20
    assert found.beats["r"][0] == pytest.approx(125, abs=2)
