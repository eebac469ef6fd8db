"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""

# Of the means over 3 minutes, of those over 15, and the bias.
WEIGHTS = (
    -0.289, 0.120, 1.131, 1.320, -0.979, -0.649, 1.152, -0.786, -0.385,
    -0.639, 0.964, 1.394, 1.559, -2.629, -1.246, 1.442, -0.512, -0.391,
    9.005,
)  # fmt: skip
