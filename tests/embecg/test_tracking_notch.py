from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embecg import Setup
from embecg.filters.tracking_notch import TrackingNotch
from embecg_lab.conformance import conform_stage
from embecg_lab.records import read_leads, read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, from_millivolts
from embecg_lab.targets.reference import Reference
from embecg_ref.generator import SHAPES, Noise, generate
from signals import FULL_SCALE, RATES, extremes

MILLIVOLT = Setup().counts(1000)
OFFSETS = (0.985, 1, 1.015)


def notched(millivolts, fs, mains=50):
    """The output, in mV."""
    block = array("i", from_millivolts(millivolts, fs).counts.tolist())
    TrackingNotch(Setup(fs, mains=mains)).process(block)
    return np.array(block) / MILLIVOLT


def hum(hz, fs, seconds, mv=1):
    return mv * np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs + 1)


def worst_left(clean, added, fs, mains=50, after=2):
    return np.abs(notched(clean + added, fs, mains) - clean)[round(after * fs) :].max()


@pytest.mark.parametrize("fs", [250, 360, 500, 1000])
@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("offset", OFFSETS)
def test_a_millivolt_is_down_40_db_in_2_s(fs, mains, offset):
    ecg = generate(4, fs, noise=Noise(offset_mv=300 if mains == 50 else -300)).millivolts
    assert worst_left(ecg, hum(mains * offset, fs, 4), fs, mains) < 0.01


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("offset", OFFSETS)
def test_at_125_hz(mains, offset):
    assert worst_left(np.zeros(500), hum(mains * offset, 125, 4), 125, mains) < 0.01
    ecg = generate(8, 125).millivolts
    assert worst_left(ecg, hum(mains * offset, 125, 8), 125, mains, after=4) < 0.02


@pytest.mark.parametrize("mains", [50, 60])
def test_nominal_hum_goes_at_every_low_rate(mains):
    for fs in range(100, 135):
        limit = 0.2 if 0 < abs(fs - 2 * mains) < 3 else 0.01
        assert worst_left(np.zeros(4 * fs), hum(mains, fs, 4), fs, mains) < limit, fs


@pytest.mark.parametrize("mv", [0.05, 20])
def test_small_and_large_hum(mv):
    assert worst_left(generate(6).millivolts, hum(50.4, 250, 6, mv), 250, after=3) < mv / 20


def test_hum_that_comes_changes_and_goes():
    ecg = generate(16).millivolts
    added = np.concatenate(
        [np.zeros(1000), hum(49.3, 250, 4), hum(50.7, 250, 4, 3), np.zeros(1000)]
    )
    left = np.abs(notched(ecg + added, 250) - ecg).reshape(4, 1000)
    assert left[:, 500:].max() < 0.01


@pytest.mark.parametrize("fs", RATES)
def test_without_hum_the_signal_passes_bit_for_bit(fs):
    events = np.zeros(3 * fs)
    events[fs // 3 :: fs // 3 + 1] = 200  # pacemaker spikes
    events[fs:] += 3
    events[2 * fs + 7 :] -= 300
    shapes = [generate(3, fs, shape=shape).millivolts for shape in SHAPES]
    for millivolts in (events, generate(3, fs, noise=Noise(20)).millivolts + events, *shapes):
        unchanged = from_millivolts(millivolts, fs).counts / MILLIVOLT
        assert np.array_equal(notched(millivolts, fs), unchanged)


@pytest.mark.parametrize("fs", [250, 1000])
def test_spikes_and_steps_in_hum_do_not_ring(fs):
    for phase in range(0, fs // 6, fs // 50):
        ecg = generate(5, fs).millivolts
        ecg[3 * fs + phase] += 200
        ecg[4 * fs + phase :] -= 100
        assert worst_left(ecg, hum(50.3, fs, 5), fs) < 0.01


@pytest.mark.parametrize("fs", [250, 360, 500, 1000])
@pytest.mark.parametrize("mains", [50, 60])
def test_the_other_mains_is_left_alone(fs, mains):
    for offset in OFFSETS:
        both = generate(4, fs).millivolts + hum((110 - mains) * offset, fs, 4)
        assert worst_left(both, 0, fs, mains, after=0) < 0.001


@pytest.mark.parametrize("level", [0, 1234567, FULL_SCALE, -FULL_SCALE - 1])
def test_it_comes_to_rest_exactly(level):
    block = array("i", [*from_millivolts(hum(50.5, 250, 3, 5), 250).counts, *[level] * 2500])
    TrackingNotch(Setup()).process(block)
    assert set(block[-2000:]) == {level}


@given(st.lists(st.integers(0, 750), max_size=30))
def test_the_cut_into_blocks_does_not_matter(cuts):
    millivolts = generate(3, noise=Noise(hum_mv=1, hum_hz=50.5)).millivolts
    stage, pieces = TrackingNotch(Setup()), []
    for piece in np.split(from_millivolts(millivolts, 250).counts, sorted(cuts)):
        block = array("i", piece.tolist())
        stage.process(block)
        pieces += block
    assert np.array_equal(np.array(pieces) / MILLIVOLT, notched(millivolts, 250))


@pytest.mark.parametrize("fs", [100, 101, 120, *RATES])
@pytest.mark.parametrize("mv", [0.02, 1, 24])
def test_the_error_is_a_share_of_the_hum(fastest, fs, mv):
    noise = Noise(30, hum_mv=mv, hum_hz=60.4, offset_mv=-370)
    signal = from_millivolts(generate(5, fs, noise=noise).millivolts, fs)
    result = conform_stage(signal, fastest, "notch", "tracking", Settings(mains=60))
    assert result.failure is None
    assert result.stages[0].bound < 50 + mv * MILLIVOLT / 20


@pytest.mark.long
@pytest.mark.parametrize("mains", [50, 60])
def test_every_rate(mains):
    for fs in range(135, 1001):
        ecg = generate(3, fs).millivolts
        assert worst_left(ecg, hum(mains * OFFSETS[fs % 3], fs, 3), fs, mains) < 0.01, fs


@pytest.mark.long
@pytest.mark.parametrize("fs", [125, 1000])
def test_the_largest_hum_on_the_rp2040(rp2040, fs):
    counts = from_millivolts(np.append(hum(60.5, fs, 2, 25), hum(59.5, fs, 1, 400)), fs).counts
    signal = Signal(np.append(counts, extremes(fs, 1).counts), fs)
    result = conform_stage(signal, rp2040, "notch", "tracking", Settings(mains=60))
    assert result.stages[0].target_difference is None


@pytest.mark.long
def test_no_sample_of_clean_ludb_moves_by_10_microvolts(data):
    for header in sorted((data / "ludb").glob("*.hea")):
        for record in read_leads(header):
            assert worst_left(record.millivolts, 0, 500, after=0) < 0.01, (header, record.lead)


@pytest.mark.long
def test_within_2_microvolts_of_float_on_mit_bih(data, fastest):
    for header in sorted((data / "mitdb").glob("*.hea")):
        job = (read_record(header).signal(), "notch", None, Settings(mains=60))
        assert np.abs(fastest.run_stage(*job) - Reference().run_stage(*job)).max() <= 41, header
