"""Rinott's constant, by quadrature."""

from functools import lru_cache

import numpy as np

_NODES = 192
_TAIL = 1e-13


@lru_cache(maxsize=1024)
def rinott_constant(designs: int, n0: int, confidence: float) -> float:
    """The h at which the product over rivals of Φ(h / sqrt(f/X + f/Y)) has mean `confidence`.

    The best design has one chi-squared variable Y, and each of its rivals an X of its own, all with
    f = n0 − 1 degrees of freedom.
    """
    from scipy.special import gammainccinv, gammaincinv, ndtr

    if designs < 2:
        return 0.0
    # On a log scale the density is smooth and vanishes at both ends, so equal steps converge fast.
    # With many rivals, the answer rests on the rare X that is tiny.
    shape = (n0 - 1) / 2
    first, last = np.log([gammaincinv(shape, _TAIL / designs), gammainccinv(shape, _TAIL)])
    log_half_chi_squared = np.linspace(first, last, _NODES * (2 if n0 < 5 else 1))
    half_chi_squared = np.exp(log_half_chi_squared)
    log_weights = shape * log_half_chi_squared - half_chi_squared
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    spread = np.sqrt(np.add.outer(shape / half_chi_squared, shape / half_chi_squared))

    def surplus_error(h: float) -> float:
        loses_to_one = ndtr(-h / spread) @ weights
        loses_to_any = -np.expm1((designs - 1) * np.log1p(-loses_to_one))
        return float(loses_to_any @ weights) - (1 - confidence)

    if surplus_error(0.0) <= 0:
        return 0.0
    low, high = 0.0, 8.0
    while surplus_error(high) > 0:
        low, high = high, 4 * high
    # Bisection, because importing scipy.optimize would take longer than most selections.
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if surplus_error(middle) > 0 else (low, middle)
    return high
