"""The layout of the default detector's networks."""

from embecg._viper import ptr32, words


def packed(bias: int, rows: list[list[int]]) -> ptr32:
    """Its length, its bias, then two 12-bit weights a word; a unit's bias and output come first."""
    network = words(2 + len(rows) * len(rows[0]) // 2)
    network[0], network[1] = len(network), bias
    weights = [weight for row in rows for weight in [row[0], row[-1]] + row[1:-1]]
    for k in range(0, len(weights), 2):
        network[2 + k // 2] = (weights[k] << 12) + weights[k + 1] + 0x800
    return network
