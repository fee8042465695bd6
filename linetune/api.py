"""Runs an optimiser by name, with workers, a checkpoint and a time limit."""

import os
from collections.abc import Callable
from typing import Any

from linetune import problems
from optimizers import registry
from optimizers.base import Optimizer
from optimizers.result import Result
from optimizers.run import solve


def optimize(
    problem: Any,
    optimizer: str | Optimizer = "auto",
    *,
    budget: int | None = None,
    seed: int = 1,
    workers: Any = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    seconds: float | None = None,
    progress: Callable[[int, int | None], None] | None = None,
    **options: Any,
) -> Result:
    """Search for the best design, and measure it on fresh replications."""
    return solve(
        problems.problem(problem),
        registry.create(optimizer, options),
        budget=budget,
        seed=seed,
        seconds=seconds,
        progress=progress,
    )
