"""Checks a fast model against a reference."""

from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from des_models import checks
from des_models.streams import check_address
from linetune.validation.equivalence import compare_means
from linetune.validation.exact import TOLERANCE, compare_exactly
from linetune.validation.pair import Pair
from linetune.validation.report import Difference, Validation
from optimizers.options import between
from optimizers.problem import Problem
from optimizers.spaces import Space, distinct
from optimizers.types import Designs

__all__ = ["Difference", "Validation", "validate"]

DESIGNS = 12
MOST_CORNERS = 24
EXACT_REPLICATIONS = 3
MARGIN_REPLICATIONS = 1_024
MAX_DESIGNS = 100_000
MAX_REPLICATIONS = 1_000_000


def validate(
    reference: Any,
    fast: Any,
    space: Space | None = None,
    *,
    designs: int | Iterable[Any] | None = None,
    replications: int | None = None,
    seed: int = 1,
    tolerance: float | None = None,
    margin: float | Mapping[str, float] | None = None,
    confidence: float = 0.95,
) -> Validation:
    """Run two models on the same designs. The result is true if they agree, and says why if not.

    Each model is a Problem, a batch Model or a function of (design, streams). Without a margin
    they must draw the same random numbers, and their outputs and traces are compared exactly.

    Args:
        space: where designs come from; by default that of a Problem.
        designs: how many to draw at random, besides the corners; or a list of them. By default
            12, or all of a small space.
        replications: for each design. With a margin, this is the most that are used.
        tolerance: relative; by default a model's `tolerance` attribute, or else 1e-12.
        margin: compare means instead. A number is the largest difference that does not matter,
            in the objective's units; a dict gives one for each output to test.
        confidence: with a margin, 1 less the chance of a false pass, and of a false fail.
    """
    problems = [side for side in (reference, fast) if isinstance(side, Problem)]
    if space is None and problems:
        space = problems[0].space
    if space is None and isinstance(reference, str):
        raise ValueError("validate takes two models, such as linetune.problem(name, backend=...)")
    if not isinstance(space, Space):
        raise ValueError(f"validate needs a space of designs, such as a Box, not {space!r:.80}")
    if margin is not None and tolerance is not None:
        raise ValueError("give a tolerance to compare exactly, or a margin for means, not both")
    check_address(seed, range(0))
    present = [p.present for p in problems if p.present is not None and p.space is space]
    rows = _designs(space, designs, present, seed)
    if replications is None:
        replications = EXACT_REPLICATIONS if margin is None else MARGIN_REPLICATIONS
    count = checks.whole("replications", replications, 1 if margin is None else 2, MAX_REPLICATIONS)
    pair = Pair(reference, fast, space, seed)

    if margin is None:
        if tolerance is None:
            stated = [side.tolerance for side in pair.sides if side.tolerance is not None]
            tolerance = max(stated, default=TOLERANCE)
        return compare_exactly(pair, rows, count, checks.number("tolerance", tolerance, 0, 0.5))
    given = margin if isinstance(margin, Mapping) else {pair.names[0]: margin}
    margins = {checks.known("output", n, pair.names): between("margin", given[n]) for n in given}
    if not margins:
        raise ValueError("the margin must name at least one output")
    return compare_means(pair, rows, count, margins, between("confidence", confidence, 0.5, 1))


def _designs(space: Space, designs: Any, present: list[Any], seed: int) -> Designs:
    if designs is None:
        # A large space may get this many, so a small one need not be sampled.
        designs = space.count if space.count <= DESIGNS + MOST_CORNERS else DESIGNS
    if not isinstance(designs, Number):
        listed = space.encode(list(designs))
        if not len(listed):
            raise ValueError("designs must list at least one design")
        return distinct(listed)
    rng = np.random.default_rng(seed)
    drawn = space.sample_distinct(rng, checks.whole("designs", designs, 1, MAX_DESIGNS))
    corners = space.corners()
    # The first are the most telling, such as all entries least and all entries greatest.
    corners = np.vstack([corners[:2], rng.permutation(corners[2:])])[:MOST_CORNERS]
    return distinct(np.vstack([corners, drawn, *(space.encode([design]) for design in present)]))
