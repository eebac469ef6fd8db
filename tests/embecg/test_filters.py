from array import array

import numpy as np
import pytest
from scipy import signal

from embecg import Pipeline, Setup, registry
from embecg.filters.boxcar import LessMovingMean, MovingMean
from embecg.filters.square import Square
from embecg_lab.conformance import conform_stage
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_ref.generator import Noise, Rhythm, generate
from signals import FULL_SCALE, RATES, extremes

MILLIVOLT = Setup().counts(1000)
KINDS = ("notch", "lowpass", "baseline", "difference")
FILTERS = [(kind, name) for kind in KINDS for name, _ in registry.methods(kind)]


def create(kind, choice, fs=250, mains=50):
    return registry.create(kind, choice, Setup(fs, mains=mains))


def through(stage, counts):
    block = array("i", np.rint(counts).astype(int).tolist())
    stage.process(block)
    return np.array(block)


def aligned(stage, millivolts):
    """In mV, with the delay taken out."""
    padded = np.pad(millivolts * MILLIVOLT, (0, stage.delay), mode="edge")
    return through(stage, padded)[stage.delay :] / MILLIVOLT


def gain_at(hz, stage, fs=250, seconds=6):
    """Measured in the second half."""
    wave = 1e6 * np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs + 1)
    return through(stage, wave)[seconds * fs // 2 :].std() / wave.std()


@pytest.mark.parametrize(("kind", "name"), FILTERS)
def test_an_offset_leaves_no_transient(kind, name):
    keeps_it = kind in ("notch", "lowpass") or name == "custom"
    for level in (-FULL_SCALE - 1, 6_240_001):
        assert set(through(create(kind, name), [level] * 750)) == {level * keeps_it}


@pytest.mark.parametrize(("kind", "name"), FILTERS)
def test_neither_the_cut_nor_what_came_before_priming_matters(kind, name):
    counts = from_millivolts(generate(4, noise=Noise(10, hum_mv=1)).millivolts, 250).counts
    stage = create(kind, name)
    through(stage, extremes(250, 1).counts)
    stage.prime(int(counts[0]))
    pieces = [through(stage, piece) for piece in np.split(counts, [1, 1, 8, 40, 41, 500])]
    assert np.array_equal(np.concatenate(pieces), through(create(kind, name), counts))


@pytest.mark.parametrize(
    ("name", "response", "delay"),
    [
        ("backward", [8, -8, 0, 0, 0], 0),
        ("central", [4, 0, -4, 0, 0], 1),
        ("five-point", [2, 1, 0, -1, -2], 2),
        ("five-point-inner", [1, 2, 0, -2, -1], 2),
        ("second", [8, -16, 8, 0, 0], 1),
        ("second-wide", [2, 0, -4, 0, 2], 2),
    ],
)
def test_difference_operators(name, response, delay):
    stage = create("difference", name)
    assert through(stage, [0, 8, 0, 0, 0, 0])[1:].tolist() == response
    assert stage.delay == delay
    spread = through(create("difference", {"method": name, "step": 3}), [0, 8] + [0] * 14)[1:]
    assert spread.reshape(5, 3).tolist() == [[tap, 0, 0] for tap in response]


def test_a_difference_saturates():
    swings = [FULL_SCALE, -FULL_SCALE, FULL_SCALE]
    assert through(create("difference", "second"), swings)[1:].tolist() == [-(2**23), FULL_SCALE]


def test_moving_means_round_to_nearest():
    assert through(MovingMean(4), [0, 2, 0, -5, 0, 0]).tolist() == [0, 1, 1, -1, -1, -1]
    assert through(LessMovingMean(3), [0, 9, 0, 0, 0]).tolist() == [0, -3, 6, -3, 0]
    assert through(MovingMean(255), [-FULL_SCALE] + [FULL_SCALE] * 255)[-1] == FULL_SCALE


def test_squaring_clamps_its_input():
    assert through(Square(), [8, -128, 32767, -(10**6)]).tolist() == [1, 128, 8388096, 8388096]


@pytest.mark.parametrize("fs", [250, 500, 1000])
def test_triangle_is_3_db_down_near_40_hz(fs):
    assert gain_at(40, create("lowpass", "triangle", fs), fs, 2) == pytest.approx(0.73, abs=0.05)


def test_hamming_is_scipys_43_taps():
    response = through(create("lowpass", "hamming"), [0, 2**17] + [0] * 50)[1:]
    assert response[:43] == pytest.approx(signal.firwin(43, 25, fs=250) * 2**17, abs=1)
    assert response.sum() == 2**17
    assert np.array_equal(response[:43], response[42::-1])
    wider = create("lowpass", {"method": "hamming", "cutoff_hz": 40})
    assert gain_at(40, wider, seconds=2) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("millihertz", "seconds"), [(500, 20), (50, 120)])
