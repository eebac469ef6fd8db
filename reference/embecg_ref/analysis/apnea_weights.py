"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""

# Of the means over 3 minutes, of those over 15, and the bias.
WEIGHTS = (
    -0.306, 0.151, 1.089, 1.250, -0.859, -0.632, 0.968, -0.967, -0.433,
    -0.762, 1.016, 1.176, 1.486, -2.269, -1.238, 0.920, -0.952, -0.613,
    6.700,
)  # fmt: skip
