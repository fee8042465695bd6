"""A local quadratic fitted to paired differences, and the way uphill on it.

Each entry enters by the logarithm of its distance from the lower bound, since one more slot or
card matters most where there are few. Entries next to each other may interact, and in a
short design any two may.
"""

from dataclasses import dataclass

import numpy as np

from optimizers.spaces import Allocation, Knapsack, Lattice, distinct
from optimizers.types import Design, Designs, Floats, Ints

_OFFSET = 2.0
# Up to this size, every pair of entries can be probed and every neighbour tried.
SHORT = 8
# Ridge penalties on each entry's slope and bend, on links, and on the two terms that all share.
_PENALTIES = (0.01, 2.0, 6.0, 0.001)
_PENALTIES_IF_SHORT = (0.01, 0.3, 0.6, 0.001)
_MISFIT_AT_THE_CENTRE = 0.01
_SHORTLIST, _LONG_LIST, _MIXTURES, _MIXED_ENTRIES = 4, 8, 1_000, 6
# Along a limit, one unit of an entry may be worth several of another.
_UNEVEN_TRADES = np.array([1, 2, 3, 5, 8])


@dataclass(frozen=True)
class Probe:
    """Mean differences from a centre: a row per design, of the score and each constraint."""

    centre: Design
    designs: Designs
    differences: Floats
    replications: int


