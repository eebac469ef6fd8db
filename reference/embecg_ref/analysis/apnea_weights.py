"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""

# Of the means over 3 minutes, of those over 15, and the bias.
WEIGHTS = (
    -0.300, 0.140, 1.096, 1.250, -0.870, -0.628, 0.961, -0.967, -0.429,
    -0.771, 1.018, 1.171, 1.501, -2.266, -1.240, 0.923, -0.985, -0.615,
    6.682,
)  # fmt: skip
