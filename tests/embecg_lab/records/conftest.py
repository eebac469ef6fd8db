import numpy as np
import pytest

import embecg_lab.records.text.format  # noqa: F401  (before a test shrinks what it imports)
from embecg_ref.resample import resample


@pytest.fixture(scope="session")
def clean(excerpt):
    """Twelve seconds at 250 Hz, in millivolts to three places."""
    millivolts = excerpt.head(12).counts / 20798.2
    return np.round(resample(millivolts, excerpt.fs, 250), 3) + 0.0


@pytest.fixture
def saved(tmp_path):
    def save(content, name="ecg.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
