"""An audit as tables, text and a page."""
