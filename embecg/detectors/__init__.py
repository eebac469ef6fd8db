"""QRS detectors."""

METHODS = {
    "detector": (
        ("evidence", "evidence.Evidence"),
        ("pan-tompkins", "pan_tompkins.PanTompkins"),
    ),
}
