"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""

# Of the means over 3 minutes, of those over 15, and the bias.
WEIGHTS = (
    -0.306, 0.141, 1.094, 1.247, -0.863, -0.637, 0.974, -0.961, -0.433,
    -0.773, 1.021, 1.186, 1.502, -2.269, -1.241, 0.917, -0.960, -0.611,
    6.696,
)  # fmt: skip
