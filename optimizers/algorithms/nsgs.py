"""Screening followed by Rinott's procedure: Nelson, Swann, Goldsman and Song (2001)."""

from dataclasses import dataclass

from optimizers.algorithms import sampling
from optimizers.algorithms.indifference import IF_CLEAR_LEAD, IndifferenceZone
from optimizers.algorithms.rinott import second_stage
from optimizers.algorithms.rinott_constant import rinott_constant
from optimizers.algorithms.screening import screen
from optimizers.algorithms.variances import cautious
from optimizers.base import Selection
from optimizers.evaluator import Evaluator
from optimizers.registry import register


@register("nsgs")
@dataclass(frozen=True)
class ScreenThenSelect(IndifferenceZone):
    """Screens out the clearly worse designs, then runs Rinott's second stage on the rest."""

    independent = True
    guarantee = IF_CLEAR_LEAD

    def search(self, evaluator: Evaluator) -> Selection:
        if sampling.needs_no_statistics(evaluator):
            return sampling.evaluate_each_once(evaluator)
        # 1. Sample every design, and split the chance of error between the two stages.
        designs = sampling.first_stage(evaluator, self.n0)
        means, variances = evaluator.mean(designs), evaluator.variance(designs)
        delta, error = self.margin(variances), (1 - self.confidence) / 2

        # 2. Screen.
        assumed = cautious(variances)
        kept = screen(means, assumed / self.n0, delta, among=len(designs), n0=self.n0, error=error)

        # 3. Select. The first stage is used again, so the constant is that of all the designs.
        h = rinott_constant(len(designs), self.n0, 1 - error)
        best = second_stage(evaluator, designs[kept], assumed[kept], h, delta)
        guarantee = self.best_if_clear_lead(len(designs), delta)
        return self.selection(best, guarantee, variances, h=h, survivors=int(kept.sum()))
