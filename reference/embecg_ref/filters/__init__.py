"""Conditioning filters and difference operators."""

HOST_METHODS: dict[str, tuple[tuple[str, str], ...]] = {}
