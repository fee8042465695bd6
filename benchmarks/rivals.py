"""Every optimiser, and Optuna's TPE, at equal budget on lines drawn at random."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

import linetune
from linetune import Distribution, Line, Station
from optimizers import registry

SIZES = (4, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30)
BUDGET = 2_000
RUNS = 3


def random_line(stations: int, seed: int) -> Line:
    rng = np.random.default_rng(seed)
    return Line(
        [
            Station(
                f"M{place}",
                Distribution("lognormal", rng.uniform(0.7, 1.1), rng.uniform(0.1, 1)),
                mtbf=rng.uniform(30, 200),
                mttr=rng.uniform(2, 12),
            )
            for place in range(stations)
        ]
    )


@dataclass
class Tpe(linetune.Optimizer):
    """Optuna proposes a weight per buffer; a trial is eight common replications."""

    name = "Optuna's TPE"

    def search(self, evaluator):
        import optuna

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        sampler = optuna.samplers.TPESampler(seed=evaluator.seed)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        space = evaluator.space
        while evaluator.remaining >= 8:
            trial = study.ask()
            weights = np.array([trial.suggest_float(str(i), 0.01, 1) for i in range(space.size)])
            design = space.nearest([space.total * weights / weights.sum()])
            evaluator.sample(design, 8)
            study.tell(trial, evaluator.mean(design)[0])
            evaluator.recommend(evaluator.best_of(evaluator.tried()))


def run() -> Iterator[tuple[str, str]]:
    entrants = {name: registry.create(name, {}) for name in registry.names()}
    entrants |= {Tpe.name: Tpe()} if find_spec("optuna") else {}
    losses = defaultdict(dict)
    for number, stations in enumerate(SIZES):
        line = random_line(stations, number)
        problem = linetune.buffer_allocation(line, 4 * (stations - 1), parts=5000, warmup=500)
        answers = {name: list(answers_of(problem, entrant)) for name, entrant in entrants.items()}
        designs = sorted({design for found in answers.values() for design in found})
        value = dict(zip(designs, problem.simulate(designs, 400, 999).mean(axis=1), strict=True))
        for name, found in answers.items():
            if found:
                losses[name][number] = 1 - np.mean([value[d] / max(value.values()) for d in found])
    for name in sorted(entrants, key=lambda n: (-len(losses[n]), sum(losses[n].values()))):
        if not losses[name]:
            yield name, "its first stage exceeds the budget on every line"
            continue
        ours = np.mean([losses["auto"][number] for number in losses[name]])
        yield (
            name,
            f"mean loss {np.mean(list(losses[name].values())):.3%} on {len(losses[name])} lines "
            f"(auto on those: {ours:.3%})",
        )


def answers_of(problem, optimizer) -> Iterator[tuple[int, ...]]:
    try:
        for seed in range(RUNS):
            yield linetune.optimize(problem, optimizer, budget=BUDGET, seed=seed).design
    except ValueError:
        return
