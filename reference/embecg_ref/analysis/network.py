"""The small networks that tools/fit_modules fits."""

import numpy as np

from embecg_ref.setup import Floats

ONE, LARGEST_SUM = 32, 16


class Layers:
    """One hidden layer of rectified neurons. A neuron is a bias and its weights, in Q5."""

    def __init__(self, hidden: list[list[int]], output: list[list[int]]) -> None:
        self.hidden, self.output = hidden, output
        self._hidden, self._output = np.transpose(hidden) / ONE, np.transpose(output) / ONE

    def __call__(self, inputs: Floats) -> Floats:
        hidden = np.clip(self._hidden[0] + inputs @ self._hidden[1:], 0, LARGEST_SUM)
        return np.asarray(
            np.clip(self._output[0] + hidden @ self._output[1:], -LARGEST_SUM, LARGEST_SUM)
        )
