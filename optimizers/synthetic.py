"""Problems with known answers and no simulation, on which optimisers are measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizers.problem import Problem
from optimizers.spaces import Box
from optimizers.types import Designs, Floats, Ints

_ODD_CONSTANT = np.uint64(0x9E3779B97F4A7C15)


def normal_noise(sources: Ints, seed: int, replications: range) -> Floats:
    """Independent standard normals, sources × replications, each a hash of its address."""
    from scipy.special import ndtri

    numbers = np.arange(replications.start, replications.stop, dtype=np.uint64)
    bits = np.full((len(sources), 1), seed % 2**64, dtype=np.uint64)
    for part in (np.uint64(1), sources[:, None].astype(np.uint64), numbers, np.uint64(2)):
        bits = (bits ^ part) * _ODD_CONSTANT
        bits ^= bits >> np.uint64(32)
    return ndtri(((bits >> np.uint64(12)) + 0.5) / 2**52)


@dataclass(frozen=True)
class _Normals:
    means: Floats
    deviations: Floats
    correlation: float
    outputs: tuple[str, ...] = ("value",)

    def __call__(self, designs: Designs, seed: int, replications: range) -> Floats:
        noise = normal_noise(designs[:, 0] + 1, seed, replications)
        if self.correlation:
            shared = normal_noise(np.zeros(1, dtype=np.int64), seed, replications)
            noise = (1 - self.correlation) ** 0.5 * noise + self.correlation**0.5 * shared
        return (self.means[designs] + self.deviations[designs] * noise)[:, :, None]


def normal_problem(
    means: Any, deviations: Any, *, maximize: bool = True, correlation: float = 0.0
) -> Problem:
    """Design (i,) is normal with the i-th mean and standard deviation.

    `correlation` is that between any two designs on common random numbers.
    """
    centres = np.array(means, dtype=float)
    return Problem(
        space=Box([0], [len(centres) - 1]),
        model=_Normals(centres, np.broadcast_to(deviations, centres.shape), correlation),
        maximize=maximize,
        truth=lambda designs: centres[designs[:, 0]],
        effort=1e-6,
        fresh_replications=2,
    )
