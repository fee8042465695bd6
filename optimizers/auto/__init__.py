"""The default optimiser: climb a fitted surface, race the designs around its top, then select."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from optimizers.auto.climb import Climb
from optimizers.auto.final import select
from optimizers.auto.race import Race
from optimizers.base import Optimizer, Selection
from optimizers.evaluator import Evaluator
from optimizers.options import between
from optimizers.problem import Problem
from optimizers.registry import register
from optimizers.scenarios import solve_scenarios
from optimizers.spaces import Lattice, distinct
from optimizers.types import Design, Designs

_USUAL_SECONDS, _MOST_SECONDS = 1.0, 10.0
_LEAST_BUDGET, _BUDGET_PER_ENTRY = 300, 600
_MOST_VALUES = 10_000_000
_STARTING_SCENARIOS = 500

_FINAL_SHARE = 0.12
_CLIMB_SHARE, _RESTART_SHARE = 0.75, 0.5
_MOST_CLIMBS, _STARTS_KEPT = 6, 40
_SAME_TOP = 0.08  # of each entry's range
# A lattice with no more designs than this is raced whole, if the budget allows.
_SMALL_SPACE = 400


@register("auto")
@dataclass(frozen=True)
class Auto(Optimizer):
    """The default: search on common random numbers with growing effort, then select.

    It stops early once the leader is known to be within `delta` of its rivals: by default a
    hundredth of one replication's standard deviation, up to 0.05% of the objective.
    """

    confidence: float = 0.95
    delta: float | None = None

    honours_constraints = True
    guarantee = "the answer is within a stated margin of the best finalist, at `confidence`"

    def __post_init__(self) -> None:
        between("confidence", self.confidence, 0.5, 1)
        if self.delta is not None:
            between("delta", self.delta)

    def default_budget(self, problem: Problem) -> int:
        if _has_programme(problem):
            from optimizers import gap

            return gap.default_budget(problem)
        for_size = min(_BUDGET_PER_ENTRY * problem.space.size, _MOST_SECONDS / problem.effort)
        usual = min(_USUAL_SECONDS / problem.effort, _MOST_VALUES / len(problem.model.outputs))
        return int(max(_LEAST_BUDGET, for_size, usual))

    def search(self, evaluator: Evaluator) -> Selection:
        if _has_programme(evaluator.problem):
            from optimizers import gap

            solved = gap.solve_with_gap_bound(evaluator, self.confidence)
            unused = ["delta plays no part here: the budget sets the bound."] * bool(self.delta)
            return replace(solved, notes=(*solved.notes, *unused))
        space, noiseless = evaluator.space, evaluator.problem.noiseless
        budget = evaluator.budget or self.default_budget(evaluator.problem)
        until = budget if noiseless else budget - int(_FINAL_SHARE * budget)
        race = Race(evaluator, self.delta)
        raced_whole = budget if noiseless else min(budget // 12, _SMALL_SPACE)
        if isinstance(space, Lattice) and space.count > max(raced_whole, 1):
            starts = _starts(evaluator, space, budget)
            race.run(starts, until=max(budget // 25, min(4 * len(starts), budget // 5), 1))
            climbs = _climbs(evaluator, space, race, budget)
            tops = distinct(np.array([climb.centre for climb in climbs]))
            needed = max(climb.replications_needed for climb in climbs)
            race.run(tops, until, partial(_near, climbs), needed)
            unfinished = climbs[0].still_rising
        else:
            entrants = max(1, budget if noiseless else budget // 4)
            race.run(space.sample_distinct(evaluator.rng, min(entrants, space.count)), until)
            unfinished = entrants < space.count
        selection = select(evaluator, race, budget, self.confidence)
        if unfinished:
            note = "The budget ended the search early; a larger one may find a better design."
            return replace(selection, notes=(*selection.notes, note))
        return selection


def _has_programme(problem: Problem) -> bool:
    return problem.sample_average is not None and not problem.constraints


def _starts(evaluator: Evaluator, space: Lattice, budget: int) -> Designs:
    """The centre, today's design, the best one but for the constraints, and a few at random."""
    present = evaluator.problem.present
    known = [space.centre(), *([] if present is None else space.nearest([present]))]
    if evaluator.problem.sample_average is not None:
        known.append(solve_scenarios(evaluator, evaluator.reserve(_STARTING_SCENARIOS))[0])
    # Chance finds little in many dimensions, so a long design gets few draws.
    drawn = space.sample(evaluator.rng, min(budget // 5, 1_000) // max(space.size**2, 5))
    return distinct(np.vstack([*known, drawn]))[:budget]


def _climbs(evaluator: Evaluator, space: Lattice, race: Race, budget: int) -> list[Climb]:
    """Climb from the best start; if climbs are cheap, from others until two reach one top."""
    starts = np.vstack([race.field, race.runners_up(_STARTS_KEPT)])
    spans = np.maximum(space.upper - space.lower, 1)
    climbs: list[Climb] = []
    while len(starts):
        climb = Climb(evaluator, space, starts[0])
        climb.run(until=int((_RESTART_SHARE if climbs else _CLIMB_SHARE) * budget))
        gaps = [np.abs(climb.centre - other.centre) for other in climbs]
        climbs.append(climb)
        agreed = any((gap <= np.maximum(1, _SAME_TOP * spans)).all() for gap in gaps)
        too_dear = evaluator.spent * (1 + 1 / len(climbs)) > _RESTART_SHARE * budget
        if agreed or too_dear or len(climbs) == _MOST_CLIMBS:
            break
        elsewhere = (np.abs(starts[1:] - climb.centre) > 2 * _SAME_TOP * spans).any(axis=1)
        starts = starts[1:][elsewhere]
    return climbs


def _near(climbs: list[Climb], design: Design, most: int) -> Designs:
    nearest = min(climbs, key=lambda climb: np.abs(climb.centre - design).sum())
    return nearest.neighbours(design, most)
