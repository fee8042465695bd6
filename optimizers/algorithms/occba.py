"""Optimal computing cost budget allocation, section 4.1 of Alrefaei and Abubaker."""

import math
from dataclasses import dataclass

import numpy as np

from optimizers.algorithms import ocba_rule, sampling
from optimizers.base import Optimizer, Selection
from optimizers.evaluator import Evaluator
from optimizers.options import at_least, between, one_of
from optimizers.registry import register
from optimizers.spaces import distinct
from optimizers.types import Designs, Floats

_SUBSET = 12
_ROUNDS = 30


@register("occba")
@dataclass(frozen=True)
class Occba(Optimizer):
    """OCBA for designs whose replications differ in cost, on one random subset after another.

    Costs come from the problem's `cost`, and are all 1 if it has none.

    Attributes:
        n0: replications of each design in a first stage.
        increment: replications handed out at a time, as in `ocba`.
        subset: random designs that challenge the best so far in a round. By default the whole
            space, in one round, if the budget covers that first stage; otherwise 12.
        rounds: by default 30, or fewer if first stages would take over half of the budget.
        total_cost: a limit on the cost of all replications. The budget still limits their number.
        rule: "corrected" gives the best design a share that is OCBA's at equal costs; "printed"
            follows the paper's Theorem 2(b).
    """

    n0: int = 10
    increment: int | None = None
    subset: int | None = None
    rounds: int | None = None
    total_cost: float | None = None
    rule: str = "corrected"

    independent = True

    def __post_init__(self) -> None:
        at_least("n0", self.n0, 2)
        sampling.check_counts(self, "increment", "subset", "rounds")
        if self.total_cost is not None:
            between("total_cost", self.total_cost)
        one_of("rule", self.rule, ("corrected", "printed"))

    def search(self, evaluator: Evaluator) -> Selection:
        space = evaluator.space
        if space.count == 1:
            return sampling.evaluate_each_once(evaluator)
        n0 = 1 if evaluator.problem.noiseless else self.n0
        cost_left, paid = self.total_cost or math.inf, 0.0
        size = min(self.subset or self._default_subset(evaluator, n0), space.count)
        best = np.empty((0, space.size), dtype=np.int64)
        rounds, done = self.rounds, 0
        while rounds is None or done < rounds:
            # 1. Draw a subset to challenge the best so far, which keeps its samples.
            drawn = (
                space.all() if size == space.count else space.sample_distinct(evaluator.rng, size)
            )
            designs = distinct(np.vstack([best, drawn]))
            costs = _costs(evaluator, designs)

            # 2, 3. Give each its first stage.
            missing = np.maximum(n0 - evaluator.count(designs), 0)
            first, first_cost = int(missing.sum()), float(missing @ costs)
            if done and (first > evaluator.remaining or first_cost > cost_left):
                break
            if first_cost > cost_left:
                raise ValueError(
                    f"a total_cost of {cost_left:g} does not cover the first stage of occba, "
                    f"which costs {first_cost:g}"
                )
            if rounds is None:
                room = min(evaluator.remaining / first, cost_left / first_cost)
                rounds = 1 if size == space.count else _default_rounds(room, n0)
            share, cost_share = evaluator.remaining // (rounds - done), cost_left / (rounds - done)
            sampling.add_samples(evaluator, designs, missing)

            # 4 to 7. Spend the rest of this round's share, an increment at a time.
            cost = first_cost + ocba_rule.allocate(
                evaluator,
                designs,
                share - first,
                self.increment,
                costs=costs,
                cost_limit=cost_share - first_cost,
                printed_rule=self.rule == "printed",
            )
            # 8. The winner goes on to the next round.
            best = evaluator.best_of(designs)[None]
            cost_left, paid, done = cost_left - cost, paid + cost, done + 1
            if n0 == 1 and evaluator.designs_tried >= space.count:
                break
            evaluator.check_time()
        return Selection(best[0], details={"rounds": done, "subset": size, "cost": paid})

    def _default_subset(self, evaluator: Evaluator, n0: int) -> int:
        space = evaluator.space
        whole = space.listable and n0 * space.count <= evaluator.remaining
        if whole and self.total_cost is not None:
            whole = n0 * float(_costs(evaluator, space.all()).sum()) <= self.total_cost
        return space.count if whole else _SUBSET


def _default_rounds(first_stages_affordable: float, n0: int) -> int:
    if n0 == 1:
        # Without noise there is nothing to allocate, so the budget buys more subsets.
        return max(1, int(first_stages_affordable))
    return max(1, min(int(first_stages_affordable / 2), _ROUNDS))


def _costs(evaluator: Evaluator, designs: Designs) -> Floats:
    if evaluator.problem.cost is None:
        return np.ones(len(designs))
    costs = np.asarray(evaluator.problem.cost(designs), dtype=float)
    if costs.shape != (len(designs),):
        raise ValueError(f"the problem's cost must give one number per design, not {costs.shape}")
    for place in np.flatnonzero(~(np.isfinite(costs) & (costs > 0))):
        between(
            f"the cost of design {evaluator.space.decode(designs[place])!r}", costs[place].item()
        )
    return costs