def test_highpass_is_3_db_down_at_its_cutoff(millihertz, seconds):
    stage = create("baseline", {"method": "highpass", "cutoff_millihertz": millihertz}, 100)
    assert gain_at(millihertz / 1000, stage, 100, seconds) == pytest.approx(0.5**0.5, abs=0.01)


def test_highpass_settles_at_exactly_zero():
    assert not through(create("baseline", "highpass"), [0] + [FULL_SCALE] * 2500)[-500:].any()


def test_mean_baseline_takes_out_a_ramp():
    assert not through(create("baseline", "mean", 1000), np.arange(-800, 800) * 10**4)[500:].any()


@pytest.mark.parametrize(("fs", "mains"), [(100, 50), (250, 50), (500, 50), (360, 60), (900, 60)])
def test_lynn_stops_the_mains_and_its_third_harmonic_only(fastest, fs, mains):
    gains = [
        gain_at(hz, create("notch", "lynn", fs, mains), fs) for hz in (mains, 3 * mains, 1, 30)
    ]
    assert gains == pytest.approx([0, 0, 1, 1], abs=2e-3)
    result = conform_stage(extremes(fs), fastest, "notch", "lynn", Settings(mains=mains))
    assert result.failure is None


@pytest.mark.parametrize("fs", [100, *RATES])
def test_median_baseline_leaves_little_offset_after_a_pulse(fs):
    for start in (fs, fs + fs // 40):
        pulse = np.zeros(4 * fs)
        pulse[start : start + round(fs / 10)] = 3
        assert np.abs(aligned(create("baseline", "median", fs), pulse) - pulse).max() < 0.05


@pytest.mark.parametrize("heart_rate", [40, 60, 100, 150])
@pytest.mark.parametrize(("shape", "shift"), [("normal", 0), ("normal", 0.2), ("rs", -0.2)])
def test_median_baseline_keeps_the_st_level_under_drift(heart_rate, shape, shift):
    rhythm, noise = Rhythm(heart_rate, 20), Noise(drift_mv=1, offset_mv=300)
    ecg = generate(30, rhythm=rhythm, shape=shape, st_shift_mv=shift, noise=noise)
    inner = (ecg.r > 3 * 250) & (ecg.r < 27 * 250)
    isoelectric = ecg.marks["qrs_on"][inner].astype(int) - 5
    st = ecg.marks["qrs_off"][inner].astype(int) + 15
    error = aligned(create("baseline", "median"), ecg.millivolts) - ecg.clean
    assert np.abs(error[st] - error[isoelectric]).max() < 0.05


@pytest.mark.parametrize("choice", [{"notch": "lynn"}, {"lowpass": "hamming"}])
def test_a_filters_delay_is_taken_out_of_the_marks(choice):
    ecg = generate(12, noise=Noise(hum_mv=0.2))
    pipeline = Pipeline(250, **choice)
    pipeline.process(array("i", from_millivolts(ecg.millivolts, 250).counts.tolist()))
    pipeline.flush()
    found = [beat[0] for beat in iter(pipeline.beats.pop, None)]
    assert found[-10:] == pytest.approx(ecg.r[-10:], abs=1)


@pytest.mark.parametrize(
    ("kind", "choice", "complaint"),
    [
        ("notch", "lynn", "multiple of 50 Hz"),
        ("lowpass", {"method": "hamming", "cutoff_hz": 180}, "from 10 to 179"),
        ("baseline", {"method": "highpass", "cutoff_millihertz": 0.5}, "must be whole"),
        ("baseline", {"method": "mean", "window_ms": 0}, "from 100"),
        ("difference", {"method": "central", "step": 0}, "step must"),
    ],
)
def test_bad_options_are_refused(kind, choice, complaint):
    with pytest.raises(ValueError, match=complaint):
        create(kind, choice, 360)
