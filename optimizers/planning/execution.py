"""Carries out a plan by the clock."""

import time
from dataclasses import InitVar, dataclass

import numpy as np

from optimizers.algorithms import sampling
from optimizers.base import Optimizer, Selection
from optimizers.evaluator import Evaluator
from optimizers.planning.screening import DesignSampler, draw, seconds_since
from optimizers.problem import Problem
from optimizers.scenarios import replications_per_request
from optimizers.spaces import distinct
from optimizers.types import Designs

_ROUNDS = 20


@dataclass
class PlannedRun(Optimizer):
    """The thesis's procedure, with n1 and n2 giving way where the machine differs from the plan.

    Attributes:
        drawing_seconds: the plan's time for drawing designs. Drawing ends a quarter beyond it.
        seconds: replications go on until this much time has passed.
    """

    n0: int
    n1: int
    drawing_seconds: float
    seconds: float
    sampler: InitVar[DesignSampler | None]

    name = "plan"

    def __post_init__(self, sampler: DesignSampler | None) -> None:
        self._sampler = sampler

    def default_budget(self, problem: Problem) -> None:
        return None

    def search(self, evaluator: Evaluator) -> Selection:
        started = time.perf_counter()
        simulating = self.seconds - self.drawing_seconds
        allowed = min(1.25 * self.drawing_seconds, self.seconds - simulating / 2)
        # Where drawing was to take next to no time, a delay in it is no reason to stop.
        drawn = self._draw(evaluator, max(allowed, self.seconds / 4))
        designs = distinct(drawn)
        n2 = _replicate(evaluator, designs, started + self.seconds)
        details = {"n0": self.n0, "n1": len(drawn), "n2": n2, "distinct_designs": len(designs)}
        return Selection(evaluator.best_of(designs), details=details)

    def _draw(self, evaluator: Evaluator, seconds: float) -> Designs:
        started = time.perf_counter()
        drawn = [draw(evaluator, self._sampler, self.n0)]
        evaluator.recommend(drawn[0])
        while len(drawn) < self.n1:
            if (time.perf_counter() - started) * (len(drawn) + 0.5) / len(drawn) > seconds:
                break
            drawn.append(draw(evaluator, self._sampler, self.n0))
        return np.array(drawn)


def _replicate(evaluator: Evaluator, designs: Designs, deadline: float) -> int:
    """Give every design the same number of replications, for as long as there is time."""
    most = replications_per_request(evaluator.problem, len(designs))
    longest_round = (deadline - time.perf_counter()) / _ROUNDS
    done, step = 0, 1
    while step:
        started = time.perf_counter()
        sampling.add_samples(evaluator, designs, step)
        evaluator.recommend(evaluator.best_of(designs))
        done += step
        if sampling.needs_no_statistics(evaluator) or len(designs) == 1:
            break
        each = seconds_since(started) / step
        wanted = min(4 * step, most, max(1, int(longest_round / each)))
        step = max(0, min(wanted, round((deadline - time.perf_counter()) / each)))
    return done
