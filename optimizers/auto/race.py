"""A race on common random numbers: the effort doubles, and designs drop out as they fall behind."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from optimizers.evaluator import Evaluator
from optimizers.spaces import row_keys
from optimizers.types import Design, Designs, Flags, Floats, Ints

# The most promising designs near one, best first, up to a number.
Neighbours: TypeAlias = Callable[[Design, int], Designs]

# The default delta is a share of one replication's noise, up to a share of the objective.
_DELTA_OF_NOISE, _MOST_DELTA = 0.01, 5e-4
_BEHIND = 2.8  # standard errors at which a design drops out
_SAFE = 1.5  # standard errors by which a design must keep inside a limit
_ENOUGH_TO_STOP = 16


def standing(evaluator: Evaluator, samples: Floats) -> tuple[Ints, Floats]:
    """Designs × replications × outputs in order, best first; and each one's cautious violation."""
    score = evaluator.sign * samples[:, :, 0].mean(axis=1)
    if not evaluator.problem.constraints:
        return np.argsort(-score, kind="stable"), np.zeros(len(samples))
    excess = evaluator.excess(samples)
    violation = np.maximum(excess.mean(axis=1) + _SAFE * _error(excess), 0).sum(axis=1)
    return np.lexsort((-score, violation)), violation


def _error(values: Floats) -> Floats:
    """The standard error over the second axis; zero for one replication."""
    count = values.shape[1]
    return values.std(axis=1) / math.sqrt(max(count - 1, 1))


