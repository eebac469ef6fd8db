"""What every detector beside the default must manage: any rate, and the faults of its source."""

from array import array

import numpy as np
import pytest

from embecg.detectors.hilbert import SquaredEnvelope
from embecg_lab.conformance import conform
from embecg_lab.evaluation.annotations import marked, pair
from embecg_lab.records import read_annotations, read_record
from embecg_lab.settings import Settings, host_methods, twin_paths
from embecg_lab.signal import from_millivolts
from embecg_lab.targets import open_target
from embecg_ref.generator import SHAPES, Noise, Rhythm, generate
from embecg_ref.resample import resample
from signals import FULL_SCALE, at_rate, extremes

DETECTORS = [name for name in twin_paths("detector") if name not in ("evidence", "pan-tompkins")]
ON_THE_BOARD = [name for name in DETECTORS if name not in host_methods("detector")]


@pytest.fixture(params=DETECTORS)
def detect(request, fastest):
    target = fastest if request.param in ON_THE_BOARD else open_target("reference")

    def peaks(millivolts, fs, gain=6):
        settings = Settings(gain, detector=request.param)
        return marked(target.run(from_millivolts(millivolts, fs, gain), settings).beats["r"])

    return peaks


def errors(truth, found, fs):
    """The times in seconds of missed beats, and of false ones."""
    i, j = pair(truth, found, fs)
    return list(np.delete(truth, i) / fs), list(np.delete(found, j) / fs)


@pytest.mark.parametrize("fs", [100, 124, 125, 250, 1000])
def test_every_beat_at_any_rate(detect, fs):
    noise = Noise(snr_db=25, hum_mv=0.1, drift_mv=0.5, offset_mv=100)
    ecg = generate(15, fs, rhythm=Rhythm(pattern="NNNV"), noise=noise)
    assert errors(ecg.r, detect(ecg.millivolts, fs), fs) == ([], [])


@pytest.mark.long
@pytest.mark.parametrize("fs", [100, 124, 125, 200, 500, 1000])
def test_real_beats_at_any_rate(detect, data, fs):
    """Noise, bigeminy, bundle branch block, pacing and beats of changing size."""
    for name in ("106", "107", "109", "200", "228"):
        ecg = read_record(data / "mitdb" / name).millivolts[: 300 * 360]
        marks = read_annotations(data / "mitdb" / name).beats()["r"]
        truth = marked(marks[marks < len(ecg)] * fs / 360)
        missed, false = errors(truth, detect(resample(ecg, 360, fs), fs), fs)
        assert max(len(missed), len(false)) <= 0.03 * len(truth), name


@pytest.mark.parametrize(
    ("shape", "scale", "gain"),
    [("normal", -0.125, 1), ("normal", 4.2, 12), ("qs", 1, 6), ("rs", 1, 6), ("tall-t", 1, 6)],
)
def test_the_mark_is_on_the_dominant_deflection(detect, shape, scale, gain):
    ecg = generate(10, 250, shape=SHAPES[shape].scaled(scale))
    assert detect(ecg.millivolts, 250, gain) == pytest.approx(ecg.r, abs=2)


@pytest.mark.parametrize("rhythm", [Rhythm(30), Rhythm(240), Rhythm(rr=(0.8,) * 6 + (4,))])
def test_slow_fast_and_pausing_rhythms(detect, rhythm):
    ecg = generate(20, 250, rhythm=rhythm)
    assert errors(ecg.r, detect(ecg.millivolts, 250), 250) == ([], [])


def test_a_small_beat_among_large_ones_is_found(detect):
    ecg = generate(15, 250)
    ecg.millivolts[ecg.r[8] - 60 : ecg.r[8] + 110] *= 0.42
    assert errors(ecg.r, detect(ecg.millivolts, 250), 250) == ([], [])


@pytest.mark.parametrize("change", [0.1, 10])
def test_it_follows_a_tenfold_change_in_size(detect, change):
    ecg = generate(30, 250, shape=SHAPES["normal"].scaled(change**-0.5))
    ecg.millivolts[ecg.r[10] - 70 :] *= change
    missed, false = errors(ecg.r, detect(ecg.millivolts, 250), 250)
    assert all(0 <= time - ecg.r[10] / 250 < 8 for time in missed + false)


def test_an_artefact_does_not_blind_it(detect):
    ecg = generate(20, 250)
    ecg.millivolts[2400:2410] += 60
    missed, false = errors(ecg.r, detect(ecg.millivolts, 250), 250)
    assert all(9 < time < 12.6 for time in missed + false)


@pytest.mark.parametrize("samples", [1, 30, 3000])
def test_a_constant_has_no_beats(detect, samples):
    assert len(detect(np.full(samples, 3.0), 250)) == 0


@pytest.mark.parametrize("name", ON_THE_BOARD)
@pytest.mark.parametrize("fs", [100, 1000])
def test_it_conforms_at_the_extreme_rates(micropython, excerpt, name, fs):
    result = conform(at_rate(excerpt, fs, 6), micropython, Settings(detector=name))
    assert (result.failure, result.beats.share) == (None, 1)
    assert conform(extremes(fs), micropython, Settings(detector=name)).failure is None


@pytest.mark.parametrize("cycles_a_step", [1 / 8, 1 / 4, 3 / 8])
def test_the_envelope_of_a_sine_is_level(cycles_a_step):
    block = array("i", (30000 * np.sin(2 * np.pi * cycles_a_step * np.arange(200) / 4)).astype(int))
    SquaredEnvelope(4).process(block)
    assert np.sqrt(1024.0 * np.array(block[40:])) == pytest.approx(30000, rel=0.051)


def test_the_largest_envelope_fits_24_bits():
    block = array("i", [-FULL_SCALE] * 6 + [FULL_SCALE] * 12)
    SquaredEnvelope(1).process(block)
    assert FULL_SCALE // 2 < max(block) <= FULL_SCALE
