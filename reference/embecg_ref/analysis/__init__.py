"""Analysis of delineated beats."""

HOST_METHODS: dict[str, tuple[tuple[str, str], ...]] = {}