class Race:
    """Keeps every entrant's samples, so that any two can be compared pair by pair."""

    def __init__(self, evaluator: Evaluator, delta: float | None) -> None:
        self._evaluator = evaluator
        self._delta = delta
        self._block = evaluator.reserve(2**32)
        self._samples: dict[bytes, Floats] = {}
        self._none = np.empty((0, len(evaluator.problem.model.outputs)))
        # The designs still running, best first, each with `level` replications.
        self.field: Designs = np.empty((0, evaluator.space.size), dtype=np.int64)
        self.level = 0
        self._dropped: list[Design] = []

    @property
    def leader(self) -> Design:
        return self.field[0]

    @property
    def delta(self) -> float:
        objective = self.samples(self.field[:1], self.level)[0, :, 0]
        usual = min(_DELTA_OF_NOISE * objective.std(), _MOST_DELTA * abs(objective.mean()))
        return self._delta or float(usual)

    def runners_up(self, count: int) -> Designs:
        """The designs that dropped out last, and so on the most evidence."""
        running = set(row_keys(self.field))
        latest = {d.tobytes(): d for d in reversed(self._dropped) if d.tobytes() not in running}
        ranked = sorted(latest, key=lambda key: -len(self._samples[key]))[:count]
        return np.array([latest[key] for key in ranked], dtype=np.int64).reshape(
            len(ranked), self.field.shape[1]
        )

    def samples(self, designs: Designs, count: int) -> Floats:
        """The first `count` replications of each design, simulating those that are missing."""
        keys = row_keys(designs)
        held = np.array([len(self._samples.get(key, self._none)) for key in keys])
        for first in set(held[held < count].tolist()):
            places = np.flatnonzero(held == first)
            values = self._evaluator.observe_together(designs[places], self._block[first:count])
            for place, more in zip(places.tolist(), values, strict=True):
                before = self._samples.get(keys[place], self._none)
                self._samples[keys[place]] = np.concatenate([before, more])
        return np.array([self._samples[key][:count] for key in keys])

    def held(self, design: Design) -> Floats:
        return self._samples.get(design.tobytes(), self._none)

    def run(
        self, entrants: Designs, until: int, neighbours: Neighbours | None = None, least: int = 0
    ) -> None:
        """Race until one is left, or the evaluator has spent `until`.

        Given `neighbours`, those of the front runners join as the race goes on. Nothing drops out
        on fewer than `least` replications, as far as the budget allows.
        """
        evaluator = self._evaluator
        entrants = entrants[: max(1, min(until - evaluator.spent, evaluator.remaining))]
        if not evaluator.remaining:
            return
        room = until - evaluator.spent
        crowd = len(entrants) + (0 if neighbours is None else 6 * evaluator.space.size)
        first = max(2, min(room // (16 * crowd), 8), min(room // (800 * crowd) * 8, 32))
        first = 1 if evaluator.problem.noiseless else max(first, min(least, room // (4 * crowd)))
        self.level = first = max(1, min(first, room // len(entrants)))
        self.field = self._survivors(entrants, first, len(entrants))
        expanded: set[bytes] = set()
        while True:
            evaluator.recommend(self.leader)
            room = until - evaluator.spent
            front = self.field[: 1 + 2 * (self.level >= 8 * first)]
            fresh = [design for design in front if design.tobytes() not in expanded]
            if neighbours is not None and fresh:
                expanded.add(fresh[0].tobytes())
                self._challenge(neighbours, fresh[0], first, room)
                continue
            if evaluator.problem.noiseless or self._settled():
                return
            # Leave most of what is left to the next levels, where fewer designs will share it.
            self.field = self._cut(self.field, max(2, room // (3 * self.level)))
            step = min(self.level, room // len(self.field))
            if step <= self.level // 8:
                return
            self.level += step
            self.field = self._survivors(self.field, self.level, len(self.field))

    def _challenge(self, neighbours: Neighbours, design: Design, first: int, room: int) -> None:
        """Bring a design's neighbours up to the field's level, unless they fall behind first."""
        allowed = room // (first if self._evaluator.problem.noiseless else 5 * first)
        running = set(row_keys(self.field))
        near = neighbours(design, allowed) if allowed > 0 else self.field[:0]
        challengers = near[[key not in running for key in row_keys(near)]]
        level, start = first, self._evaluator.spent
        while len(challengers):
            left = room - (self._evaluator.spent - start)
            following = min(2 * level, self.level)
            needed = self.level if level < self.level else 0
            most = min(left // (4 * following), left // (needed or 1)) if needed else len(near)
            pack = self._survivors(np.vstack([self.leader, challengers]), level, most + 1)
            challengers = pack[(pack != self.leader).any(axis=1)][:most]
            if level == self.level:
                together = np.vstack([self.field, challengers])
                self.field = self._survivors(together, level, len(together))
                return
            level = following

    def _survivors(self, designs: Designs, level: int, most: int) -> Designs:
        """Those not clearly behind the best of them, best first."""
        samples = self.samples(designs, level)
        order, violation = standing(self._evaluator, samples)
        behind = self._behind(samples[order], violation[order])
        self._dropped.extend(designs[order[behind]][::-1])
        return self._cut(designs[order[~behind]], most)

    def _cut(self, designs: Designs, most: int) -> Designs:
        self._dropped.extend(designs[most:][::-1])
        return designs[:most]

    def _behind(self, samples: Floats, violation: Floats) -> Flags:
        evaluator = self._evaluator
        if samples.shape[1] == 1:
            return np.arange(len(samples)) >= (1 if evaluator.problem.noiseless else len(samples))
        worse = _surely_positive(evaluator.sign * (samples[0, :, 0] - samples[:, :, 0]))
        if not evaluator.problem.constraints:
            return worse
        excess = evaluator.excess(samples)
        if violation[0] > 0:
            broken = np.maximum(excess, 0).sum(axis=2)
            return _surely_positive(broken - broken[0])
        outside = (excess.mean(axis=1) > _BEHIND * _error(excess)).any(axis=1)
        return (worse | outside) & (np.arange(len(samples)) > 0)

    def _settled(self) -> bool:
        """No rival can be ahead of the leader by more than delta."""
        if len(self.field) == 1 or self.level < _ENOUGH_TO_STOP:
            return self.level >= _ENOUGH_TO_STOP
        scores = self._evaluator.sign * self.samples(self.field, self.level)[:, :, 0]
        ahead = scores[1:] - scores[0]
        return bool((ahead.mean(axis=1) + _BEHIND * _error(ahead) <= self.delta).all())


def _surely_positive(differences: Floats) -> Flags:
    """A few replications say little of a variance, so the field's typical one is mixed in."""
    count = differences.shape[1]
    variance = differences.var(axis=1, ddof=1)
    typical = np.sort(variance)[len(variance) // 2]
    freedom = count - 1 + min(4, len(variance) - 2)
    mixed = ((count - 1) * variance + (freedom - count + 1) * typical) / max(freedom, 1)
    threshold = _BEHIND * (1 + 2.5 / max(freedom, 1))
    return differences.mean(axis=1) > threshold * np.sqrt(np.maximum(mixed, 0) / count)
