"""Runs one optimiser on one problem, and measures its answer afresh."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from optimizers import registry
from optimizers.base import Optimizer, Selection
from optimizers.evaluator import FIRST_FRESH, Evaluator, OutOfBudget, OutOfTime
from optimizers.intervals import Estimate, estimate
from optimizers.options import at_least, between
from optimizers.problem import Constraint, ModelError, Problem
from optimizers.result import ConstraintCheck, Result, Rival, Step
from optimizers.types import Designs, Floats
from optimizers.work import Chunk, Runner, serial_runner, tiles

MAX_ALTERNATIVES = 8
MAX_HISTORY = 500


def solve(
    problem: Problem,
    optimizer: Optimizer,
    *,
    budget: int | None = None,
    seed: int = 1,
    seconds: float | None = None,
    runner: Runner | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Result:
    """Search, then estimate the winner on fresh replications.

    A ModelError or KeyboardInterrupt is raised again with the result so far as its `partial`.
    """
    started = time.perf_counter()
    if objection := optimizer.objection(problem):
        able = ", ".join(registry.able_to_solve(problem))
        raise ValueError(f"{optimizer.name} {objection}; these can take this problem: {able}")
    optimizer = registry.suited_to(optimizer, problem)
    runner = runner or serial_runner(problem)
    evaluator = Evaluator(
        problem,
        seed=at_least("seed", seed, 0),
        budget=(
            optimizer.default_budget(problem) if budget is None else at_least("budget", budget, 1)
        ),
        independent=optimizer.independent,
        runner=runner,
        seconds=None if seconds is None else between("seconds", seconds),
        progress=progress,
    )
    try:
        selection, stopped = _search(optimizer, evaluator)
        result = _measured(optimizer, evaluator, selection, runner)
    except (ModelError, KeyboardInterrupt) as error:
        reason = "error" if isinstance(error, ModelError) else "interrupt"
        partial = _unmeasured(optimizer, evaluator, reason) if evaluator.designs_tried else None
        error.partial = partial  # type: ignore[union-attr]
        raise
    return replace(result, stopped=stopped, seconds=time.perf_counter() - started)


def fresh_samples(
    problem: Problem,
    designs: Designs,
    seed: int,
    runner: Runner,
    replications: int | None = None,
    first: int = FIRST_FRESH,
    progress: Callable[[int, int | None], None] | None = None,
) -> Floats:
    """Designs × replications × outputs; by default on common numbers that no search uses."""
    count = 1 if problem.noiseless else replications or problem.fresh_replications
    block = range(first, first + count)
    pieces = list(tiles(problem, len(designs), count))
    values = np.empty((len(designs), count, len(problem.model.outputs)))
    chunks = [Chunk(designs[rows], seed, block[columns]) for rows, columns in pieces]
    with closing(runner(chunks)) as results:
        for done, (piece, result) in enumerate(zip(pieces, results, strict=True), 1):
            values[piece] = result
            if progress:
                progress(done, len(pieces))
    return values


def _search(optimizer: Optimizer, evaluator: Evaluator) -> tuple[Selection, str | None]:
    try:
        answer = optimizer.search(evaluator)
    except OutOfBudget as shortage:
        if not evaluator.spent:
            raise ValueError(
                f"a budget of {evaluator.budget:,} does not cover the first stage of "
                f"{optimizer.name}, which takes {shortage.needed:,} replications"
            ) from None
        notes = (
            f"{optimizer.name} needed at least {shortage.needed:,} replications to finish, more "
            f"than the budget of {evaluator.budget:,}, so nothing is guaranteed.",
        )
        promised = optimizer.guarantee != Optimizer.guarantee
        return _best_so_far(evaluator, notes if promised else ()), "budget"
    except OutOfTime:
        notes = ("The time limit ended the search, so nothing is guaranteed.",)
        return _best_so_far(evaluator, notes), "time"
    if answer is None:
        return _best_so_far(evaluator, ()), None
    return (answer if isinstance(answer, Selection) else Selection(np.asarray(answer))), None


def _best_so_far(evaluator: Evaluator, notes: tuple[str, ...]) -> Selection:
    if evaluator.history:
        return Selection(evaluator.history[-1].design, notes=notes)
    if not evaluator.designs_tried:
        raise ValueError("the search ended before it had tried any design")
    return Selection(evaluator.best_of(evaluator.tried()), notes=notes)


def _measured(
    optimizer: Optimizer, evaluator: Evaluator, selection: Selection, runner: Runner
) -> Result:
    problem, space = evaluator.problem, evaluator.space
    winner = np.asarray(selection.design, dtype=np.int64)
    if winner.shape != (space.size,) or not space.contains(winner[None])[0]:
        raise ValueError(f"{optimizer.name} chose {winner.tolist()}, which is not in the space")
    evaluator.recommend(winner)
    offered = () if selection.alternatives is None else selection.alternatives
    others = [row for row in offered[: MAX_ALTERNATIVES + 1] if (row != winner).any()]
    present = [] if problem.present is None else list(space.encode([problem.present]))
    designs = np.array([winner, *others[:MAX_ALTERNATIVES], *present])
    values = fresh_samples(problem, designs, evaluator.seed, runner)

    def interval(samples: Floats) -> Estimate:
        return estimate(samples, problem.noiseless)

    outputs = {name: interval(values[0, :, i]) for i, name in enumerate(problem.model.outputs)}
    rivals = [
        Rival(space.decode(design), interval(scores), interval(values[0, :, 0] - scores))
        for design, scores in zip(designs[1:], values[1:, :, 0], strict=True)
    ]
    checks = tuple(_check(limit, outputs[limit.output]) for limit in problem.constraints)
    return _result(
        optimizer,
        evaluator,
        replace(selection, design=winner, notes=(*_constraint_notes(checks), *selection.notes)),
        outputs,
        fresh_replications=values.shape[1],
        feasible=all(check.met for check in checks),
        constraints=checks,
        present=rivals.pop() if present else None,
        alternatives=tuple(rivals),
    )


def _unmeasured(optimizer: Optimizer, evaluator: Evaluator, stopped: str) -> Result:
    note = "The search was cut short. The estimate is its own, and is likely to be too hopeful."
    selection = _best_so_far(evaluator, (note,))
    row = selection.design[None]
    if not evaluator.count(row)[0]:
        row = evaluator.best_of(evaluator.tried())[None]
    own = Estimate(float(evaluator.sign * evaluator.mean(row)[0]), np.inf)
    return _result(
        optimizer,
        evaluator,
        replace(selection, design=row[0]),
        {evaluator.problem.objective: own},
        feasible=not evaluator.violation(row)[0],
        stopped=stopped,
    )


def _check(constraint: Constraint, value: Estimate) -> ConstraintCheck:
    met = bool(constraint.excess(value.mean) <= 0)
    clear = abs(value.mean - constraint.limit) >= value.half_width
    return ConstraintCheck(constraint, value, met, clear)


def _constraint_notes(checks: tuple[ConstraintCheck, ...]) -> list[str]:
    notes = []
    for check in checks:
        measured = f"{check.estimate.mean:.4g} ± {check.estimate.half_width:.2g}"
        if not check.met:
            notes.append(
                f"No design was found that keeps {check.constraint} on fresh replications. "
                f"The nearest is shown, with {measured}."
            )
        elif not check.clear:
            notes.append(f"The limit of {check.constraint} is met only narrowly: {measured}.")
    return notes


def _result(
    optimizer: Optimizer,
    evaluator: Evaluator,
    selection: Selection,
    outputs: dict[str, Estimate],
    **measured: Any,
) -> Result:
    problem = evaluator.problem
    nothing_measured: dict[str, Any] = {
        "fresh_replications": 0,
        "constraints": (),
        "present": None,
        "alternatives": (),
        "stopped": None,
    }
    return Result(
        design=problem.space.decode(selection.design),
        estimate=outputs[problem.objective].mean,
        half_width=outputs[problem.objective].half_width,
        replications=evaluator.spent,
        designs_tried=evaluator.designs_tried,
        outputs=outputs,
        guarantee=selection.guarantee,
        notes=selection.notes,
        details=selection.details,
        history=_history(evaluator),
        problem=problem.name,
        backend=problem.backend,
        objective=problem.objective,
        maximize=problem.maximize,
        variables=problem.variables,
        units=problem.units,
        assumptions=problem.assumptions,
        optimizer=optimizer.name,
        options=registry.options_of(optimizer),
        budget=evaluator.budget,
        seed=evaluator.seed,
        seconds=0.0,
        **(nothing_measured | measured),
    )


def _history(evaluator: Evaluator) -> tuple[Step, ...]:
    """The recommendations that differ from the one before, and the last; thinned if many."""
    marks = evaluator.history
    keys = [mark.design.tobytes() for mark in marks]
    kept = [mark for i, mark in enumerate(marks[:-1]) if not i or keys[i] != keys[i - 1]]
    kept = kept[:: 1 + len(kept) // MAX_HISTORY] + marks[-1:]
    decode, sign = evaluator.space.decode, evaluator.sign
    return tuple(Step(spent, tried, decode(row), sign * score) for spent, tried, row, score in kept)
