"""Pan and Tompkins' detector, its 200 Hz filters restated in milliseconds."""

from embecg.detectors.thresholds import AdaptiveThresholds
from embecg.filters.boxcar import LessMovingMean, MovingMean
from embecg.filters.difference import FivePoint
from embecg.filters.square import Square
from embecg.setup import Setup


class PanTompkins(AdaptiveThresholds):
    def __init__(self, setup: Setup) -> None:
        smoothing = setup.samples(20)
        super().__init__(
            setup,
            [
                ("smooth-1", MovingMean(smoothing)),
                ("smooth-2", MovingMean(smoothing)),
                ("bandpass", LessMovingMean(setup.samples(160))),
                ("derivative", FivePoint(setup, setup.samples(5))),
                ("square", Square()),
                ("window", MovingMean(setup.samples(150))),
            ],
        )
