"""What a second worker gains, what a checkpoint costs, and how soon a run stops."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from linetune.api import optimize
from linetune.problems import problem
from optimizers.problem import Problem


def _seconds(task: Problem, optimizer: str, **settings: Any) -> float:
    started = time.perf_counter()
    optimize(task, optimizer, **settings)
    return time.perf_counter() - started


def _gain(task: Problem, optimizer: str, repeats: int = 1, **settings: Any) -> str:
    """Whole runs, with the start of the workers and the fresh replications."""
    one, two = (
        min(_seconds(task, optimizer, workers=count, **settings) for _ in range(repeats))
        for count in (1, 2)
    )
    return f"{one / two:.2f}× ({one:.1f} s to {two:.1f} s)"


def _checkpoint(task: Problem, optimizer: str, budget: int) -> tuple[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.checkpoint")
        bare = _seconds(task, optimizer, budget=budget)
        first, again = (_seconds(task, optimizer, budget=budget, checkpoint=path) for _ in range(2))
        size = path.stat().st_size / budget
    text = f"{first / bare:.2f}× the time, {size:.0f} bytes a sample; replay {again / bare:.2f}×"
    return text, first


def _stop_delay(task: Problem, workers: int) -> str:
    wait = 2.0
    threading.Timer(wait, os.kill, (os.getpid(), signal.SIGINT)).start()
    # A process started in the background inherits an ignored Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = time.perf_counter()
    with suppress(KeyboardInterrupt):
        optimize(task, "random", budget=10_000, workers=workers)
    signal.signal(signal.SIGINT, before)
    return f"{time.perf_counter() - started - wait:.2f} s"


def _two_cores_at_most() -> str:
    """What the machine gives two unrelated busy processes, which no workers can beat."""
    busy = [sys.executable, "-c", "for _ in range(10**8): pass"]
    times = []
    for count in (1, 2):
        started = time.perf_counter()
        for process in [subprocess.Popen(busy) for _ in range(count)]:
            process.wait()
        times.append(time.perf_counter() - started)
    return f"{2 * times[0] / times[1]:.2f}×"


def run() -> Iterator[tuple[str, str]]:
    fast = problem("almomani-15", parts=5_000, warmup=500)
    slow = problem("almomani-15", backend="simpy", parts=1_000, warmup=100)
    optimize(fast, "random", budget=100)  # Imports what every run needs.
    yield "two unrelated processes, the machine's own gain", _two_cores_at_most()
    yield "two processes, SimPy, random search", _gain(slow, "random", budget=400)
    yield "two threads, fast, exhaustive search", _gain(fast, "exhaustive", 5, budget=15_504 * 24)
    yield "two threads, fast, cross-entropy", _gain(fast, "ce", 5, budget=200_000)
    yield "two threads, fast, annealing (tiny requests)", _gain(fast, "sa", 5, budget=50_000)

    yield "checkpoint, annealing (tiny requests)", _checkpoint(fast, "sa", 50_000)[0]
    short = problem("almomani-15", parts=200, warmup=20)
    _, small = _checkpoint(short, "exhaustive", 15_504 * 32)
    text, large = _checkpoint(short, "exhaustive", 15_504 * 320)
    yield "checkpoint, 5 million short samples", text
    yield "checkpoint, ten times the budget", f"{large / small:.1f}× the time"

    endless = {"parts": 10**9, "warmup": 0}
    for workers, backend in ((1, "fast"), (2, "fast"), (2, "simpy")):
        task = problem("almomani-15", backend=backend, **endless)
        yield f"stop after Ctrl-C, {backend}, workers={workers}", _stop_delay(task, workers)
