"""P-QRS-T delineators."""

HOST_METHODS: dict[str, tuple[tuple[str, str], ...]] = {}
