from collections import Counter

import numpy as np
import pytest
from scipy.stats import binom

from linetune.validation import validate
from optimizers.spaces import Box

BOX = Box([0], [3])
TRIALS = 300


def normal(stream, mean=lambda designs: 0.0, spread=1.0):
    def model(designs, seed, replications):
        rng = np.random.default_rng([stream, seed, replications.start, *designs.ravel()])
        return mean(designs) + spread * rng.standard_normal((len(designs), len(replications)))

    return model


def verdicts(fast, trials=TRIALS, **settings):
    return Counter(
        validate(normal(0), fast, BOX, margin=0.3, seed=seed, **settings).verdict
        for seed in range(trials)
    )


@pytest.mark.parametrize("designs", [[(0,)], [(0,), (1,), (2,)]])
def test_on_the_margin_neither_verdict_is_wrong_more_often_than_stated(designs):
    """Means exactly a margin apart are the worst case for a false pass and for a false fail."""
    seen = verdicts(normal(1, lambda _: 0.3, spread=2), designs=designs, confidence=0.9)
    most = binom.ppf(0.99, TRIALS, 0.1)
    assert seen["pass"] <= most
    assert 0 < seen["fail"] <= most


def test_equal_means_pass_and_distant_ones_fail():
    assert verdicts(normal(1), 40) == {"pass": 40}
    assert verdicts(normal(1, lambda _: -0.6), 40) == {"fail": 40}


def test_too_few_replications_leave_it_undecided():
    result = validate(normal(0), normal(1), BOX, margin=0.01, replications=40)
    assert (bool(result), result.verdict, result.replications) == (False, "undecided", 40)
    assert result.difference.half_width > 0.01
    assert "Allow more replications" in repr(result)


def test_a_failure_shrinks():
    fast = normal(1, lambda designs: 2.0 * (designs > 20))
    assert validate(normal(0), fast, Box([0], [1000]), margin=0.5).difference.design[0] < 40


def test_other_ways_to_draw_pass_with_a_margin_for_each_output():
    def summed(design, streams):
        return {"time": streams("a").exponential(1, 3).sum(), "other": 0}

    def direct(design, streams):
        return {"time": streams("a").gamma(3), "other": 1}

    assert not validate(summed, direct, BOX)
    assert validate(summed, direct, BOX, margin=0.6)
    found = validate(summed, direct, BOX, margin={"time": 0.6, "other": 0.5}).difference
    assert (found.what, found.reference, found.fast) == ("mean other", 0, 1)


def test_an_error_in_one_model_fails():
    result = validate(normal(0), lambda design, _: 0 / (design[0] - 2), BOX, margin=1)
    assert result.difference.design == (2,)
    assert "ZeroDivisionError" in repr(result)
