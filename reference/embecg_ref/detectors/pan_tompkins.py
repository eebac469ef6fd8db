"""Pan and Tompkins' detector, its 200 Hz filters restated in milliseconds."""

from embecg_ref.detectors.thresholds import AdaptiveThresholds
from embecg_ref.filters.boxcar import LessMovingMean, MovingMean
from embecg_ref.filters.difference import FivePoint
from embecg_ref.filters.square import Square
from embecg_ref.setup import Setup


class PanTompkins(AdaptiveThresholds):
    def __init__(self, setup: Setup) -> None:
        super().__init__(
            setup,
            [
                ("smooth-1", MovingMean(setup.samples(20))),
                ("smooth-2", MovingMean(setup.samples(20))),
                ("bandpass", LessMovingMean(setup.samples(160))),
                ("derivative", FivePoint(setup, setup.samples(5))),
                ("square", Square()),
                ("window", MovingMean(setup.samples(150))),
            ],
        )
