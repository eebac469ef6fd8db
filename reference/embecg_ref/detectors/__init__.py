"""QRS detectors."""

HOST_METHODS: dict[str, tuple[tuple[str, str], ...]] = {
    "detector": (("birge-massart", "birge_massart.BirgeMassart"),),
}
