"""Beats in the second level of an undecimated linear-spline wavelet transform.

The transform starts from knots 12 ms apart, so that level 2 holds the QRS band at any rate. The
spline's first approximation is then a triangle, two moving means of two knots each, and its second
detail is (1, -2, 1) / 4 of that at every second knot.
"""

from embecg_ref.detectors.thresholds import AdaptiveThresholds
from embecg_ref.filters.boxcar import MovingMean
from embecg_ref.filters.difference import SecondWide
from embecg_ref.filters.square import Square
from embecg_ref.setup import Setup


class TwoLevelWavelet(AdaptiveThresholds):
    def __init__(self, setup: Setup) -> None:
        knot = setup.samples(12)
        super().__init__(
            setup,
            [
                ("spline", MovingMean(2 * knot)),
                ("approximation-1", MovingMean(2 * knot)),
                ("detail-2", SecondWide(setup, knot)),
                ("square", Square()),
                ("window", MovingMean(setup.samples(100))),
            ],
        )
