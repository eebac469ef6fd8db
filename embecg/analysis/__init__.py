"""Modules that measure each delineated beat, in fixed memory."""

METHODS: dict[str, tuple[tuple[str, str], ...]] = {"module": ()}
