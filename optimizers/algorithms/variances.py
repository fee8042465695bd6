"""Variances from a first stage, and what to assume where it showed none.

A count, or a yes or no, can be the same in every replication of a first stage by chance. Taken at
its word, that would end the design's sampling for good. Assuming more noise than was seen only adds
replications, so it cannot weaken a guarantee.
"""

import numpy as np

from optimizers.types import Flags, Floats


def sample_variances(samples: Floats) -> Floats:
    """Of each row. Measuring from its first value keeps a constant's variance exactly zero."""
    return (samples - samples[:, :1]).var(axis=1, ddof=1)


def typical_variance(variances: Floats) -> float:
    """The mean of those that are not zero, or zero if all are."""
    return float(variances.sum() / max(int(np.count_nonzero(variances)), 1))


def cautious(variances: Floats) -> Floats:
    """The variances, with the typical one in place of zero."""
    return np.where(variances > 0, variances, typical_variance(variances))


def repeats_a_value(samples: Floats) -> Flags:
    """For each row, whether it looks discrete, so that it may match another by chance."""
    return np.asarray((np.diff(np.sort(samples, axis=1), axis=1) == 0).any(axis=1))
