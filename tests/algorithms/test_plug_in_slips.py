"""What the evaluator makes of designs that are not a matrix of 64-bit integers."""

import numpy as np
import pytest
from algorithm_cases import bowl

from optimizers.evaluator import Evaluator
from optimizers.spaces import Box


@pytest.fixture
def evaluator():
    return Evaluator(bowl(Box([0, 0], [5, 5]), [2, 2]), seed=1, budget=100)


@pytest.mark.parametrize("form", [list, np.float64, np.int32])
def test_lists_and_whole_floats_are_designs(evaluator, form):
    designs = form([(0, 1), (2, 3)])
    assert evaluator.sample(designs, 2).tolist() == [[-5, -5], [-1, -1]]
    assert evaluator.sample_together(designs, 1).tolist() == [[-5], [-1]]
    assert evaluator.sample([], 2).shape == (0, 2)
    assert evaluator.best_of(designs).tolist() == [2, 3]
    evaluator.recommend(designs[0])
    assert evaluator.history[-1].score == -5
    assert evaluator.count(designs).tolist() == [3, 3]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda e: e.sample(np.array([[0.5, 1]]), 1), "whole numbers"),
        (lambda e: e.sample(np.array([1, 1]), 1), r"write \[design\]"),
        (lambda e: e.mean(np.array([1, 1])), r"write \[design\]"),
        (lambda e: e.sample([[1, 1, 1]], 1), "a row of 2 entries"),
        (lambda e: e.sample([[1, 1]], 2.5), "replications must be"),
        (lambda e: e.sample_each([[1, 1], [2, 2]], [3]), "a count for each"),
    ],
)
def test_other_slips_are_named(evaluator, slip, message):
    with pytest.raises(ValueError, match=message):
        slip(evaluator)
    assert evaluator.spent == 0
