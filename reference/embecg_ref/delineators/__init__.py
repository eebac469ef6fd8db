"""P-QRS-T delineators."""

HOST_METHODS: dict[str, tuple[tuple[str, str], ...]] = {
    "delineator": (
        ("quantised", "quantised.Quantised"),
        ("envelope", "envelope.Envelope"),
        ("phasor", "phasor.Phasor"),
        ("parabola", "parabola.Parabola"),
        ("multilead", "multilead.Multilead"),
        ("combined", "combined.Combined"),
    ),
}
