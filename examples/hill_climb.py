"""A plug-in optimiser: climb to the best neighbour, and start afresh from each summit."""

from dataclasses import dataclass

import numpy as np

import linetune


@linetune.register("hill-climb")
@dataclass(frozen=True)
class HillClimb(linetune.Optimizer):
    """Climbs from random starts, and keeps the best summit."""

    starts: int = 5
    replications: int = 4

    spaces = (linetune.Allocation, linetune.Box)
    honours_constraints = True

    def search(self, evaluator):
        for design in evaluator.space.sample(evaluator.rng, self.starts):
            while True:
                nearby = np.vstack([design, evaluator.space.neighbours(design)])
                evaluator.sample(nearby[evaluator.count(nearby) == 0], self.replications)
                evaluator.recommend(evaluator.best_of(evaluator.tried()))
                if evaluator.ranking(nearby)[0] == 0:
                    break
                design = evaluator.best_of(nearby)
