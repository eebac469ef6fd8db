"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""

# Of the means over 3 minutes, of those over 15, and the bias.
WEIGHTS = (
    -0.306, 0.142, 1.092, 1.250, -0.869, -0.632, 0.964, -0.963, -0.429,
    -0.761, 1.019, 1.177, 1.500, -2.263, -1.237, 0.913, -0.972, -0.613,
    6.688,
)  # fmt: skip
