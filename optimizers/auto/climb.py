"""Long strides toward the optimum: probe around a centre, fit a surface, try its way uphill."""

import numpy as np

from optimizers.auto.race import standing
from optimizers.auto.surface import SHORT, Probe, Surface
from optimizers.evaluator import Evaluator
from optimizers.spaces import Lattice, distinct
from optimizers.types import Design, Designs, Floats, Ints

_FIRST_STRIDE, _STRIDE_SHRINKS, _STRIDE_GROWS, _EFFORT_GROWS = 0.4, 0.6, 1.4, 1.25
_ENOUGH_TO_JUDGE_NOISE, _CLEAR, _EFFORT_JUMPS = 4, 2.5, 2.0
_PLANNED_PROBES, _KEPT_PROBES, _ROUNDS_AHEAD = 48, 40, 12
_SHARES_OF_THE_PATH = np.array([1, 0.6, 0.3])
_KEPT_FOR_TRIALS = 12
_MOST_NEIGHBOURS = 64


class Climb:
    """Moves `centre` uphill, and then knows which designs near another look promising."""

    def __init__(self, evaluator: Evaluator, space: Lattice, centre: Design) -> None:
        self._evaluator, self._space = evaluator, space
        self.centre = centre
        # The most replications that turned out too few to see through the noise.
        self.replications_needed = 0
        self.still_rising = True
        self._probes: list[Probe] = []
        self._surface: Surface | None = None

    def run(self, until: int) -> None:
        """Climb until the centre has come to rest, or the evaluator has spent `until`."""
        evaluator = self._evaluator
        cost = 2 * self._space.size + _KEPT_FOR_TRIALS
        stride, rests = _FIRST_STRIDE, 0
        effort = min(max((until - evaluator.spent) / (cost * _PLANNED_PROBES), 1.0), 8.0)
        patience = 2 if self._space.size <= SHORT else 6
        while rests < patience and (room := until - evaluator.spent) >= max(20, cost // 2):
            most = 1 if evaluator.problem.noiseless else max(1, room // (_ROUNDS_AHEAD * cost))
            count = min(int(effort), most)
            steps = self._steps(stride)
            around = self._around(self.centre, steps)[: room - _KEPT_FOR_TRIALS]
            best_probe, values = self._compare(around, count)
            if steps.max() > 1 and count < most and self._is_drowned(values):
                # Shorter strides would only be harder to measure.
                self.replications_needed = count
                effort *= _EFFORT_JUMPS
                continue
            winner, furthest = self._stride(steps, best_probe, values, until)
            travelled = np.abs(winner - self.centre) / steps
            if (winner == furthest).all() and travelled.max() > 1.5:
                stride = min(stride * _STRIDE_GROWS, _FIRST_STRIDE)
            else:
                stride *= _STRIDE_SHRINKS ** (0.5 if travelled.max() >= 1 else 1)
                effort *= _EFFORT_GROWS
            rests = rests + 1 if steps.max() == 1 and travelled.sum() <= 2 else 0
            # Most long climbs end by budget, among moves too small to matter.
            self.still_rising &= stride > _FIRST_STRIDE * _STRIDE_SHRINKS**2 and rests < patience
            self.centre = winner
            evaluator.recommend(winner)

    def neighbours(self, design: Design, most: int) -> Designs:
        space, rng = self._space, self._evaluator.rng
        if self._surface is None:
            return rng.permutation(self._around(design, np.ones_like(design)))[:most]
        near = self._surface.promising(design, rng)[: min(4 * space.size, _MOST_NEIGHBOURS)]
        if space.size <= SHORT and self._surface.step == 1:
            near = distinct(np.vstack([near, space.neighbours(design)]))
        return near[:most]

    def _is_drowned(self, values: Floats) -> bool:
        """Whether noise hides how the probes differ, or which side of a limit they are on."""
        count = values.shape[1]
        if count < _ENOUGH_TO_JUDGE_NOISE or len(values) < 2:
            return False
        differences = values[1:, :, 0] - values[0, :, 0]
        signal = (differences.mean(axis=1) ** 2).mean()
        excess = self._evaluator.excess(values)
        spread = np.abs(excess.mean(axis=1)).mean(axis=0)
        return bool(
            signal * count < _CLEAR**2 * differences.var(axis=1).mean()
            or (spread * count**0.5 < _CLEAR * excess[0].std(axis=0)).any()
        )

    def _stride(
        self, steps: Ints, best_probe: Design, values: Floats, until: int
    ) -> tuple[Design, Design]:
        """The best of a few designs on the surface's way uphill, and the end of that way."""
        evaluator, centre, count = self._evaluator, self.centre, values.shape[1]
        excess = evaluator.excess(values[0]).mean(axis=0)
        self._surface = Surface(self._space, self._probes[-_KEPT_PROBES:], centre, steps, excess)
        path = self._surface.path(2 * steps)
        marks = np.ceil((len(path) - 1) * _SHARES_OF_THE_PATH).astype(int)
        trials = distinct(np.vstack([centre, path[marks], best_probe]))
        if len(trials) == 1:
            return centre, centre
        repeats = min(2 * count, (until - evaluator.spent) // len(trials))
        return self._compare(trials[1:], 1 if evaluator.problem.noiseless else repeats)[0], path[-1]

    def _compare(self, designs: Designs, count: int) -> tuple[Design, Floats]:
        """Run the centre and the designs on new common replications: the best, and the outputs."""
        evaluator, together = self._evaluator, np.vstack([self.centre, designs])
        values = evaluator.observe_together(together, count)
        means = values.mean(axis=1)
        columns = np.column_stack([evaluator.sign * means[:, 0], evaluator.excess(means)])
        self._probes.append(Probe(self.centre, designs, columns[1:] - columns[0], count))
        return together[standing(evaluator, values)[0][0]], values

    def _steps(self, stride: float) -> Ints:
        """How far to move each entry: further where it is large."""
        height = self.centre - self._space.lower
        scale = np.minimum((height + height.mean()) / 2 + 1, self._space.upper - self._space.lower)
        return np.maximum(1, np.rint(stride * scale)).astype(np.int64)

    def _around(self, centre: Design, steps: Ints) -> Designs:
        """About two designs per entry: each moved up and down, against another if it must be."""
        space = self._space
        up, down = np.minimum(steps, space.upper - centre), np.minimum(steps, centre - space.lower)
        alone = centre + np.vstack([np.diag(up)[up > 0], np.diag(-down)[down > 0]])
        found = [centre, alone[space.contains(alone)]]
        wanted = max(2 * space.size - len(found[1]), space.size * (1 < space.size <= SHORT))
        if wanted > 0 and up.any() and down.any():
            takers, givers = self._in_turns(up, wanted), self._in_turns(down, wanted)
            amounts = np.minimum(up[takers], down[givers])
            pairs = np.tile(centre, (wanted, 1))
            pairs[np.arange(wanted), takers] += amounts
            pairs[np.arange(wanted), givers] -= amounts
            if (outside := ~space.contains(pairs)).any():
                pairs[outside] = space.nearest(pairs[outside])
            found.append(pairs)
        return distinct(np.vstack(found))[1:]

    def _in_turns(self, room: Ints, count: int) -> Ints:
        """Entries that have room, in random order, each about equally often."""
        entries = np.flatnonzero(room)
        turns = np.tile(entries, (count // len(entries) + 1, 1))
        return self._evaluator.rng.permuted(turns, axis=1).ravel()[:count]
