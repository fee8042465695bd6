"""The expected true value of the design that looks lowest, among n seen through normal noise."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import log_ndtr, ndtr

from optimizers.options import at_least, between
from optimizers.types import Floats

MIN_SHAPE, MAX_SHAPE = 0.2, 50.0

# Beyond this many standard deviations, or this exponent, a probability counts as nothing.
_REACH = 8.5
_EXPONENT = 36.0
# With a scale this many times the noise, or so small a part of it, the limit is as accurate.
_LIMIT = 1e7


@lru_cache(maxsize=4096)
def expected_minimum(n: int) -> float:
    """Of n standard normals."""
    z, step = np.linspace(-12, 12, 961, retstep=True)
    density = at_least("n", n, 1) * _normal_density(z) * np.exp((n - 1) * log_ndtr(-z))
    return float(z @ density * step)


def normal_observed_best(mean: float, spread: float, noise: float, n: int) -> float:
    """True values are normal with standard deviation `spread` (Manikam's equation 3.8)."""
    return mean + (spread and spread**2 / math.hypot(spread, noise)) * expected_minimum(n)


def weibull_observed_best(scale: float, shape: float, noise: float, n: int) -> float:
    """True values are Weibull, from zero.

    With noise as the unit, the design observed at y is the lowest if the other n − 1 are observed
    above y. So the answer is the integral over y of n M(y) (1 − G(y))^(n − 1), where G is the
    distribution of one observation, and M(y) is its density times the mean true value behind it.
    """
    between("shape", shape, MIN_SHAPE - 1e-9, MAX_SHAPE + 1e-9)
    mean = scale * math.gamma(1 + 1 / shape)
    if at_least("n", n, 1) == 1 or scale * _LIMIT <= noise:
        return mean
    if scale * n ** (-1 / shape) >= noise * _LIMIT:
        return mean * n ** (-1 / shape)
    scale /= noise

    # Steps in y are even near zero, where the noise sets the scale, and geometric further up.
    highest = scale * (_EXPONENT / n) ** (1 / shape) + _REACH
    step = min(0.025, 0.25 / shape)
    angles = np.arange(math.asinh(-_REACH / 4), math.asinh(highest / 4) + step, step)
    observed, widths = 4 * np.sinh(angles), 4 * np.cosh(angles) * step

    # For each y, the true values that could be behind it; crowded towards a singularity at zero.
    bottom, top = scale * math.exp(-_EXPONENT / shape), scale * _EXPONENT ** (1 / shape)
    low, high = (np.clip(observed + reach, bottom, top)[:, None] for reach in (-_REACH, _REACH))
    fractions, weights = _nodes(40 + 4 * math.ceil(shape + 2 / shape), max(2, round(2 / shape)))
    true = low + (high - low) * fractions
    masses = (high - low) * weights * _normal_density(observed[:, None] - true)
    exponents = (true / scale) ** shape
    survival = np.exp(-exponents)
    below = (masses * (1 - survival)).sum(axis=1) + ndtr(observed - high[:, 0])
    moment = (masses * shape * exponents * survival).sum(axis=1)

    others_above = np.exp((n - 1) * np.log1p(-np.minimum(below, 1 - 1e-16)))
    return float(noise * n * (moment * others_above) @ widths)


@lru_cache(maxsize=64)
def _nodes(count: int, power: int) -> tuple[Floats, Floats]:
    """Gauss–Legendre on 0 to 1, after the substitution x = v ** power."""
    nodes, weights = leggauss(count)
    v = (nodes + 1) / 2
    return v**power, weights / 2 * power * v ** (power - 1)


def _normal_density(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
