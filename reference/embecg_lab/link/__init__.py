"""The host's end of the wire: ports, the REPL, and what a board's frames say."""
