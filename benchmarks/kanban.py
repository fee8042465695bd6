"""Kanban: the twin against SimPy, complete enumeration, and searches over 100 seeds."""

import time
from collections.abc import Callable, Iterator
from statistics import fmean, median

from linetune.api import optimize
from linetune.problems import problem
from linetune.reproduction.dengiz import designs_until

SEEDS = 100
# Random search tries every design in turn, which is affordable only with short runs.
SHORT = {"parts": 100, "warmup": 10}


def cpu_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def run() -> Iterator[tuple[str, str]]:
    fast, slow = problem("kanban"), problem("kanban", backend="simpy")
    start = time.process_time()
    best = optimize(fast, "exhaustive").design
    yield "exhaustive on 11,664 kanban designs", f"{best} in {time.process_time() - start:.1f} s"

    designs = [best, *fast.space.corners()[:2].tolist()]
    ratios = [
        cpu_seconds(lambda: slow.simulate(designs, 1))
        / (cpu_seconds(lambda: fast.simulate(designs, 100)) / 100)
        for _ in range(5)
    ]
    yield "kanban twin over SimPy", f"{median(ratios):,.0f}×"

    searches = {
        "tabu": (fast, {}),
        "auto": (fast, {}),
        "random": (problem("kanban", **SHORT), {"budget": fast.space.count, "replications": 1}),
    }
    for name, (task, options) in searches.items():
        results = [optimize(task, name, seed=seed, **options) for seed in range(SEEDS)]
        found = [result for result in results if result.design == best]
        until = [designs_until(result, best) for result in found] or [float("nan")]
        yield (
            f"{name} on kanban, {SEEDS} seeds",
            f"best found in {len(found)}, after {fmean(until):,.0f} designs on average; "
            f"{fmean(result.designs_tried for result in results):,.0f} tried in all",
        )
