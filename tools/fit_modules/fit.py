"""Fits the networks of `labels` and `af`, and writes their weights.

    python tools/fit_modules/fit.py ../shared/data

Every figure that it prints is from patients left out of the fit. Run it again after a change to the
detector, the delineator or either module; the weights that it replaces play no part.
"""

import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

import atrial
import labelling
import recordings
from replay import detect

SOURCES = (
    recordings.mitdb, recordings.qtdb, recordings.vfdb, recordings.wearers, recordings.artefacts,
    recordings.runners, recordings.spliced, recordings.shaken, recordings.cpsc2021,
    recordings.cinc2017, recordings.confusable,
)  # fmt: skip


def main(data: Path) -> None:
    labelled = labelling.main(detect(one) for source in SOURCES for one in source(data))
    atrial.main([*labelled, *atrial.from_intervals(data)])


if __name__ == "__main__":
    threadpool_limits(1)  # how sums are shared between threads changes their rounding
    main(Path(sys.argv[1]))
