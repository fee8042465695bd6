"""Dropping designs that trail another by more than noise can explain."""

from collections.abc import Callable

import numpy as np

from optimizers.intervals import t_quantile
from optimizers.types import Flags, Floats, Ints

# Only this many leaders may eliminate others. That keeps the work linear in the number of designs,
# and can only keep more of them, so no guarantee suffers.
MOST_RIVALS = 256
_BLOCK = 2_048


def survivors(means: Floats, allowance: Callable[[slice, Ints], Floats]) -> Flags:
    """The designs that trail no rival by more than `allowance(designs, rivals)`, a matrix."""
    rivals = np.argsort(-means, kind="stable")[:MOST_RIVALS]
    kept = np.empty(len(means), dtype=bool)
    for start in range(0, len(means), _BLOCK):
        block = slice(start, start + _BLOCK)
        behind = means[rivals] - means[block, None]
        kept[block] = (behind <= np.maximum(allowance(block, rivals), 0)).all(axis=1)
    return kept


def screen(
    means: Floats, squared_errors: Floats, delta: float, *, among: int, n0: int, error: float
) -> Flags:
    """The subset selection of Nelson, Swann, Goldsman and Song, for independent samples.

    A design that leads the rest of `among` designs by `delta` is lost with probability `error`.
    """
    t = t_quantile((1 - error) ** (1 / (among - 1)), n0 - 1)
    return survivors(
        means,
        lambda block, rivals: (
            t * np.sqrt(squared_errors[block, None] + squared_errors[rivals]) - delta
        ),
    )
