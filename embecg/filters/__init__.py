"""Conditioning filters and difference operators."""

_CUSTOM = ("custom", "custom.Custom")

METHODS = {
    "notch": (("tracking", "tracking_notch.TrackingNotch"), ("lynn", "lynn.Lynn"), _CUSTOM),
    "lowpass": (("triangle", "triangle.Triangle"), ("hamming", "fir.Hamming"), _CUSTOM),
    "baseline": (
        ("highpass", "highpass.Highpass"),
        ("mean", "mean_baseline.MeanBaseline"),
        ("median", "median_baseline.MedianBaseline"),
        _CUSTOM,
    ),
    "difference": (
        ("five-point", "difference.FivePoint"),
        ("five-point-inner", "difference.FivePointInner"),
        ("backward", "difference.Backward"),
        ("central", "difference.Central"),
        ("second", "difference.Second"),
        ("second-wide", "difference.SecondWide"),
    ),
}
