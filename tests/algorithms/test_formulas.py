import itertools
import math

import numpy as np
import pytest
from scipy import stats

from optimizers.algorithms import ocba_rule, screening
from optimizers.algorithms.alignment import alignment_probability, subset_size
from optimizers.algorithms.kim_nelson import h_squared
from optimizers.algorithms.rinott_constant import rinott_constant
from optimizers.synthetic import normal_noise

# Banks et al., Discrete-Event System Simulation, Table A.12; the last three by other quadrature.
RINOTT = [
    (2, 5, 0.9, 2.291),
    (5, 5, 0.9, 3.837),
    (10, 5, 0.9, 4.786),
    (5, 10, 0.9, 3.137),
    (10, 20, 0.9, 3.437),
    (2, 5, 0.95, 3.107),
    (10, 5, 0.95, 5.797),
    (2, 10, 0.95, 2.614),
    (10, 20, 0.95, 3.875),
    (10, 50, 0.95, 3.687),
    (8, 10, 0.975, 4.635),
    (10, 200, 0.95, 3.605),
    (1000, 5, 0.95, 16.09),
    (1_016_127, 50, 0.975, 8.445),
]


@pytest.mark.parametrize(("designs", "n0", "confidence", "h"), RINOTT)
def test_rinotts_constant(designs, n0, confidence, h):
    assert rinott_constant(designs, n0, confidence) == pytest.approx(h, abs=0.003)


def test_rinotts_constant_at_the_ends_of_the_first_stage_size():
    # With one degree of freedom, the difference of two t variables is Cauchy with scale 2.
    assert rinott_constant(2, 2, 0.95) == pytest.approx(2 * stats.cauchy.ppf(0.95), rel=1e-4)
    known_variance = math.sqrt(2) * stats.norm.ppf(0.95 ** (1 / 9))
    assert rinott_constant(10, 10**6, 0.95) == pytest.approx(known_variance, rel=1e-4)


def test_kim_and_nelsons_constant_gives_the_error_asked_for():
    bound = stats.chi2(9).expect(lambda x: 0.5 * math.exp(-h_squared(0.01, 10) * x / 18))
    assert bound == pytest.approx(0.01)


def test_ocba_allocates_as_in_chen_and_lees_example():
    shares = ocba_rule.shares(-np.arange(1.0, 6), np.array([1.0, 1, 9, 9, 4]))
    counts = ocba_rule.next_replications(shares, np.zeros(5, dtype=int), 50)
    assert counts.tolist() == [11, 9, 19, 9, 2]


def test_designs_beyond_their_share_get_no_more():
    shares, counts = np.array([0.5, 0.25, 0.25, 0]), np.array([10, 100, 10, 10])
    assert ocba_rule.next_replications(shares, counts, 40).tolist() == [30, 0, 10, 0]


def test_two_designs_with_costs_get_neymans_allocation():
    shares = ocba_rule.shares(np.array([1.0, 0]), np.array([9.0, 4]), np.array([25.0, 1]))
    assert shares[0] / shares[1] == pytest.approx((3 / 5) / (2 / 1))


def test_the_printed_rule_is_theorem_2b():
    means, sigma, costs = np.array([5.0, 4, 2]), np.array([2.0, 3, 1]), np.array([2.0, 8, 1])
    shares = ocba_rule.shares(means, sigma**2, costs, printed_rule=True)
    assert shares[0] / shares[1] == pytest.approx(1 * 2 / 3 * math.sqrt(8 / 2 * (1 + 1 / 9)))
    assert shares[2] / shares[1] == pytest.approx((1 / 3) ** 2 / (3 / 1) ** 2)


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
@pytest.mark.parametrize("variances", [[1, 1, 1], [0, 0, 1], [1, 0, 0], [0, 1, 0]])
def test_shares_survive_ties_and_zero_variance(variances, scale):
    shares = ocba_rule.shares(scale * np.array([2.0, 2, 1]), scale**2 * np.array(variances, float))
    assert shares.sum() == pytest.approx(1)
    assert not shares[np.array(variances) == 0].any()


@pytest.mark.parametrize("at_least", [1, 2, 3])
def test_alignment_agrees_with_counting_subsets(at_least):
    subsets = list(itertools.combinations(range(12), 5))
    aligned = np.mean([sum(rank < 3 for rank in subset) >= at_least for subset in subsets])
    assert alignment_probability(12, 0.25, 5, at_least) == pytest.approx(aligned)


def test_alignment_in_huge_spaces_is_binomial():
    assert alignment_probability(10**400, 0.05, 50) == pytest.approx(1 - 0.95**50)
    assert subset_size(0.05, 0.92) == 50
    assert 1 - 0.97**99 >= 0.95 > 1 - 0.97**98
    assert subset_size(0.03, 0.95) == 99


def test_screening_agrees_with_its_definition():
    rng = np.random.default_rng(1)
    means, errors = rng.normal(size=60), rng.uniform(0.001, 0.2, 60)
    t = stats.t.ppf(0.975 ** (1 / 59), 9)
    expected = [
        all(
            means[i] >= means[j] - max(t * math.sqrt(errors[i] + errors[j]) - 0.3, 0)
            for j in range(60)
        )
        for i in range(60)
    ]
    kept = screening.screen(means, errors, 0.3, among=60, n0=10, error=0.025)
    assert kept.tolist() == expected
    assert 1 < kept.sum() < 60


def test_the_synthetic_noise_is_normal_and_independent():
    noise = np.vstack([normal_noise(np.arange(10), seed, range(4000)) for seed in (1, 2, 3)])
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert (
        np.abs(np.corrcoef(np.vstack([noise, np.roll(noise, 1, axis=1)])) - np.eye(60)).max() < 0.07
    )
