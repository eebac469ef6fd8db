"""A program of its own, because a damaged .mat file can crash the process that reads it."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


def _arrays(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value)
        elif not name.startswith("__") and not isinstance(value, list):
            array = np.asarray(value)
            if array.dtype.kind in "iufU":
                yield name, array
            elif all(isinstance(cell, str) for cell in array.flat):
                yield name, array.astype(str)


if __name__ == "__main__":
    from scipy.io import loadmat

    warnings.simplefilter("error", UserWarning)  # of variables that it could not read
    found = dict(_arrays(loadmat(sys.argv[1], appendmat=False, simplify_cells=True)))
    np.savez(sys.argv[2], np.array(list(found), str), *found.values())
