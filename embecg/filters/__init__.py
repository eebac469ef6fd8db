"""Conditioning filters and difference operators."""

METHODS = {
    "notch": (("tracking", "tracking_notch.TrackingNotch"),),
    "lowpass": (("triangle", "triangle.Triangle"),),
    "baseline": (("highpass", "highpass.Highpass"),),
    "difference": (
        ("five-point", "difference.FivePoint"),
        ("five-point-inner", "difference.FivePointInner"),
        ("backward", "difference.Backward"),
        ("central", "difference.Central"),
        ("second", "difference.Second"),
        ("second-wide", "difference.SecondWide"),
    ),
}
