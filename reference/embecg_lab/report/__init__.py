"""What `embecg report` draws: one HTML page, and strips of ECG paper."""

__all__: list[str] = []
