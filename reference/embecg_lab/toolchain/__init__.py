"""Turns the library's source into what other interpreters and chips run."""
