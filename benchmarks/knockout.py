"""Selection among very many designs: the three-station benchmark, on two cores."""

import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from linetune.api import optimize
from linetune.problems import problem

DELTA = 0.1
RUNS = 40
# The long-run throughput of the best design, by Markov chain.
BEST = {"flowline-20": 5.776122, "flowline-50": 15.697585, "flowline-128": 41.658243}


def _select(name: str, seed: int) -> tuple[float, int, float]:
    """The winner's true loss, the replications per design, and the seconds."""
    task = problem(name)
    assert task.truth is not None
    started = time.perf_counter()
    result = optimize(task, "knockout", delta=DELTA, confidence=0.95, seed=seed, workers=2)
    seconds = time.perf_counter() - started
    loss = max(BEST[name] - task.truth(task.space.encode([result.design]))[0], 0)
    return loss, result.replications // task.space.count, seconds


def _timed(name: str) -> str:
    loss, each, seconds = _select(name, seed=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{seconds:.1f} s, {megabytes:.0f} MB, {each} replications a design, loss {loss:.4f}"


def run() -> Iterator[tuple[str, str]]:
    within = sum(_select("flowline-20", seed)[0] <= DELTA for seed in range(RUNS))
    yield f"knockout on flowline-20: runs within {DELTA} of the best", f"{within} of {RUNS}"
    for name in ("flowline-50", "flowline-128"):
        # A process of its own, so that the peak of memory is this run's.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            figure = process.submit(_timed, name).result()
        yield f"knockout on {name} ({problem(name).space.count:,} designs), two workers", figure
