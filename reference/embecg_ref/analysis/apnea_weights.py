"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""

# Of the means over 3 minutes, of those over 15, and the bias.
WEIGHTS = (
    -0.305, 0.150, 1.089, 1.257, -0.856, -0.639, 0.965, -0.973, -0.430,
    -0.760, 1.019, 1.175, 1.482, -2.263, -1.239, 0.924, -0.961, -0.619,
    6.740,
)  # fmt: skip
