"""What each release stored and offered, in a folder of its version, and tests that it holds."""

import json
from hashlib import sha256
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
RELEASES = sorted(path for path in HERE.glob("*.*.*") if path.is_dir())


def stored(release, name):
    return json.loads((release / name).read_text(encoding="utf-8"))


def digest(values):
    """Of whole numbers, some of which may be NaN."""
    whole = np.nan_to_num(np.asarray(values, float), nan=-(2**40)).round().astype("<i8")
    return sha256(whole.tobytes()).hexdigest()[:12]
