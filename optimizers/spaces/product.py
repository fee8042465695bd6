"""Two spaces side by side."""

from typing import Any

import numpy as np

from optimizers.spaces.base import Lattice
from optimizers.types import Design, Designs, Flags


class Product(Lattice):
    """A design of `first` followed by a design of `second`. A move is a move in either."""

    def __init__(self, first: Lattice, second: Lattice) -> None:
        self.first, self.second = first, second
        self._set_bounds(
            np.concatenate([first.lower, second.lower]), np.concatenate([first.upper, second.upper])
        )

    def __repr__(self) -> str:
        return f"Product({self.first!r}, {self.second!r})"

    @property
    def count(self) -> int:
        return self.first.count * self.second.count

    def _split(self, rows: Any) -> list[Any]:
        return np.split(np.asarray(rows), [self.first.size], axis=-1)

    def contains(self, designs: Designs) -> Flags:
        heads, tails = self._split(designs)
        return self.first.contains(heads) & self.second.contains(tails)

    def sample(self, rng: np.random.Generator, count: int) -> Designs:
        return np.hstack([self.first.sample(rng, count), self.second.sample(rng, count)])

    def _enumerate(self) -> Designs:
        return _pairs(self.first.all(), self.second.all())

    def corners(self) -> Designs:
        return _pairs(self.first.corners(), self.second.corners())

    def neighbours(self, design: Design) -> Designs:
        head, tail = self._split(design)
        head_moved = _pairs(self.first.neighbours(head), tail[None])
        return np.vstack([head_moved, _pairs(head[None], self.second.neighbours(tail))])

    def nearest(self, points: Any) -> Designs:
        heads, tails = self._split(points)
        return np.hstack([self.first.nearest(heads), self.second.nearest(tails)])


def _pairs(heads: Designs, tails: Designs) -> Designs:
    return np.hstack([np.repeat(heads, len(tails), axis=0), np.tile(tails, (len(heads), 1))])
