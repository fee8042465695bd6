"""Reruns the papers' experiments, to set printed, computed and true values side by side."""

import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from optimizers.options import at_least, one_of
from optimizers.problem import Table

# Each is a module here, with `reproduce(runs, seed, plots)` and `NOTES`.
PAPERS = {
    "alon": "Alon, Kroese, Raviv and Rubinstein (2005): cross-entropy for buffer allocation",
    "almomani": "Almomani, Abdul Rahman, Baharum and Alrefaei (2011): ordinal selection",
    "alrefaei": "Alrefaei and Abubaker: cost-aware allocation against annealing",
    "dengiz": "Dengiz and Alabas (2000): tabu search for kanban counts",
    "manikam": "Manikam (2004): splitting a computing budget, for assemble-to-order",
}


@dataclass(frozen=True)
class Reproduction:
    """`notes` are the paper's misprints, and what we assume where it is silent."""

    paper: str
    title: str
    tables: tuple[Table, ...]
    notes: tuple[str, ...]


def reproduce(
    paper: str,
    *,
    runs: int | None = None,
    seed: int = 1,
    plots: str | os.PathLike[str] | None = None,
) -> Reproduction:
    """Rerun one paper's experiments.

    Args:
        runs: how often each experiment is repeated, in place of its usual number.
        plots: a folder for the paper's figures, which is made if need be.
    """
    module = import_module(f"{__name__}.{one_of('paper', paper, PAPERS)}")
    runs = None if runs is None else at_least("runs", runs, 1)
    seed = at_least("seed", seed, 0)
    folder = None if plots is None else Path(plots)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    tables = module.reproduce(runs, seed, folder)
    return Reproduction(paper, PAPERS[paper], tuple(tables), module.NOTES)
