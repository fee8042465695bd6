"""A level method (after Lemaréchal, Nemirovskii and Nesterov) for a convex cost in a box.

It takes a few dozen evaluations where one linear programme over all the periods would take time
that grows with the square of their number, and it proves how far its answer can be from the least.
"""

import numpy as np

from ato.cuts import Cuts, Stop
from ato.demand import Floats
from ato.programme import optimum, quiet_solver


def minimise(
    cuts: Cuts,
    start: Floats,
    lower: Floats,
    upper: Floats,
    scale: Floats,
    tolerance: float,
    stop: Stop,
) -> tuple[Floats, float, float]:
    """The best point found, its cost, and a bound under every point's cost.

    The two are within the relative `tolerance`, unless the search is stopped. Distance is measured
    in units of `scale`, which should make the cost about equally curved in every direction.
    """
    best = start.clip(lower, upper)
    least = first = cuts.evaluate(best)
    if not first:
        return best, 0.0, 0.0
    scale = scale * np.sqrt(first)
    model = _Model(cuts, best, scale, first / 1e3, lower, upper)
    aim = 0.02 * first
    for _ in range(200 + 20 * len(start)):
        # 1. The lowest point of the planes bounds the cost from below.
        bound, lowest = model.lowest()
        close_enough = tolerance * least + 1e-8 * first
        if least - bound <= close_enough or stop():
            break

        # 2. Go to the nearest point at which the planes promise the saving that is aimed at.
        aim = min(max(aim, 0.7 * close_enough), 0.7 * (least - bound))
        step = _shortest_step(cuts, best, least - aim, scale, lower, upper)
        point = (lowest if step is None else best + step).clip(lower, upper)
        cost = cuts.evaluate(point)

        # 3. Aim higher after a promise that was half kept, and lower after a loss.
        aim *= 1.5 if least - cost > aim / 2 else 0.8 if cost > least else 1
        if cost < least:
            best, least = point, cost
    return best, least, min(bound, least)


class _Model:
    """The planes as a linear programme, scaled and shifted so that its figures are moderate."""

    def __init__(
        self, cuts: Cuts, origin: Floats, scale: Floats, money: float, lower: Floats, upper: Floats
    ) -> None:
        self._cuts, self._origin, self._scale, self._money = cuts, origin, scale, money
        self._columns = np.arange(len(origin) + 1)
        self._solver = quiet_solver()
        self._solver.addVars(len(origin), (lower - origin) / scale, (upper - origin) / scale)
        self._solver.addVar(0, np.inf)
        self._solver.changeColCost(len(origin), 1)

    def lowest(self) -> tuple[float, Floats]:
        """Take in the newest plane, and return the lowest cost allowed and where it is."""
        slope = self._cuts.slopes[-1]
        height = (self._cuts.intercepts[-1] + slope @ self._origin) / self._money
        row = np.append(-slope * self._scale / self._money, 1)
        self._solver.addRow(height, np.inf, len(row), self._columns, row)
        cost = optimum(self._solver) * self._money
        return cost, self._origin + self._scale * self._solver.getSolution().col_value[:-1]


def _shortest_step(
    cuts: Cuts, point: Floats, level: float, scale: Floats, lower: Floats, upper: Floats
) -> Floats | None:
    """The least move that brings every plane down to `level`; None if rounding hides it.

    This is least-distance programming, by way of non-negative least squares (Lawson and Hanson).
    """
    from scipy.optimize import nnls

    normals = np.vstack([-cuts.slopes * scale, np.diag(scale), -np.diag(scale)])
    excess = cuts.intercepts + cuts.slopes @ point - level
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-100)
    distances = np.concatenate([excess, lower - point, point - upper]) / lengths
    # The step is at least this long. Measuring in that unit keeps it clear of rounding.
    unit = max(distances.max(), 1e-100)
    matrix = np.vstack([normals.T / lengths, np.maximum(distances / unit, -1e6)])
    target = np.append(np.zeros(len(point)), 1)
    try:
        residual = matrix @ nnls(matrix, target)[0] - target
    except RuntimeError:
        return None
    return -unit * scale * residual[:-1] / residual[-1] if residual[-1] < -1e-12 else None
