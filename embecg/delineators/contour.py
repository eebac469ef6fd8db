"""The default delineator."""

from embecg.delineators.windowed import Windowed


class Contour(Windowed):
    pass
