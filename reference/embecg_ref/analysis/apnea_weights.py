"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""

# Of the means over 3 minutes, of those over 15, and the bias.
WEIGHTS = (
    -0.299, 0.143, 1.093, 1.248, -0.867, -0.626, 0.979, -0.961, -0.437,
    -0.764, 1.024, 1.181, 1.487, -2.252, -1.260, 0.923, -0.970, -0.607,
    6.779,
)  # fmt: skip
