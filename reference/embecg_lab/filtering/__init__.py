"""Filters on their own: applied to records, and compared on noise."""
