"""Kanban: the twin against SimPy, complete enumeration, and searches over 100 seeds."""

import time
from collections.abc import Iterator
from statistics import fmean

from benchmarks.common import cpu_seconds
from linetune.api import optimize
from linetune.problems import problem
from linetune.reproduction.dengiz import designs_until

SEEDS = 100
# Random search tries every design in turn, which is affordable only with short runs.
SHORT = {"parts": 100, "warmup": 10}


def run() -> Iterator[tuple[str, str]]:
    fast, slow = problem("kanban"), problem("kanban", backend="simpy")
    start = time.process_time()
    best = optimize(fast, "exhaustive").design
    yield "exhaustive on 11,664 kanban designs", f"{best} in {time.process_time() - start:.1f} s"

    designs = [best, *fast.space.corners()[:2].tolist()]
    orders = len(designs) * fast.length.total
    reference = cpu_seconds(lambda: slow.simulate(designs, 1), 5) / orders
    twin = cpu_seconds(lambda: fast.simulate(designs, 100), 5) / (100 * orders)
    yield "kanban twin over SimPy", f"{reference / twin:,.0f}× ({1e-6 / twin:.1f}M orders/s)"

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
