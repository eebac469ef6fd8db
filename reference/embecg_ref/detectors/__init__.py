"""QRS detectors."""

HOST_METHODS: dict[str, tuple[tuple[str, str], ...]] = {}
