"""What is seen when the code runs."""
