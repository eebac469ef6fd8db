"""The default delineator."""

from embecg_ref.delineators.windowed import Windowed


class Contour(Windowed):
    pass
