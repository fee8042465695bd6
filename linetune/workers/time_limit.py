"""Fits a problem to a time limit, when its model is slower than it claims."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optimizers.problem import ModelError, Problem
from optimizers.work import CHUNK_SECONDS

FEWEST_FRESH = 3
# The fresh replications come after the search, and may take this share of the limit again.
_FRESH_SHARE = 0.1
_FRESH_SECONDS = 0.5
# The clock is read between chunks, so none should last much longer than this.
_LONGEST_CHUNK = 0.2


def fitted(problem: Problem, seconds: float) -> Problem:
    """The problem, with smaller chunks or fewer fresh replications if the limit needs them."""
    if problem.backend in ("fast", "exact"):
        return _with_speed(problem, seconds, problem.effort)
    each = _timed_replication(problem)
    # A first call may include imports or compiling.
    if _with_speed(problem, seconds, each) is not problem and each < seconds / 4:
        each = min(each, _timed_replication(problem))
    return _with_speed(problem, seconds, each)


def _timed_replication(problem: Problem) -> float:
    design = problem.space.sample(np.random.default_rng(0), 1)
    started = time.perf_counter()
    with suppress(ModelError, ValueError):  # If it matters, the run will meet it and report it.
        problem.run(design, 0, range(1))
    return max(time.perf_counter() - started, 1e-9)


def _with_speed(problem: Problem, seconds: float, each: float) -> Problem:
    if problem.effort < CHUNK_SECONDS and each * CHUNK_SECONDS / problem.effort > _LONGEST_CHUNK:
        problem = replace(problem, effort=each)
    designs = 1 if problem.present is None else 2
    affordable = max(_FRESH_SHARE * seconds, _FRESH_SECONDS) / (each * designs)
    if max(affordable, FEWEST_FRESH) < problem.fresh_replications:
        problem = replace(problem, fresh_replications=max(int(affordable), FEWEST_FRESH))
    return problem
