"""What holds for every input: ranges worked out from the source."""
