import math

import numpy as np
import pytest

from linetune.reproduction import manikam, manikam_figures, manikam_weibull
from optimizers.planning.observed_best import (
    expected_minimum,
    normal_observed_best,
    weibull_observed_best,
)


@pytest.mark.parametrize(
    ("scale", "shape", "n", "value"),
    [
        (1, 1, 100, 0.2855),
        (8, 1, 100, 0.478),
        (64, 1, 1000, 0.473),
        (4, 1.5, 300, 0.5723),
        (16, 2, 500, 1.1861),
        (32, 5, 200, 10.3868),
        (64, 10, 1000, 30.6643),
    ],
)
def test_weibull_values_of_an_independent_quadrature(scale, shape, n, value):
    assert weibull_observed_best(scale, shape, 1, n) == pytest.approx(value, abs=6e-5)
    assert weibull_observed_best(7 * scale, shape, 7, n) == pytest.approx(7 * value, abs=5e-4)


def test_expected_minimum_of_normals():
    known = {1: 0, 2: -1 / math.sqrt(math.pi), 100: -2.507594, 1000: -3.241436, 5000: -3.677559}
    assert [expected_minimum(n) for n in known] == pytest.approx(list(known.values()), abs=1e-6)


@pytest.mark.parametrize("shape", [0.5, 1, 3, 50])
@pytest.mark.parametrize("n", [1, 2, 1000, 10**6])
def test_the_limits_of_no_noise_and_of_nothing_else(shape, n):
    mean, thinning = math.gamma(1 + 1 / shape), n ** (-1 / shape)
    for noise in (0, 1e-5 * thinning):
        assert weibull_observed_best(1, shape, noise, n) == pytest.approx(mean * thinning, rel=1e-6)
    assert weibull_observed_best(1, shape, 1e6, n) == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize("shape", [0.3, 0.8, 4, None])
def test_against_monte_carlo(shape):
    rng, size = np.random.default_rng(1), (40_000, 12)
    true = 3 * rng.weibull(shape, size) if shape else rng.normal(5, 3, size)
    picked = true[np.arange(len(true)), (true + rng.normal(0, 2, size)).argmin(axis=1)]
    value = weibull_observed_best(3, shape, 2, 12) if shape else normal_observed_best(5, 3, 2, 12)
    assert value == pytest.approx(picked.mean(), abs=4 * picked.std() / 200)


def test_the_printed_weibull_table_is_a_few_percent_off():
    errors = manikam_weibull.weibull_tables()[1].rows
    assert sum(row[1] for row in errors) == 546
    assert all(abs(mean) < 0.01 and largest < 0.08 for _, _, mean, _, largest in errors)


def test_the_printed_estimates_follow_from_the_printed_screening():
    for experiment in manikam_figures.EXPERIMENTS.values():
        for row in experiment.rows:
            seen = manikam_figures.SCREENINGS[experiment.problem, row.n0]
            normal, weibull = manikam.modelled(experiment.problem, row)
            # Its table has 100 to 1,000 designs, and it reads beyond them less well.
            slack = 0.1 if 100 <= row.n1 <= 1000 else 0.2
            assert weibull - seen.location == pytest.approx(row.weibull - seen.location, rel=slack)
            # The thesis leaves out the spread, and misreads its table for four designs.
            if row.n1 > 4:
                without = (normal - seen.mean) / seen.spread
                assert without == pytest.approx(row.normal - seen.mean, abs=0.07)


def test_reproduce(monkeypatch):
    kept = {number: manikam.EXPERIMENTS[number] for number in ("5.1", "5.7")}
    monkeypatch.setattr(manikam, "EXPERIMENTS", kept)
    tables = {table.key: table for table in manikam.reproduce(1, 1, None)}
    assert list(tables) == ["table_5_1", "table_5_7", "weibull", "weibull_errors", "designs"]
    *theirs, (who, n0, n1, n2, *_, cost, _) = tables["table_5_7"].rows
    assert who == "planner"
    assert (1.1496 - 0.1332 * n0 + 0.0224 * n0**2 + 0.4896 * n2) * n1 <= 3000
    assert cost < np.median([row[-2] for row in theirs])
    assert [row[-1] for row in tables["designs"].rows] == pytest.approx([61.44, 691.5, 917], 0.01)
