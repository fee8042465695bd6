import math

import numpy as np
import pytest
from scipy import stats

from des_models.distributions import Distribution
from des_models.sampler import Sampler
from des_models.streams import UNIT_UNIFORM, Streams

LAWS = [
    (Distribution("exponential", 3), stats.expon(scale=3)),
    (Distribution("erlang", 3, phases=2), stats.gamma(2, scale=1.5)),
    (Distribution("erlang", 3, cv=1 / 3), stats.gamma(9, scale=1 / 3)),
    (Distribution("gamma", 2, 0.2), stats.gamma(25, scale=0.08)),
    (Distribution("gamma", 2, 1), stats.gamma(1, scale=2)),
    (Distribution("gamma", 2, 2), stats.gamma(0.25, scale=8)),
    (Distribution("lognormal", 2, 0.75), stats.lognorm(math.log(1.5625) ** 0.5, scale=1.6)),
    (Distribution("normal", 10, 0.1), stats.norm(10, 1)),
    (Distribution("uniform", low=1, high=4), stats.uniform(1, 3)),
    (Distribution("triangular", low=1, mode=2, high=5), stats.triang(0.25, 1, 4)),
    (Distribution("triangular", low=1, mode=1, high=5), stats.triang(0, 1, 4)),
    (Distribution("weibull", 2, 5**0.5), stats.weibull_min(0.5)),
    (
        Distribution("weibull", math.pi**0.5, (4 / math.pi - 1) ** 0.5),
        stats.weibull_min(2, scale=2),
    ),
]


def philox(counter, key):
    """Philox4x32-10 in plain integers."""
    (c0, c1, c2, c3), (k0, k1), low = counter, key, 2**32 - 1
    for _ in range(10):
        first, second = 0xD2511F53 * c0, 0xCD9E8D57 * c2
        c0, c1, c2, c3 = second >> 32 ^ c1 ^ k0, second & low, first >> 32 ^ c3 ^ k1, first & low
        k0, k1 = (k0 + 0x9E3779B9) & low, (k1 + 0xBB67AE85) & low
    return c0, c1, c2, c3


def test_the_plain_generator_gives_the_known_answers_of_random123():
    assert philox((0,) * 4, (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    ones = 2**32 - 1
    assert philox((ones,) * 4, (ones, ones)) == (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)


@pytest.mark.parametrize(
    ("seed", "replication", "source", "pair"),
    [(0, 0, 0, 0), (7, 3, 5, 11), (2**64 - 1, 2**48 - 1, 2**32 - 1, 2**38 + 5)],
)
def test_uniforms_are_the_generators_output_at_their_address(seed, replication, source, pair):
    counter = (pair % 2**32, pair >> 32 | replication >> 32 << 16, replication % 2**32, source)
    words = philox(counter, (seed % 2**32, seed >> 32))
    expected = [((high << 20 | low >> 12) + 0.5) / 2**52 for high, low in (words[:2], words[2:])]
    assert Sampler(UNIT_UNIFORM).block(seed, replication, source, 2 * pair, 2).tolist() == expected


@pytest.mark.parametrize(("distribution", "law"), LAWS, ids=lambda law: getattr(law, "kind", ""))
def test_draws_follow_their_distribution(distribution, law):
    draws = Sampler(distribution).block(1, 0, 0, 0, 100_000)
    assert stats.kstest(draws, law.cdf).pvalue > 0.001
    assert (distribution.mean, distribution.cv) == pytest.approx(
        (law.mean(), law.std() / law.mean())
    )
    assert abs(draws.mean() - law.mean()) < 4 * law.std() / len(draws) ** 0.5
    assert stats.spearmanr(draws[:-1], draws[1:]).pvalue > 0.001


def test_transforms_match_the_maths_library():
    def draws(distribution):
        return Sampler(distribution).block(2, 0, 0, 0, 20_000)

    uniform = draws(UNIT_UNIFORM)
    radius, angle = np.sqrt(-2 * np.log(uniform[::2])), 2 * np.pi * (uniform[1::2] - 0.5)
    normal = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()
    lognormal = np.exp(normal * math.log(2) ** 0.5) / 2**0.5
    np.testing.assert_allclose(draws(Distribution("exponential", 1)), -np.log(uniform), rtol=1e-12)
    np.testing.assert_allclose(draws(Distribution("lognormal", 1, 1)), lognormal, rtol=1e-12)


def test_a_normal_is_cut_off_at_zero():
    distribution = Distribution("normal", 1, 1)
    draws = Sampler(distribution).block(1, 0, 0, 0, 100_000)
    assert draws.min() == 0
    assert np.mean(draws == 0) == pytest.approx(stats.norm.cdf(-1), abs=0.004)
    assert draws.mean() == pytest.approx(distribution.expectation, abs=0.01)


def test_observed_values_are_drawn_equally_often():
    draws = Sampler(Distribution("empirical", values=[1, 5, 5, 9])).block(1, 0, 0, 0, 40_000)
    values, counts = np.unique(draws, return_counts=True)
    assert values.tolist() == [1, 5, 9]
    assert stats.chisquare(counts, [10_000, 20_000, 10_000]).pvalue > 0.001


@pytest.mark.parametrize("distribution", [distribution for distribution, _ in LAWS], ids=str)
def test_a_draw_depends_on_its_address_alone(distribution):
    sampler = Sampler(distribution)
    whole = sampler.block(3, 4, 5, 0, 1500)
    assert sampler.block(3, 4, 5, 701, 37).tolist() == whole[701:738].tolist()
    draw = Streams(3, 4).draws(5, distribution)
    assert [draw() for _ in whole] == whole.tolist()
    for other in [(4, 4, 5), (3, 5, 5), (3, 4, 6)]:
        assert not np.isin(sampler.block(*other, 0, 1500), whole).any()


def test_named_streams_ignore_each_other_and_go_on_where_they_stopped():
    alone = Streams(1, 2)("service").random(4)
    streams = Streams(1, 2)
    streams("arrivals").random(10)
    assert [*streams("service").random(2), *streams("service").random(2)] == alone.tolist()
    assert Streams(1, 3)("service").random() not in alone


@pytest.mark.parametrize("address", [(-1, 0, 0, 0, 1), (0, 2**48, 0, 0, 1), (0, 0, 0, 0, -1)])
def test_an_address_out_of_range_is_refused(address):
    with pytest.raises(ValueError, match="must be from 0"):
        Sampler(UNIT_UNIFORM).block(*address)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("lognorm", 1, 0.2), {}, "did you mean 'lognormal'"),
        (("gamma", 1), {}, "needs a cv"),
        (("gamma", -1, 0.5), {}, "must be positive"),
        (("gamma", float("nan"), 0.5), {}, "finite"),
        (("exponential", 1, 0.2), {}, "has a cv of 1, not 0.2"),
        (("erlang", 1, 0.9), {}, "has a cv of 1, not 0.9"),
        (("uniform", 1, 0.9), {}, "below zero"),
        (("uniform", 5), {"low": 1, "high": 2}, "has a mean of 1.5, not 5"),
        (("triangular",), {"low": 1, "mode": 3, "high": 2}, "mode must be at most 2"),
        (("empirical",), {"values": []}, "needs a list"),
        (("normal", 1, 0.1), {"phases": 2}, "takes no phases"),
    ],
)
def test_a_bad_distribution_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        Distribution(*arguments, **options)
