"""Formats that are not text: one module each, whose `open_...` gives a `Source`."""
