"""Problems with a known mean and normal noise, which cost almost nothing to sample."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from optimizers.problem import Problem


def noise(designs, seed, replications):
    """Standard normals that depend on the design, the seed and the replication alone."""
    mixed = np.uint64(seed * 0x9E3779B97F4A7C15 % 2**64) + np.zeros((len(designs), 1), np.uint64)
    for column in (*designs.T.astype(np.uint64)[:, :, None], np.array(replications, np.uint64)):
        for _ in range(2):
            mixed = (mixed + column + np.uint64(1)) * np.uint64(0xBF58476D1CE4E5B9)
            mixed ^= mixed >> np.uint64(31)
    return ndtri(((mixed >> np.uint64(12)) + 0.5) / 2**52)


@dataclass
class Noisy:
    mean: object
    deviation: float
    outputs: tuple = ("value", "load")

    def __call__(self, designs, seed, replications):
        value = self.mean(designs)[:, None] + self.deviation * noise(designs, seed, replications)
        load = designs.sum(axis=1)[:, None] + self.deviation * noise(
            designs, seed + 1, replications
        )
        return np.stack([value, load], axis=2)


def noisy_problem(space, mean, deviation=1.0, maximize=True, **fields):
    model = Noisy(mean, deviation)
    return Problem(space=space, model=model, maximize=maximize, effort=1e-5, **fields)
