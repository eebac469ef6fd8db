"""QRS detectors."""

METHODS = {
    "detector": (
        ("evidence", "evidence.Evidence"),
        ("pan-tompkins", "pan_tompkins.PanTompkins"),
        ("hamilton-tompkins", "hamilton_tompkins.HamiltonTompkins"),
        ("hilbert", "hilbert.Hilbert"),
        ("wavelet", "wavelet.TwoLevelWavelet"),
    ),
}
