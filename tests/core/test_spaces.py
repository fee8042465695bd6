import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from optimizers.spaces import Allocation, Box, Choices, Knapsack, Product


@st.composite
def lattices(draw):
    """A small space, and its designs found by brute force."""
    lower = draw(st.lists(st.integers(0, 2), min_size=1, max_size=4))
    upper = [low + draw(st.integers(0, 4)) for low in lower]
    grid = list(itertools.product(*(range(a, b + 1) for a, b in zip(lower, upper, strict=True))))
    kind = draw(st.sampled_from(["box", "allocation", "knapsack", "product"]))
    if kind == "box":
        return Box(lower, upper), grid
    if kind == "knapsack":
        tenths = [draw(st.integers(0, 25)) for _ in lower]
        limit = int(np.dot(tenths, lower)) + draw(st.integers(0, 60))
        space = Knapsack(lower, upper, [price / 10 for price in tenths], limit / 10)
        return space, [design for design in grid if np.dot(design, tenths) <= limit]
    total = draw(st.integers(sum(lower), sum(upper)))
    space = Allocation(total, len(lower), lower, upper)
    designs = [design for design in grid if sum(design) == total]
    if kind == "product":
        return Product(space, Box([1], [2])), [(*d, last) for d in designs for last in (1, 2)]
    return space, designs


def as_set(designs):
    return set(map(tuple, designs.tolist()))


@given(lattices(), st.integers(0, 99))
@settings(derandomize=True, deadline=None, database=None, max_examples=200)
def test_a_lattice_agrees_with_brute_force(case, seed):
    space, designs = case
    rng = np.random.default_rng(seed)
    assert space.count == len(designs)
    assert list(map(tuple, space.all().tolist())) == designs
    points = rng.normal(2, 4, (20, space.size))
    start = space.sample(rng, 1)[0]
    made = [space.sample(rng, 20), space.nearest(points), space.corners(), space.neighbours(start)]
    assert as_set(np.vstack([*made, space.centre()])) <= set(designs)
    assert (space.nearest(space.all()) == space.all()).all()
    assert len(as_set(space.sample_distinct(rng, 7))) == min(7, len(designs))
    rounded = points.round().astype(int)
    assert space.contains(rounded).tolist() == [tuple(row) in designs for row in rounded.tolist()]


@pytest.mark.parametrize(
    "space", [Allocation(5, 3), Allocation(7, 4, [0, 1, 0, 0], [2, 7, 1, 4]), Box([0, 2], [3, 4])]
)
def test_sampling_is_uniform(space):
    drawn = space.sample(np.random.default_rng(1), 20_000)
    _, counts = np.unique(drawn, axis=0, return_counts=True)
    assert len(counts) == space.count
    assert stats.chisquare(counts).pvalue > 0.001


def test_neighbours_of_an_allocation_move_one_unit():
    assert as_set(Allocation(3, 3, upper=2).neighbours(np.array([2, 1, 0]))) == {
        (1, 2, 0),
        (1, 1, 1),
        (2, 0, 1),
    }


def test_a_huge_space_is_sampled_but_not_listed():
    space = Allocation(600, 200, upper=[600] * 199 + [3])
    assert space.contains(space.sample(np.random.default_rng(1), 1)).all()
    with pytest.raises(ValueError, match=r"over 10\^\d+ designs, too many to list"):
        space.all()


def test_choices_hold_any_objects():
    space = Choices([{"crew": 1}, "none", (0.5, 2), "none"])
    assert space.count == 3
    assert [space.decode(row) for row in space.encode([[0.5, 2], {"crew": 1}])] == [
        (0.5, 2),
        {"crew": 1},
    ]
    with pytest.raises(ValueError, match="'all' is not one of the choices"):
        space.encode(["all"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Allocation(3, 2, lower=2), "lower bounds add up to 4"),
        (lambda: Allocation(9, 2, upper=4), "upper bounds add up to 8"),
        (lambda: Allocation(2.5, 2), "total must be a whole number"),
        (lambda: Box([0, 3], [1, 2]), "entry 2 has a lower bound of 3"),
        (lambda: Box([0, 0], [1, 1, 1]), "lower must be one number or 3"),
        (lambda: Box([0], [float("inf")]), "whole numbers"),
        (lambda: Choices([]), "at least one"),
        (lambda: Box([0], [1]).encode([[0.5]]), "whole numbers"),
        (lambda: Box([0, 0], [1, 1]).encode([0, 1]), "a list of designs with 2 entries"),
    ],
)
def test_a_bad_space_is_explained(make, message):
    with pytest.raises(ValueError, match=message):
        make()
