import json
from array import array

import numpy as np
import pytest

from embecg import Pipeline, Setup
from embecg.beats import GOOD_QUALITY
from embecg.filters.tracking_notch import TrackingNotch
from embecg_lab.cli import main
from embecg_lab.conformance import conform, conform_stage
from embecg_lab.records import Record, write_record
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_lab.targets.reference import Reference
from embecg_ref.generator import SHAPES, Noise, Rhythm, generate
from signals import RATES

MILLIVOLT = Setup().counts(1000)


def hum(hz, fs, seconds, mv=1):
    return mv * np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs + 1)


def followed(millivolts, fs, mains="auto"):
    """The notch's output in mV, and each mains that it found with the time when it did."""
    notch, output, found = TrackingNotch(Setup(fs, mains=mains)), [], [(None, 0)]
    for piece in from_millivolts(millivolts, fs).pieces(fs // 10):
        block = array("i", piece.tolist())
        notch.process(block)
        output += block
        if notch.mains_found != found[-1][0]:
            found.append((notch.mains_found, len(output) / fs))
    return np.array(output) / MILLIVOLT, found[1:]


@pytest.mark.parametrize("fs", [100, 125, 128, 250, 360, 1000])
@pytest.mark.parametrize("hz", [49.4, 50, 60, 60.6])
@pytest.mark.parametrize("mv", [0.2, 2])
def test_it_locks_within_2_s_and_stays(fs, hz, mv):
    if (fs, hz) == (100, 49.4):  # beside its own alias, where no notch follows it
        hz = 60.3
    _, found = followed(generate(4, fs, noise=Noise(30)).millivolts + hum(hz, fs, 4, mv), fs)
    assert [(mains, when <= 2) for mains, when in found] == [(round(hz, -1), True)]


@pytest.mark.parametrize("hz", [50, 60])
def test_aliases_do_not_fool_it(hz):
    for fs in range(100, 131):
        ecg = generate(6, fs).millivolts
        output, found = followed(ecg + hum(hz, fs, 6, 2), fs)
        assert [mains for mains, _ in found] == ([hz] if abs(fs - 110) > 2 else []), fs
        if abs(fs - 2 * hz) > 4 and abs(fs - 110) != 1:
            assert np.abs(output - ecg)[5 * fs :].max() < 0.1, fs


@pytest.mark.parametrize("hz", [50, 60])
def test_strong_hum_goes_as_if_its_mains_had_been_set(hz):
    x = generate(3).millivolts + hum(hz, 250, 3)
    assert np.array_equal(followed(x, 250)[0], followed(x, 250, hz)[0])


@pytest.mark.parametrize("fs", [100, 110, 120, *RATES])
def test_ecg_alone_is_no_hum_and_passes_bit_for_bit(fs):
    fast = Rhythm(heart_rate=200)
    parts = [generate(2, fs, shape=shape).millivolts for shape in SHAPES]
    x = np.concatenate([*parts, generate(4, fs, rhythm=fast, noise=Noise(10)).millivolts])
    x[fs // 3 :: fs] += 20  # pacemaker spikes
    output, found = followed(x, fs)
    assert found == []
    assert np.array_equal(output, followed(x, fs, 50)[0])


def test_it_follows_a_change_and_keeps_its_choice_without_hum():
    ecg = generate(16).millivolts
    added = np.concatenate([hum(50, 250, 4), hum(60, 250, 4), np.zeros(1000), hum(50, 250, 4)])
    output, found = followed(ecg + added, 250)
    assert [(mains, int(when)) for mains, when in found] == [(50, 0), (60, 4), (50, 12)]
    assert np.abs(output - ecg).reshape(4, 1000)[:, 500:].max() < 0.01


@pytest.mark.parametrize("mv", [0.5, 0.8, 1, 1.3, 2])
def test_two_hums_do_not_make_it_flap(mv):
    _, found = followed(generate(20).millivolts + hum(50, 250, 20) + hum(60, 250, 20, mv), 250)
    assert all(when < 4 for _, when in found)
    assert len(found) <= 2


def test_the_choice_outlasts_a_gap_and_a_flush():
    pipeline, quiet = Pipeline(), array("i", [0] * 250)
    assert pipeline.mains_found is None
    pipeline.process(array("i", from_millivolts(hum(60, 250, 1), 250).counts.tolist()))
    pipeline.gap(1000)
    pipeline.process(quiet)
    pipeline.flush()
    pipeline.process(quiet)
    assert pipeline.mains_found == 60


def test_the_twin_keeps_the_choice_through_a_gap_too(fastest):
    # After the gap, the hum is too weak to be found at once.
    x = generate(10, noise=Noise(40)).millivolts + hum(60, 250, 10) * np.repeat([1, 0.03], 1250)
    x[1200:1300] = np.nan
    signal = from_millivolts(x, 250)
    assert conform(signal, fastest).failure is None
    ours, twin = (one.run(signal, Settings(), capture=True) for one in (fastest, Reference()))
    assert ours.mains_found == twin.mains_found == 60
    assert np.abs(ours.signals["notch"] - twin.signals["notch"])[1300:].max() < 20


@pytest.mark.parametrize("fs", [100, 110, 125, 250, 1000])
@pytest.mark.parametrize("mv", [0.03, 0.3, 20])
def test_it_conforms_through_changes(fastest, fs, mv):
    added = np.concatenate([hum(60.3, fs, 3, mv), hum(49.8, fs, 3, mv)])
    signal = from_millivolts(generate(6, fs, noise=Noise(30)).millivolts + added, fs)
    assert conform_stage(signal, fastest, "notch", "tracking").failure is None


@pytest.mark.parametrize("fs", [125, 250, 360, 1000])
@pytest.mark.parametrize("mv", [0.2, 2])
def test_hum_at_60_hz_leaves_the_intervals_as_they_are(fastest, fs, mv):
    ecg = generate(10, fs, noise=Noise(30)).millivolts
    noisy = from_millivolts(ecg + hum(60, fs, 10, mv), fs)
    clean = fastest.run(from_millivolts(ecg, fs), Settings())
    found, told = (fastest.run(noisy, Settings(mains=mains)) for mains in ("auto", 60))
    assert (clean.mains_found, found.mains_found) == (None, 60)
    for field in ("qrs_ms", "qt_ms"):
        ours, without, best = (np.nanmedian(run.beats[field]) for run in (found, clean, told))
        assert ours == pytest.approx(without, abs=25)
        assert ours == pytest.approx(best, abs=8)


@pytest.mark.parametrize("fs", [125, 250, 1000])
@pytest.mark.parametrize("mv", [0, 0.3, 2])
def test_a_beat_before_the_lock_is_doubtful(fastest, fs, mv):
    ecg = generate(8, fs, noise=Noise(30))
    x = ecg.millivolts[ecg.r[1] - fs // 4 :][: 6 * fs]
    signal = from_millivolts(x + hum(60.3, fs, 6, mv), fs)
    for target in (fastest, Reference()):
        found = target.run(signal, Settings()).beats
        doubtful = found["quality"] < GOOD_QUALITY
        first = doubtful[found["r"] < fs / 2].tolist()[-1:]
        assert first == [mv > 0] or (mv > 1 and not first)  # hum of twice its size may hide it
        assert set(doubtful[found["r"] > 3.5 * fs]) == {False}  # a quality looks 3 s back


@pytest.mark.parametrize(
    ("flags", "mv", "found", "warns"),
    [
        ("", 0.5, 60, False),
        ("--mains auto --target reference", 0.5, 60, False),
        ("", 0, None, False),
        ("--mains 60", 0.5, 60, False),
        ("--mains 50", 0.5, 60, True),
        ("--mains 50", 0.02, None, False),
        ("--notch lynn", 0.5, 60, True),
    ],
)
def test_analyze_says_what_it_found_and_warns_of_hum_left_in(
    flags, mv, found, warns, tmp_path, caplog
):
    x = generate(5).millivolts + hum(60, 250, 5, mv)
    write_record(tmp_path / "in.edf", [Record("in", "II", 250, x)])
    arguments = f"analyze {tmp_path}/in.edf --out-dir {tmp_path}/out --modules none {flags}"
    assert main(arguments.split()) == 0
    assert json.loads((tmp_path / "out/in.json").read_text())["mains"] == found
    assert ("strong hum at 60 Hz is left in" in caplog.text) == warns


@pytest.mark.parametrize(
    ("flags", "warns"), [("", False), ("--mains 50", True), ("--method spectral", True)]
)
def test_filter_warns_too(flags, warns, tmp_path, caplog):
    write_record(tmp_path / "in.edf", [Record("in", "II", 250, hum(60, 250, 3))])
    assert main(f"filter {tmp_path}/in.edf --out-dir {tmp_path}/out {flags}".split()) == 0
    assert ("give --mains 60" in caplog.text) == warns
