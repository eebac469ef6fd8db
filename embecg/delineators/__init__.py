"""P-QRS-T delineators."""

METHODS = {
    "delineator": (
        ("contour", "contour.Contour"),
        ("windowed", "windowed.Windowed"),
    ),
}
