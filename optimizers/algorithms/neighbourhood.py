"""A design's neighbours, or a random few where there are too many to simulate."""

import numpy as np

from optimizers.spaces import Box, Lattice, distinct
from optimizers.types import Design, Designs

# Listing every transfer takes memory in the cube of the entries, so longer designs draw theirs.
_MOST_ENTRIES_LISTED = 32
_DRAWS_PER_NEIGHBOUR = 4
_ATTEMPTS = 16


def some_neighbours(space: Lattice, design: Design, most: int, rng: np.random.Generator) -> Designs:
    """All the neighbours, or `most` of them at random."""
    long = space.size > _MOST_ENTRIES_LISTED and not isinstance(space, Box)
    if long and _DRAWS_PER_NEIGHBOUR * most < space.size**2:
        found = np.empty((0, space.size), dtype=np.int64)
        for _ in range(_ATTEMPTS):
            moved = _random_moves(space, design, most, rng)
            found = distinct(np.vstack([found, moved[space.contains(moved)]]))
            if len(found) >= most:
                return found[:most]
    neighbours = space.neighbours(design)
    if len(neighbours) <= most:
        return neighbours
    return neighbours[rng.choice(len(neighbours), most, replace=False)]


def _random_moves(space: Lattice, design: Design, count: int, rng: np.random.Generator) -> Designs:
    """Transfers of one unit. An extra entry stands for outside, which makes steps up and down."""
    givers = rng.choice(np.flatnonzero([*(design > space.lower), True]), count)
    takers = rng.choice(np.flatnonzero([*(design < space.upper), True]), count)
    moved = np.tile(np.append(design, 0), (count, 1))
    moved[np.arange(count), givers] -= 1
    moved[np.arange(count), takers] += 1
    return moved[givers != takers, :-1]
