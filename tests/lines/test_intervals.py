"""At default settings, 95% intervals cover the Markov chain's values in about 95% of seeds."""

import numpy as np
import pytest

import linetune
from linetune import Distribution, Line, Station
from optimizers.intervals import estimate


def line(rates, buffers, failures="operation", **breakdowns):
    stations = [
        Station(f"M{place}", Distribution("exponential", 1 / rate), **breakdowns)
        for place, rate in enumerate(rates)
    ]
    return Line(stations, failures=failures).with_buffers(buffers)


CASES = {
    "no buffer": (line([1, 1], [0]), 200),
    "reliable": (line([5, 5, 5, 5, 10, 10], [4, 5, 5, 1, 0]), 100),
    "breakdowns": (line([1, 1.2, 1.4], [7, 3], mtbf=20, mttr=2), 100),
    "by the clock": (line([1, 1.2, 1.4], [1, 0], "time", mtbf=20, mttr=2), 100),
    "rare long failures": (line([1, 1], [10], mtbf=2000, mttr=200), 40),
    "a large balanced buffer": (line([1, 1], [200]), 40),
    "a large buffer that fills": (line([1.05, 1], [500]), 40),
}


@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_the_exact_throughput(case):
    described, seeds = CASES[case]
    problem = linetune.buffer_allocation(described)
    exact = linetune.buffer_allocation(described, backend="exact").observe([described.buffers], 1)
    runs = [
        problem.observe([described.buffers], problem.fresh_replications, seed)
        for seed in range(seeds)
    ]
    for output in ("throughput", "wip"):
        values = [estimate(run[output][0]) for run in runs]
        errors = np.array([(v.mean - exact[output][0, 0]) / v.half_width for v in values])
        # Both bounds are three standard errors wide.
        assert np.mean(np.abs(errors) <= 1) >= 0.95 - 3 * (0.0475 / seeds) ** 0.5
        assert abs(errors.mean()) < 0.15 + 1.5 / seeds**0.5
        assert errors.std() > 0.3, "the intervals are far wider than they need be"


def test_a_long_line_is_warm_when_measuring_starts():
    problem = linetune.buffer_allocation(line([1] * 100, [3] * 99))
    late = linetune.buffer_allocation(
        problem.system, parts=problem.length.parts, warmup=4 * problem.length.warmup
    )
    usual, settled = (estimate(p.simulate([p.present], 64)[0]) for p in (problem, late))
    assert abs(usual.mean - settled.mean) < 1.5 * usual.half_width
