"""How good the default optimiser's answers are, on the papers' lines."""

import tracemalloc
from collections.abc import Iterator

import numpy as np

import linetune
from benchmarks.rivals import random_line

SEEDS = range(100)

# The best designs known from local search on the Markov chain or on very long runs.
BEST_KNOWN = {
    "bernoulli-10": ["222323321"],
    "alon-6": ["10001", "11011", "21012", "21113", "32113", "32124", "42224", "52225", "62226"],
    "alon-10": ["000000011", "110001133", "111011346"],
}


def run() -> Iterator[tuple[str, str]]:
    for name, best in (("almomani-15", (4, 5, 5, 1, 0)), ("almomani-20", (6, 6, 6, 2, 0))):
        problem = linetune.problem(name, parts=5000)
        results = [linetune.optimize(problem, budget=2000, seed=seed) for seed in SEEDS]
        values = problem.truth(np.array([best, *(result.design for result in results)]))
        losses = 1 - values[1:] / values[0]
        yield (
            f"`{name}`, 2,000 replications of 5,000 parts, 100 seeds",
            f"exact optimum in {np.sum(losses < 1e-9)}, within 0.1% in {np.sum(losses < 1e-3)}; "
            f"slowest {max(result.seconds for result in results):.2f} s",
        )
    for name, designs in BEST_KNOWN.items():
        matched = sum(matches(name, tuple(map(int, design))) for design in designs)
        yield (
            f"`{name}`, default budget",
            f"best known matched or beaten in {matched} of {len(designs)} totals",
        )

    for stations, budget in ((50, None), (10, 2_000), (10, 20_000), (100, 20_000)):
        length = {} if budget is None else {"parts": 5000, "warmup": 500}
        problem = linetune.buffer_allocation(
            random_line(stations, stations), 4 * stations, **length
        )
        result = linetune.optimize(problem, budget=budget)
        # Tracing slows Python down, so memory is measured on a run of its own.
        tracemalloc.start()
        linetune.optimize(problem, budget=budget)
        seconds, peak = result.seconds, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        steps = result.replications * problem.length.total * stations
        yield (
            f"{stations} stations, {4 * stations} slots, {result.replications:,} replications",
            f"{seconds:.1f} s ({1e9 * seconds / steps:.2f} ns per step), {peak / 1e6:.0f} MB",
        )


def matches(name: str, known: tuple[int, ...]) -> bool:
    problem = linetune.problem(name, total=sum(known))
    found = linetune.optimize(problem).design
    if found == known:
        return True
    values = problem.truth(np.array([found, known]))
    return values[0] >= values[1] - 1e-8
