"""What `embecg monitor` runs: a thread that follows a board, and a server for its page."""

__all__: list[str] = []
