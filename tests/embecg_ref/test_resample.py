import numpy as np
import pytest

from embecg_ref import resample as module
from embecg_ref.resample import resample

RATES = [(64, 250), (249.6, 250), (128.5, 128), (1024, 500), (8000, 500)]


@pytest.mark.parametrize(("fs", "new_fs"), RATES)
def test_a_tone_on_an_offset_keeps_its_time_across_blocks(fs, new_fs, monkeypatch):
    monkeypatch.setattr(module, "_BLOCK", 1000)
    result = resample(300 + np.sin(2 * np.pi * 10 * np.arange(int(20 * fs)) / fs), fs, new_fs)
    expected = 300 + np.sin(2 * np.pi * 10 * np.arange(len(result)) / new_fs)
    assert len(result) == pytest.approx(20 * new_fs, abs=4)
    assert np.abs(result - expected)[50:-50].max() < 1e-3


def test_what_would_alias_is_removed():
    result = resample(np.sin(2 * np.pi * 490 * np.arange(8000) / 2000), 2000, 500)
    assert np.abs(result[50:-50]).max() < 1e-3


@pytest.mark.parametrize(("fs", "new_fs"), RATES)
def test_missing_samples_stay_missing_and_do_not_spread(fs, new_fs):
    x = np.ones(int(5 * fs))
    x[int(fs) : int(2 * fs)] = x[int(3 * fs) + 1] = np.nan
    times = np.flatnonzero(np.isnan(resample(x, fs, new_fs))) / new_fs
    slack = 2 / min(fs, new_fs)
    assert times[times < 2.5][[0, -1]] == pytest.approx([1, 2], abs=slack)
    assert times[times > 2.5][[0, -1]] == pytest.approx([3, 3], abs=slack)
