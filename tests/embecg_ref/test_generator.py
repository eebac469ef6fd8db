import numpy as np
import pytest

from embecg_ref.generator import INTERPOLATIONS, SHAPES, Noise, Rhythm, Shape, generate

ORDER = ("p_on", "p_peak", "p_off", "qrs_on", "q", "r", "s", "qrs_off", "t_on", "t_peak", "t_off")


def at(ecg, mark, later=0):
    return ecg.clean[ecg.marks[mark].astype(int) + later]


def test_the_marks_lie_on_the_waves():
    ecg = generate(10, 1000, rhythm=Rhythm(60))
    assert ecg.r.tolist() == list(range(500, 10000, 1000))
    for mark, height in {"p_peak": 0.15, "q": -0.1, "r": 1.2, "s": -0.25, "t_peak": 0.3}.items():
        assert at(ecg, mark) == pytest.approx(height)
    for wave in ("p", "qrs", "t"):
        for mark, inwards in ((f"{wave}_on", 1), (f"{wave}_off", -1)):
            assert at(ecg, mark) == pytest.approx(0, abs=1e-9)
            assert np.abs(at(ecg, mark, inwards)).min() > 1e-3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rate", [30, 72, 150, 240])
def test_every_shape_at_every_rate(shape, rate):
    ecg = generate(20, 500, shape=shape, rhythm=Rhythm(rate))
    assert np.diff(ecg.r) == pytest.approx(500 * 60 / rate, abs=1)
    assert abs(len(ecg.r) - rate / 3) <= 2
    for row in np.transpose([ecg.marks[name] for name in ORDER]):
        assert (np.diff(row[~np.isnan(row)]) > 0).all()
    assert (ecg.marks["t_off"][:-1] < ecg.marks["qrs_on"][1:]).all()


def test_a_shape_from_points():
    ecg = generate(5, 500, shape=Shape(((20, -2), (60, 0)), p=None, t=None).scaled(0.5))
    assert at(ecg, "r") == pytest.approx(-1)
    assert np.isnan([ecg.marks[name] for name in ("p_on", "q", "s", "t_off")]).all()


def test_given_intervals_are_kept():
    ecg = generate(12, rhythm=Rhythm(rr=(0.8, 0.5, 4), pattern="NNV"))
    assert np.diff(ecg.r).tolist() == [200, 125, 1000, 200, 125, 1000]
    assert ecg.labels == "NNVNNVN"


def test_only_a_ventricular_beat_is_compensated():
    ecg = generate(8, 1000, rhythm=Rhythm(60, pattern="NNVNNSNN"))
    assert np.diff(ecg.r).tolist() == [1000, 650, 1350, 1000, 650, 1000, 1000]
    assert np.isnan(ecg.marks["p_on"]).tolist() == [label == "V" for label in ecg.labels]


def test_variability_and_ventricular_share():
    intervals = np.diff(generate(600, rhythm=Rhythm(variability_ms=40)).r) * 4
    assert intervals.std() == pytest.approx(40, rel=0.1)
    labels = generate(600, rhythm=Rhythm(ventricular=0.2)).labels
    assert labels.count("V") / len(labels) == pytest.approx(0.2, abs=0.04)


def test_af_is_irregular_and_has_no_p_waves():
    ecg = generate(120, rhythm=Rhythm(af=[(60, np.inf)]))
    assert ecg.af == ((15000, 30000),)
    inside = ecg.r >= 15000
    assert (np.isnan(ecg.marks["p_peak"]) == inside).all()
    assert np.diff(ecg.r[~inside]).std() < 1 < 30 < np.diff(ecg.r[inside]).std()


def test_st_shift_and_respiration():
    ecg = generate(30, st_shift_mv=lambda time: -0.2 * (time > 15), respiration_depth=0.1)
    assert at(ecg, "qrs_off", 10) == pytest.approx(-0.2 * (ecg.r > 15 * 250))
    assert at(ecg, "r") == pytest.approx(1.2 + 0.12 * ecg.respiration[ecg.r], abs=1e-3)


def test_lead_off_rails_and_hides_its_beats():
    ecg = generate(10, lead_off=[(2, 5)], rhythm=Rhythm(60))
    assert ecg.lead_off == ((500, 1250),)
    assert np.flatnonzero(ecg.millivolts > 400).tolist() == list(range(500, 1250))
    assert len(ecg.r) == len(ecg.labels) == 7


def test_noises_have_their_sizes():
    ecg = generate(noise=Noise(snr_db=12))
    assert ecg.clean.var() / (ecg.millivolts - ecg.clean).var() == pytest.approx(10**1.2)
    ecg = generate(noise=Noise(hum_mv=0.5, hum_hz=60, drift_mv=2, offset_mv=300))
    lines = np.abs(np.fft.rfft(ecg.millivolts - ecg.clean)) / 1250
    assert lines[[0, 3, 600]] == pytest.approx([600, 2, 0.5])


def test_the_seed_decides_and_noise_leaves_the_rhythm_alone():
    rhythm, noise = Rhythm(variability_ms=30), Noise(snr_db=10)
    first, again, other = (generate(rhythm=rhythm, noise=noise, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.millivolts, again.millivolts)
    assert not np.array_equal(first.r, other.r)
    assert np.array_equal(first.clean, generate(rhythm=rhythm, seed=1).millivolts)


def test_only_the_spline_overshoots():
    exact = generate(4, 1000, shape="qs").clean
    drawn = {name: generate(4, 1000, shape="qs", interpolation=name) for name in INTERPOLATIONS}
    for name, ecg in drawn.items():
        assert ecg.clean[::8] == pytest.approx(exact[::8])
        assert (at(ecg, "qrs_on", -6).max() > 1e-3) == (name == "spline")


@pytest.mark.parametrize(
    "bad",
    [
        lambda: generate(0),
        lambda: generate(shape="square"),
        lambda: generate(interpolation="sinc"),
        lambda: generate(lead_off=[(3, 2)]),
        lambda: generate(st_shift_mv=np.nan),
        lambda: Rhythm(1000),
        lambda: Rhythm(pattern="NX"),
        lambda: Rhythm(rr=[0]),
        lambda: Noise(hum_mv=-1),
        lambda: Shape(qrs=((40, 1), (20, 0))),
    ],
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(ValueError, match=r"must|choose|one of|needs|made of"):
        bad()
