"""How often the default 95% interval of `fast` covers the Markov chain's throughput."""

from collections.abc import Iterator

import numpy as np

import linetune
from optimizers.intervals import estimate

SEEDS = 1_000
CASES = (
    ("alon-3", (1, 0), "operation"),
    ("alon-3", (7, 3), "operation"),
    ("alon-3", (7, 3), "time"),
    ("alon-5", (3, 3, 3, 1), "operation"),
    ("almomani-15", (4, 5, 5, 1, 0), "operation"),
)


def run() -> Iterator[tuple[str, str]]:
    for name, design, failures in CASES:
        problem = linetune.problem(name, failures=failures)
        exact = problem.truth(np.array([design]))[0]
        count = problem.fresh_replications
        values = [estimate(problem.simulate([design], count, seed)[0]) for seed in range(SEEDS)]
        covered = np.mean([abs(value.mean - exact) <= value.half_width for value in values])
        clock = ", failures by the clock" * (failures == "time")
        yield f"`{name}`, {design}{clock}", f"{covered:.1%} of {SEEDS:,} seeds"