class Surface:
    """Predicts the change from `centre`, whose `excess` on each constraint is given."""

    def __init__(
        self, space: Lattice, probes: list[Probe], centre: Design, steps: Ints, excess: Floats
    ) -> None:
        self._space, self._centre, self._excess = space, centre, excess
        self._base = centre - space.lower + _OFFSET
        self._unit = steps / self._base
        self.step = max(1, int(np.median(steps)) // 2)
        size = space.size
        left, right = np.triu_indices(size, 1) if size <= SHORT else np.diag_indices(size - 1)
        self._left, self._right = left, right + (size > SHORT)
        self._adjacent = self._right - self._left == 1
        penalties = _PENALTIES_IF_SHORT if size <= SHORT else _PENALTIES
        normal = np.diag(np.repeat(penalties, [size, size, len(left), 2]))
        moments = np.zeros((len(normal), 1 + len(excess)))
        for batch in _batches(probes):
            features, targets = self._weighted(batch)
            normal += features.T @ features
            moments += features.T @ targets
        fitted = np.linalg.solve(normal, moments)
        self._slope = fitted[:size]
        self._bend = fitted[size : 2 * size] + fitted[-2]
        self._link = fitted[2 * size : -2] + np.outer(self._adjacent, fitted[-1])
        self._prices = space.prices if isinstance(space, Knapsack) else np.ones(size)
        self._uneven = fitted.shape[1] > 1 or np.ptp(self._prices) > 0

    def _weighted(self, probes: list[Probe]) -> tuple[Floats, Floats]:
        rows = [len(probe.designs) for probe in probes]
        at = self._position(np.vstack([probe.designs for probe in probes]))
        home = self._position(np.array([probe.centre for probe in probes])).repeat(rows, axis=0)
        # Noise grows with the length of a move, and the misfit with the distance from here.
        noise = 1 / np.repeat([probe.replications for probe in probes], rows)
        misfit = _MISFIT_AT_THE_CENTRE + (home**2 + at**2).mean(axis=1) ** 1.5
        weight = ((0.5 + ((at - home) ** 2).sum(axis=1)) * (noise + misfit))[:, None] ** -0.5
        differences = np.vstack([probe.differences for probe in probes])
        return weight * (self._features(at) - self._features(home)), weight * differences

    def _features(self, at: Floats) -> Floats:
        """The last two columns let all entries share what they learn of bends and links."""
        bends, links = at**2, at[:, self._left] * at[:, self._right]
        return np.column_stack([at, bends, links, bends.sum(axis=1), links @ self._adjacent])

    def _position(self, designs: Designs) -> Floats:
        return np.log((designs - self._space.lower + _OFFSET) / self._base) / self._unit

    def _predict(self, designs: Designs) -> Floats:
        at = self._position(designs)
        links = at[:, self._left] * at[:, self._right]
        return at @ self._slope + at**2 @ self._bend + links @ self._link

    def _rank(self, designs: Designs) -> Ints:
        change = self._predict(designs)
        return np.lexsort((-change[:, 0], np.maximum(change[:, 1:] + self._excess, 0).sum(axis=1)))

    def promising(self, design: Design, rng: np.random.Generator) -> Designs:
        """Designs near one, best first."""
        near = self._moves(design, self.step, _LONG_LIST, self._space.lower, self._space.upper)
        if self._uneven and len(near):
            # The best use of a limit may change several entries at once.
            entries = np.flatnonzero((near != design).any(axis=0))
            shape = (_MIXTURES, len(entries))
            mixed = np.tile(design, (_MIXTURES, 1))
            changed = rng.random(shape) < _MIXED_ENTRIES / len(entries)
            mixed[:, entries] += self.step * rng.integers(-1, 2, shape) * changed
            near = np.vstack([near, mixed[self._space.contains(mixed)]])
        near = distinct(np.vstack([design, near]))[1:]
        return near[self._rank(near)]

    def _moves(self, design: Design, step: int, width: int, low: Ints, high: Ints) -> Designs:
        """Raise one of the `width` most promising entries, or lower one, or both."""
        at = self._position(design)
        slope = self._slope + 2 * self._bend * at[:, None]
        np.add.at(slope, self._right, self._link * at[self._left, None])
        np.add.at(slope, self._left, self._link * at[self._right, None])
        shortlists = []
        multiples = _UNEVEN_TRADES if self._uneven else _UNEVEN_TRADES[:1]
        for change in (step, -step):
            entries = np.flatnonzero((design + change >= low) & (design + change <= high))
            shift = (self._position(np.clip(design + change, low, high)) - at)[entries, None]
            gain = shift * (slope[entries] + self._bend[entries] * shift)
            chosen = self._shortlist(entries, gain, width)
            rows = np.zeros((len(chosen) * len(multiples) + 1, len(design)), dtype=np.int64)
            amounts = np.tile(change * multiples, len(chosen))
            rows[np.arange(len(amounts)), chosen.repeat(len(multiples))] = amounts
            shortlists.append(rows[((design + rows >= low) & (design + rows <= high)).all(axis=1)])
        changes = (shortlists[0][:, None] + shortlists[1]).reshape(-1, len(design))
        moved = design + changes[changes.any(axis=1)]
        if len(design) <= SHORT and not isinstance(self._space, Allocation):
            # A ridge may run where two entries rise together.
            steps = step * np.eye(len(design), dtype=np.int64)
            both = steps[self._left] + steps[self._right]
            along = design + np.vstack([both, -both])
            moved = np.vstack([moved, along[((along >= low) & (along <= high)).all(axis=1)]])
        return moved[self._space.contains(moved)]

    def _shortlist(self, entries: Ints, gain: Floats, width: int) -> Ints:
        """The entries that gain most for their price, or for what they use of a constraint."""
        if not self._uneven:
            return entries[np.argsort(-gain[:, 0])[:width]]
        prices = np.column_stack([self._prices[entries], np.abs(gain[:, 1:])])
        merit = np.column_stack([gain[:, :1] / np.maximum(prices, 1e-12), -gain[:, 1:]])
        return np.unique(entries[np.argsort(-merit, axis=0)[: max(2, width // merit.shape[1])]])

    def path(self, reach: Ints) -> Designs:
        """The designs passed on the way uphill from the centre, staying within `reach` of it."""
        low = np.maximum(self._centre - reach, self._space.lower)
        high = np.minimum(self._centre + reach, self._space.upper)
        passed = [self._centre]
        step = max(1, int(reach.max()) // 4)
        while step and len(passed) < 20 * (len(reach) + 2):
            options = np.vstack([passed[-1], self._moves(passed[-1], step, _SHORTLIST, low, high)])
            if best := self._rank(options)[0]:
                passed.append(options[best])
            else:
                step //= 2
        return distinct(np.array(passed))


def _batches(probes: list[Probe]) -> list[list[Probe]]:
    """All together is quickest; one at a time bounds the memory for long designs."""
    return [probes] if len(probes[0].centre) < 100 else [[probe] for probe in probes]
