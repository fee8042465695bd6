"""Looks for a smaller design on which a fault still shows."""

from collections.abc import Callable, Iterator

import numpy as np

from linetune.validation.report import Difference
from optimizers.spaces import Lattice, Space
from optimizers.types import Design


def size_of(design: Design) -> tuple[int, int, list[int]]:
    """Orders designs by their total, then by their entries in use, then entry by entry."""
    return int(np.abs(design).sum()), int(np.count_nonzero(design)), np.abs(design).tolist()


def shrink(
    space: Space,
    design: Design,
    found: Difference,
    differs: Callable[[Design], Difference | None],
    attempts: int,
) -> Difference:
    """Move to the first smaller design that differs, until there is none or attempts run out."""
    tried: set[bytes] = set()
    candidates = _smaller(space, design)
    while len(tried) < attempts and (candidate := next(candidates, None)) is not None:
        if size_of(candidate) >= size_of(design) or candidate.tobytes() in tried:
            continue
        tried.add(candidate.tobytes())
        if difference := differs(candidate):
            design, found = candidate, difference
            candidates = _smaller(space, design)
    return found


def _smaller(space: Space, design: Design) -> Iterator[Design]:
    """Designs of the space that may be smaller, the boldest steps first."""
    if not isinstance(space, Lattice):
        if space.listable:
            listed = space.all()
            yield from listed[np.abs(listed).sum(axis=1).argsort(kind="stable")[:10_000]]
        return
    least = np.clip(0, space.lower, space.upper)
    yield space.nearest(least[None])[0]
    steps = design - least
    while steps.any():
        for entry in np.flatnonzero(steps):
            # Where the total is fixed, what one entry gives up has to go to another.
            for taker in (None, space.size - 1):
                moved = design.copy()
                moved[entry] -= steps[entry]
                if taker is not None:
                    moved[taker] += steps[entry]
                if space.contains(moved[None])[0]:
                    yield moved
                    break
        steps = np.sign(steps) * (np.abs(steps) // 2)
    yield from sorted(space.neighbours(design), key=size_of)
