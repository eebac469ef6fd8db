"""The whole-record analyses, on inputs whose answers are known."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from embecg_lab.analysis import analyze_intervals
from embecg_ref.analysis import clusters, vcg
from embecg_ref.analysis.series import TooLittleData


def analysed(rr, labels=None, module="hrv"):
    labels = "N" * len(rr) if labels is None else labels
    return analyze_intervals(rr, labels, modules=[module], target="cpython")


def modulated(seconds, swing, mean_ms=850):
    rr, now = [], 0
    while now < seconds:
        rr.append(mean_ms + swing(now))
        now += rr[-1] / 1000
    return rr


def sine(amplitude, hertz):
    return lambda t: amplitude * np.sin(2 * np.pi * hertz * t)


def test_hrv_equals_neurokit():
    neurokit = pytest.importorskip("neurokit2")
    rng = np.random.default_rng(1)
    rr = np.rint(modulated(1500, lambda t: sine(60, 0.001)(t) + rng.normal(0, 35)))
    theirs = neurokit.hrv_time(np.cumsum([0, *rr]).astype(int), sampling_rate=1000).iloc[0]
    ours = analysed(rr).hrv
    for name in ("MeanNN", "SDNN", "RMSSD", "SDSD"):
        field = "mean_nn_ms" if name == "MeanNN" else f"{name.lower()}_ms"
        assert getattr(ours, field) == pytest.approx(theirs[f"HRV_{name}"], rel=1e-9)
    assert ours.pnn50 == pytest.approx(theirs["HRV_pNN50"], rel=1e-9)
    # NeuroKit leaves out the last interval of each segment.
    assert ours.sdann_ms == pytest.approx(theirs["HRV_SDANN5"], abs=0.5)
    assert ours.sdnn_index_ms == pytest.approx(theirs["HRV_SDNNI5"], abs=0.5)


def test_no_difference_is_taken_across_an_ectopic_beat():
    hrv = analysed([800] * 9 + [500, 1300] + [1000] * 9, "N" * 9 + "V" + "N" * 10).hrv
    assert (hrv.intervals, hrv.excluded, hrv.mean_nn_ms, hrv.rmssd_ms) == (18, 2, 900, 0)
    assert hrv.sdann_ms is None


@pytest.mark.parametrize("mean_ms", [600, 1000])
@pytest.mark.parametrize(("band", "hertz"), [("vlf", 0.02), ("lf", 0.1), ("hf", 0.2), ("hf", 0.35)])
def test_power_of_a_modulation(mean_ms, band, hertz):
    found = analysed(modulated(320, sine(40, hertz), mean_ms), module="spectrum").spectrum
    assert getattr(found, band) == pytest.approx(800, rel=0.05)
    assert found.tp == pytest.approx(800, rel=0.05)
    assert found.ulf is None


def test_power_survives_a_gap_and_ulf_needs_hours():
    rr = modulated(7200, lambda t: sine(40, 0.25)(t) + sine(60, 1 / 1200)(t))
    rr[4000:4070] = [sum(rr[4000:4070])]
    found = analysed(rr, module="spectrum").spectrum
    assert (found.hf, found.ulf) == pytest.approx((800, 1800), rel=0.05)


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_board_hrv_is_within_1_ms_of_float(fastest, fs):
    from embecg_lab.analysis.given_beats import without_signal
    from embecg_lab.targets import open_target

    rng = np.random.default_rng(fs)
    rr = np.concatenate([rng.normal(800, 2, 300), rng.choice([0.31e3, 1.99e3], 300), [2e3] * 300])
    r = np.cumsum(np.rint(rr * fs / 1000))
    ours, theirs = (
        without_signal(r, np.full(len(r), 78.0), fs, [], ("nn", "hrv"), target)[0]
        for target in (fastest, open_target("reference"))
    )
    for field in ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "sdsd_ms", "pnn50"):
        np.testing.assert_allclose(ours[field], theirs[field], atol=1, rtol=0)


RECOVERY = [780, 770, 780, 790, 800, 810, 820, 825, 825, 820, 815, 810, 805, 800, 800]


def turbulent(coupling=560, pause=1040, recovery=RECOVERY, count=5):
    rr = ([800] * 8 + [coupling, pause, *recovery]) * count
    return analysed(rr, ("N" * 8 + "V" + "N" * 16) * count, "turbulence")


def test_turbulence_worked_example():
    found = turbulent().turbulence
    assert found.onset_percent == pytest.approx(100 * (780 + 770 - 1600) / 1600, abs=1e-9)
    assert found.slope_ms_per_beat == pytest.approx(10, abs=1e-9)
    assert found.tachogram_ms.tolist() == [800] * 5 + [560, 1040, *RECOVERY]
    assert (found.usable_beats, found.warning, found.slope_start) == (5, None, 8)
    assert "only 4" in turbulent(count=4).turbulence.warning


@pytest.mark.parametrize(
    "fault", [{"coupling": 650}, {"pause": 950}, {"recovery": [800] * 7 + [1000] * 8}]
)
def test_turbulence_refuses_unfit_beats(fault):
    found = turbulent(**fault)
    assert found.turbulence is None
    assert "premature ventricular beat" in found.skipped["turbulence"]


def test_apnea_is_found_where_the_heart_rate_cycles():
    rng = np.random.default_rng(2)

    def swing(t):
        cycling = sine(130, 1 / 50)(t) if 3600 < t < 7200 else 0
        return cycling + sine(30, 0.25)(t) + rng.normal(0, 15)

    found = analysed(modulated(11_000, swing, 950), module="apnea").apnea
    assert found.night == "apneic"
    assert found.by_minute[65:115].all()
    assert not found.by_minute[:55].any()
    assert np.median(found.frequency_hz[65:115]) == pytest.approx(0.02, abs=0.001)
    short = analysed(modulated(3000, swing, 950), module="apnea").apnea
    assert (short.night, short.apnea_minutes) == (None, 0)


def test_anderson_darling_is_scipys_with_the_small_sample_factor():
    values = np.random.default_rng(3).gamma(3, size=40)
    plain = stats.goodness_of_fit(stats.norm, values, statistic="ad", n_mc_samples=1).statistic
    assert clusters.anderson_darling(values) == pytest.approx(plain * (1 + 4 / 40 - 25 / 1600))


@pytest.mark.parametrize("method", [clusters.by_g_means, clusters.by_mixture])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_clustering_finds_the_groups_unasked(method, count):
    truth = np.arange(600) % count
    points = 9 * np.eye(4, 3)[truth] + np.random.default_rng(4).normal(size=(600, 3))
    groups = method(points, points)
    assert len(set(groups)) == len(set(zip(groups, truth, strict=True))) == count


@pytest.mark.parametrize("turned", [Rotation.identity(), Rotation.from_rotvec([0.3, -1.1, 0.7])])
def test_known_loop(turned):
    angle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    ellipse = np.column_stack([0.3 - 0.3 * np.cos(angle), 0.1 * np.sin(angle), 0 * angle])
    qrs = Rotation.from_euler("y", 70, degrees=True).apply(4 * ellipse)
    loop = vcg.t_loop("frank", turned.apply(qrs), turned.apply(ellipse))
    assert loop.axis == pytest.approx(turned.apply([0.6, 0, 0]))
    assert loop.area_mv2 == pytest.approx(0.3 * 0.1 * 180 * np.sin(np.pi / 180))  # of the 360-gon
    assert loop.roundness == pytest.approx(1 / 3)
    assert (loop.qrs_t_angle_deg, loop.peak_qrs_t_angle_deg) == pytest.approx((70, 70))


def test_loop_directions_and_a_flat_t():
    line = np.outer([0, 0.5, 1, 0.5], [0.2, 0.2 * 2**0.5, 0.2])
    loop = vcg.t_loop("frank", line, line)
    figures = loop.azimuth_deg, loop.elevation_deg, loop.area_mv2, loop.roundness
    assert figures == pytest.approx((45, 45, 0, 0), abs=1e-9)
    with pytest.raises(TooLittleData):
        vcg.t_loop("frank", line, line / 100)
