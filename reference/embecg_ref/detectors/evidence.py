"""The default detector."""

from embecg_ref.detectors.pan_tompkins import PanTompkins


class Evidence(PanTompkins):
    pass
