"""From the best fractional stock to whole units, which matters when demand is only a few."""

from functools import lru_cache
from itertools import product

import numpy as np

from ato.cuts import Cuts, Stop
from ato.demand import Floats

# Up to this many components, every corner, edge and face of the cube around a stock is a move.
_FEW_COMPONENTS = 7


def whole_stock(
    cuts: Cuts,
    stock: Floats,
    lower: Floats,
    upper: Floats,
    bill: Floats,
    good_enough: float,
    stop: Stop,
) -> Floats:
    """Round, then move to cheaper neighbours until none is left or the cost is `good_enough`.

    A move adds or removes one component, one of each that a product uses, or a product's whole
    kit; rounding all up or all down counts too. Neighbours are tried in the order of what the cuts
    allow them to cost, so most are ruled out without being evaluated.
    """
    best = np.rint(stock)
    least = cuts.evaluate(best)
    for _ in range(50 + 4 * len(stock)):
        if least <= good_enough or stop():
            break
        kits = np.vstack([np.ceil(bill.T), bill.T > 0])
        moved = best + np.vstack([_small_moves(len(stock)), kits, -kits])
        neighbours = np.vstack([moved, np.ceil(stock), np.floor(stock)]).clip(lower, upper)
        floors = cuts.floor(neighbours)
        if floors.min() >= least * (1 - 1e-7):
            break
        neighbour = neighbours[floors.argmin()]
        if (cost := cuts.evaluate(neighbour)) < least:
            best, least = neighbour, cost
    return best


@lru_cache(maxsize=8)
def _small_moves(size: int) -> Floats:
    if size <= _FEW_COMPONENTS:
        return np.array(list(product((-1.0, 0.0, 1.0), repeat=size)))
    return np.vstack([np.eye(size), -np.eye(size)])
