"""Rinott's two-stage procedure (1978)."""

from dataclasses import dataclass

import numpy as np

from optimizers.algorithms import sampling
from optimizers.algorithms.indifference import WITHIN_MARGIN, IndifferenceZone
from optimizers.algorithms.rinott_constant import rinott_constant
from optimizers.algorithms.variances import cautious
from optimizers.base import Selection
from optimizers.evaluator import Evaluator, OutOfBudget
from optimizers.registry import register
from optimizers.types import Design, Designs, Floats

# Far beyond any run that could finish, and small enough to add up in 64 bits.
_MOST_NEEDED = 1e11
_MOST_WITHOUT_A_BUDGET = 10**10


@register("rinott")
@dataclass(frozen=True)
class Rinott(IndifferenceZone):
    """Two stages: estimates each design's variance, then samples in proportion to it."""

    independent = True
    guarantee = WITHIN_MARGIN

    def search(self, evaluator: Evaluator) -> Selection:
        if sampling.needs_no_statistics(evaluator):
            return sampling.evaluate_each_once(evaluator)
        designs = sampling.first_stage(evaluator, self.n0)
        variances = evaluator.variance(designs)
        delta = self.margin(variances)
        h = rinott_constant(len(designs), self.n0, self.confidence)
        best = second_stage(evaluator, designs, cautious(variances), h, delta)
        return self.selection(best, self.within_margin(len(designs), delta), variances, h=h)


def second_stage(
    evaluator: Evaluator, designs: Designs, variances: Floats, h: float, delta: float
) -> Design:
    """Bring each design up to (h × its standard deviation / delta)², and take the best mean.

    If the budget is too small, it is spent on the leaders and the search ends with no guarantee.
    """
    if len(designs) > 1 and delta:
        ratio = np.minimum(h * np.sqrt(variances) / delta, _MOST_NEEDED**0.5)
        more = np.maximum(np.ceil(ratio**2).astype(np.int64) - evaluator.count(designs), 0)
        if evaluator.budget is None and more.sum() > _MOST_WITHOUT_A_BUDGET:
            raise ValueError(
                f"a delta of {delta:g} takes over {_MOST_WITHOUT_A_BUDGET:,} replications, since "
                f"one has a standard deviation of up to {np.sqrt(variances.max()):.2g}; raise "
                "delta, or give a budget"
            )
        if more.sum() > evaluator.remaining:
            needed = evaluator.spent + int(more.sum())
            sampling.halve_until_spent(evaluator, designs)
            raise OutOfBudget(needed)
        sampling.add_samples(evaluator, designs, more)
    return evaluator.best_of(designs)
