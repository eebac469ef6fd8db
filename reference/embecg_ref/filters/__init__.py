"""Conditioning filters and difference operators."""

HOST_METHODS: dict[str, tuple[tuple[str, str], ...]] = {
    "notch": (("spectral", "spectral.SpectralZeroing"),),
    "lowpass": (
        ("wavelet", "wavelet.Dyadic"),
        ("wavelet-packet", "wavelet.Packet"),
        ("wavelet-wiener", "wavelet.Wiener"),
    ),
    "baseline": (("polynomial", "polynomial.PolynomialBaseline"),),
}
