"""P-QRS-T delineators."""

METHODS = {
    "delineator": (
        ("contour", "contour.Contour"),
        ("windowed", "windowed.Windowed"),
        ("wavelet", "wavelet.Wavelet"),
        ("derivative", "derivative.Derivative"),
        ("tangent", "tangent.Tangent"),
    ),
}
