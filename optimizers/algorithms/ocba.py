"""The sequential OCBA procedure of Chen, Lin, Yücesan and Chick (2000)."""

from dataclasses import dataclass

from optimizers.algorithms import ocba_rule, sampling
from optimizers.base import Optimizer, Selection
from optimizers.evaluator import Evaluator
from optimizers.options import at_least
from optimizers.problem import Problem
from optimizers.registry import register


@register("ocba")
@dataclass(frozen=True)
class Ocba(Optimizer):
    """Spends a fixed budget on the designs that are close to the best, or noisy.

    Attributes:
        n0: replications of each design in the first stage.
        increment: replications handed out at a time. By default 20, or more where there are more
            designs than that, or over 64 times as many replications so far.
    """

    n0: int = 10
    increment: int | None = None

    independent = True

    def __post_init__(self) -> None:
        at_least("n0", self.n0, 2)
        sampling.check_counts(self, "increment")

    @classmethod
    def objection(cls, problem: Problem) -> str | None:
        return super().objection(problem) or sampling.too_many_to_list(problem)

    def default_budget(self, problem: Problem) -> int:
        return max(super().default_budget(problem) or 0, 2 * self.n0 * problem.space.count)

    def search(self, evaluator: Evaluator) -> Selection:
        if sampling.needs_no_statistics(evaluator):
            return sampling.evaluate_each_once(evaluator)
        designs = sampling.first_stage(evaluator, self.n0)
        ocba_rule.allocate(evaluator, designs, evaluator.remaining, self.increment)
        return Selection(evaluator.best_of(designs))
