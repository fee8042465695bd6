"""Which designs `validate` tries, and the form in which a model gets them."""

import pytest

from linetune.validation import validate
from optimizers.spaces import Box, Choices


def test_a_fault_in_any_one_design_of_a_small_space_is_found():
    space = Box([1, 1], [5, 5])
    for faulty in map(space.decode, space.all()):
        result = validate(lambda d, s: 0, lambda d, s, faulty=faulty: d == faulty, space)
        assert f"design {faulty}" in str(result)
        assert not result


@pytest.mark.parametrize(
    ("choices", "value"),
    [([5, 7, 9], float), ([{"a": 3}, {"a": 4}], lambda d: d["a"]), ([(1, 2), (3, 4)], sum)],
)
def test_a_batch_function_gets_the_choices_and_not_their_positions(choices, value):
    def batch(designs, seed, replications):
        return [[value(design)] * len(replications) for design in designs]

    assert validate(lambda design, streams: value(design), batch, Choices(choices))


def test_a_batch_of_the_wrong_shape_is_told_the_right_one():
    result = validate(lambda d, s: 0, lambda designs, s, r: [0] * len(designs), Box([1], [3]))
    assert "expected designs × replications" in str(result)


def test_names_in_place_of_models_are_pointed_to_problem():
    with pytest.raises(ValueError, match=r"linetune\.problem"):
        validate("kanban", "kanban")
