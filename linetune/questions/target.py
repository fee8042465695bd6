"""What is the least buffer that reaches this throughput?"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from des_models import checks
from des_models.line import MAX_SLOTS, Line
from des_models.run_length import MAX_PARTS
from linetune.api import optimize
from linetune.problems import line_spaces
from linetune.problems import problem as build_problem
from linetune.questions.common import Progress, line_of, measure, throughput_ceiling
from linetune.reports.wording import interval
from optimizers.base import Optimizer, Selection
from optimizers.evaluator import Evaluator
from optimizers.intervals import Estimate, estimate
from optimizers.result import Result

# A confirmation settles finer differences than a search, so it needs runs with less bias.
_LONGER = 10
_CONFIRMATION_SECONDS = 0.6
_FIRST_LOOK = 16
# Stopping at the first clear look favours luck, so early looks must clear a wider interval.
_EARLY_MARGIN = 1.75
_ROOMY_BUFFER = 2_000
_NOUNS = {"buffers": "slots", "machines": "machines", "conwip": "parts in the line"}


@dataclass(frozen=True)
class _Trial:
    """The best design for one total, on the long replications of `problem`."""

    total: int
    search: Result
    problem: Any
    throughput: Estimate

    def reaches(self, target: float) -> bool:
        lowest = self.throughput.mean - self.throughput.half_width
        return self.search.feasible and lowest >= target * (1 - 1e-9)


@dataclass
class _Given(Optimizer):
    """Searches nothing, so that a design in hand is measured like any winner."""

    design: Any
    honours_constraints = True

    def search(self, evaluator: Evaluator) -> Selection:
        return Selection(evaluator.space.encode([self.design])[0])


def least_buffer(
    line: Any,
    target: float,
    optimizer: Any = "auto",
    *,
    budget: int | None = None,
    seed: int = 1,
    workers: Any = 1,
    progress: Progress = None,
    **options: Any,
) -> Result:
    """The smallest total whose best design has its whole 95% interval at or above `target`.

    `budget` is for each total tried. `options` are those of `buffer_allocation`; with `vary`, it
    is the fewest machines or the lowest CONWIP level. `details["total"]` is the answer.
    """
    started = time.perf_counter()
    line, vary = line_of(line, "a target"), options.get("vary", "buffers")
    for option in sorted({"total", "spend", "margin"} & set(options)):
        raise ValueError(f"a target finds the total by itself; leave out {option}")
    _refuse_unreachable(line, checks.positive("the target", target), vary, options, seed)
    trials: dict[int, _Trial] = {}

    def reached(total: int) -> bool:
        problem = build_problem(line, total=total, **options)
        search = optimize(problem, optimizer, budget=budget, seed=seed, workers=workers)
        trials[total] = _confirm(line, total, options, problem, search, target, workers)
        if progress:
            progress(len(trials), None)
        return trials[total].reaches(target)

    lower, upper = line_spaces.bounds(line, vary)
    most = min(sum(upper), MAX_SLOTS, sum(lower) + _ROOMY_BUFFER * len(lower))
    too_few, enough = sum(lower) - 1, sum(lower)
    while not reached(enough):
        if enough == most or _has_levelled_off(trials, target):
            best = max(trials.values(), key=lambda t: (t.search.feasible, t.throughput.mean))
            raise ValueError(
                f"no total up to {enough:,} {_NOUNS[vary]} reaches {target:g} within the limits; "
                f"the best found gives {interval(best.throughput)} with {best.total:,}"
            )
        too_few, enough = enough, min(enough + max(enough, len(lower)), most)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if reached(middle) else (middle, enough)
    result = _answer(trials, enough, target, _NOUNS[vary], workers)
    return replace(result, seconds=time.perf_counter() - started)


def _refuse_unreachable(
    line: Line, target: float, vary: str, options: dict[str, Any], seed: int
) -> None:
    if vary == "machines":
        return
    limit, station = throughput_ceiling(line)
    steady = all(s.mtbf is None and not s.processing.cv for s in line.stations)
    if target > limit * (1 + 1e-9) or (target >= limit and not steady):
        raise ValueError(
            f"no buffers can reach a throughput of {target:g}: even unlimited ones give only "
            f"{limit:.6g}, a limit set by {station!r}. Improve that first"
        )
    upper = line_spaces.bounds(line, "buffers")[1]
    capped = [
        line.stations[p].name for p in line.buffered if line.stations[p].max_buffer is not None
    ]
    if capped and vary == "buffers" and options.get("backend") != "exact":
        roomiest = [_ROOMY_BUFFER if size == MAX_SLOTS else size for size in upper]
        problem = build_problem(line, **(options | {"backend": "fast"}))
        value = estimate(measure(problem, [roomiest], seed, 1)[0, :, 0])
        if value.mean + 2 * value.half_width < target * (1 - 1e-9):
            raise ValueError(
                f"no buffers can reach a throughput of {target:g}: the max_buffer of "
                f"{', '.join(map(repr, capped[:10]))} holds it to about {interval(value)}"
            )


def _has_levelled_off(trials: dict[int, _Trial], target: float) -> bool:
    """The last two doublings closed less than a twentieth of the way to the target."""
    rates = [t.throughput.mean if t.search.feasible else -math.inf for t in trials.values()]
    return len(rates) > 4 and not max(rates[-2:]) - rates[-3] > abs(target - rates[-3]) / 20


def _confirm(
    line: Line,
    total: int,
    options: dict[str, Any],
    problem: Any,
    search: Result,
    target: float,
    workers: Any,
) -> _Trial:
    """Run more fresh replications until the interval clears the target, or that gets too dear."""
    longer = _LONGER if problem.threaded and "parts" not in options else 1
    length = {"parts": min(longer * problem.length.parts, MAX_PARTS)}
    problem = build_problem(line, total=total, **(options | length))
    count = _FIRST_LOOK
    while True:
        samples = measure(problem, [search.design], search.seed, workers, count)[0, :, 0]
        value = estimate(samples, problem.noiseless)
        clear = abs(value.mean - target) >= _EARLY_MARGIN * value.half_width
        if clear or 4 * count * problem.effort > _CONFIRMATION_SECONDS:
            return _Trial(total, search, replace(problem, fresh_replications=count), value)
        count *= 4


def _answer(
    trials: dict[int, _Trial], total: int, target: float, noun: str, workers: Any
) -> Result:
    chosen, search = trials[total], trials[total].search
    measured = optimize(chosen.problem, _Given(search.design), seed=search.seed, workers=workers)
    notes = []
    if fewer := trials.get(total - 1):
        value = fewer.throughput
        short = value.mean + value.half_width < target
        verdict = "falls short" if short else "is too close to the target to confirm"
        verdict = verdict if fewer.search.feasible else "breaks a limit"
        notes.append(
            f"With {total - 1}, the best design found gives {interval(value)}: it {verdict}."
        )
    confidence = "" if chosen.problem.noiseless else " with 95% confidence, on fresh replications"
    return replace(
        measured,
        replications=sum(trial.search.replications for trial in trials.values()),
        designs_tried=sum(trial.search.designs_tried for trial in trials.values()),
        alternatives=search.alternatives,
        guarantee=f"A total of {total} {noun} reaches the target of {target:g}{confidence}.",
        notes=(*notes, *measured.notes),
        details={"target": target, "total": total, "totals_tried": sorted(trials)},
        history=search.history,
        optimizer=search.optimizer,
        options=search.options,
        budget=search.budget,
    )
