"""Allocating components to products: a linear programme (Manikam, equations 4.2 to 4.6)."""

from typing import Any

import numpy as np
import pulp

from ato.demand import Floats
from ato.system import ROUNDING, AtoSystem

# HiGHS's tolerances are absolute, so the largest margin and demand are scaled to these sizes.
# There it can tell the nudges that break ties from rounding.
_LARGEST_PRIORITY = 1e5
_LARGEST_DEMAND = 1e3
SOLVER_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
}


def allocate(system: AtoSystem, stock: Floats, demand: Floats) -> Floats:
    """How many of each product to assemble, for the least holding and penalty cost."""
    unit = demand.max() / _LARGEST_DEMAND or 1.0
    worth = system.priorities / system.priorities.max() * _LARGEST_PRIORITY

    programme = pulp.LpProblem("allocation", pulp.LpMinimize)
    assembled = [
        programme.add_variable(f"product_{place}", 0, wanted)
        for place, wanted in enumerate((demand / unit).tolist())
    ]
    programme += _weighted_sum(-worth, assembled)
    for needs, level in zip(system.bill, (stock / unit).tolist(), strict=True):
        if needs.any():
            programme += _weighted_sum(needs, assembled) <= level
    _solve(programme)

    amounts = np.array([variable.value() for variable in assembled]) * unit
    amounts[amounts < ROUNDING * demand] = 0
    return np.where(amounts > (1 - ROUNDING) * demand, demand, amounts)


def _weighted_sum(weights: Floats, variables: list[Any]) -> Any:
    return pulp.lpSum(float(weights[place]) * variables[place] for place in np.flatnonzero(weights))


def _solve(programme: Any) -> None:
    outcome = programme.solve(pulp.HiGHS(msg=False, **SOLVER_OPTIONS))
    if isinstance(outcome, int):
        # PuLP 3 says "optimal" at a time or iteration limit too; the solution's status does not.
        optimal = programme.sol_status == pulp.LpSolutionOptimal
        status = pulp.LpSolution[programme.sol_status]
    else:
        optimal, status = outcome.status == pulp.LpSolveStatus.Optimal, outcome.status.name
    if not optimal:
        raise ValueError(
            f"the allocation programme was not solved to optimality (PuLP reports {status!r}); "
            "if costs or quantities differ by many powers of ten, choose units that are closer"
        )
