"""The default detector."""

from embecg.detectors.pan_tompkins import PanTompkins


class Evidence(PanTompkins):
    pass
