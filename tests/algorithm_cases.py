"""Small problems for the tests of the algorithms."""

from dataclasses import dataclass, field

import numpy as np

from optimizers import registry
from optimizers.problem import Problem
from optimizers.run import solve
from optimizers.synthetic import normal_noise

SEARCHES = ["random", "ce", "tabu", "sa"]
GUARANTEED = ["rinott", "nsgs", "kn", "knockout"]
ALL = [*SEARCHES, *GUARANTEED, "exhaustive", "ocba", "occba", "ordinal"]


def run(problem, name, budget=None, seed=1, **options):
    return solve(problem, registry.create(name, options), budget=budget, seed=seed)


@dataclass
class Recorded:
    """A function of the design plus noise, with the entries' sum as a second output."""

    function: object
    noise: float = 0.0
    calls: list = field(default_factory=list)
    outputs = ("value", "sum")

    def __call__(self, designs, seed, replications):
        self.calls.append((designs.copy(), replications))
        sources = designs @ 1009 ** np.arange(designs.shape[1])
        values = self.function(designs)[:, None] + self.noise * normal_noise(
            sources, seed, replications
        )
        return np.stack([values, designs.sum(axis=1)[:, None] + 0 * values], axis=2)


def bowl(space, bottom, noise=0.0, **settings):
    model = Recorded(lambda designs: ((designs - np.array(bottom)) ** 2).sum(axis=1), noise)
    return Problem(space=space, model=model, maximize=False, effort=1e-5, **settings)
