import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from ato_cases import (
    PROBLEM_I,
    PROBLEM_II,
    least_cost,
    random_system,
    system_of,
    systems_with_stock,
)
from hypothesis import given, settings
from scipy import stats

import linetune
from ato import allocation
from ato.model import SimpyAto
from des_models.distributions import Distribution
from fastpath import interrupts
from fastpath.ato import FastAto


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(systems_with_stock())
def test_the_twins_agree_and_their_cost_is_the_least(case):
    system, stock = case
    fast, reference = FastAto(system), SimpyAto(system)
    values = fast(stock[None], 5, range(3, 6))
    np.testing.assert_allclose(values, reference(stock[None], 5, range(3, 6)), rtol=1e-7, atol=0)
    traced = reference.trace(stock, 5, 3)
    for name, amounts in fast.trace(stock, 5, 3).items():
        np.testing.assert_allclose(amounts, traced[name], rtol=1e-7, atol=0, err_msg=name)
    least = least_cost(system, stock, traced["demand"])
    assert values[0, 0, 0] == pytest.approx(least, rel=1e-7, abs=1e-7)


def test_the_twins_agree_on_a_large_system():
    system = random_system(50, 200, seed=2)
    stocks = np.rint(np.outer([0.3, 1], system.mean_usage)).astype(int)
    expected = SimpyAto(system)(stocks, 1, range(3))
    np.testing.assert_allclose(FastAto(system)(stocks, 1, range(3)), expected, rtol=1e-7)


def thesis_rule(stock, demand):
    """Section 5.3 of Manikam (2004)."""
    (q1, q2), (d1, d2, d3) = stock, demand
    shared = min(max(q1 - d1, q2 - d3, 0), d2, q1, q2)
    return np.array([min(q1 - shared, d1), shared, min(q2 - shared, d3)])


def test_the_closed_rule_of_problem_one_is_the_programme_s_answer():
    rng = np.random.default_rng(1)
    for _ in range(150):
        stock, demand = rng.integers(0, 13, 2) * 250.0, rng.integers(0, 7, 3) * 250.0
        assert allocation.allocate(PROBLEM_I, stock, demand) == pytest.approx(
            thesis_rule(stock, demand)
        )


def test_the_closed_rule_fails_at_other_costs():
    system = system_of(PROBLEM_I.bill, [0.2, 0.2], [0.5, 5, 0.5], [10, 10, 10])
    stock, demand = np.full(2, 10.0), np.full(3, 10.0)
    assert allocation.allocate(system, stock, demand).tolist() == [0, 10, 0]
    assert thesis_rule(stock, demand).tolist() == [10, 0, 10]


@pytest.mark.parametrize("backend", [SimpyAto, FastAto])
def test_the_product_listed_first_wins_a_tie(backend):
    system = system_of([[1, 1, 1]], [1], [2, 2, 2], [10, 10, 10])
    assert backend(system)(np.array([[14]]), 1, range(1))[0, 0] == pytest.approx([32, 1, 0.4, 0])


def test_one_product_is_a_newsvendor():
    system = system_of([[2]], [0.5], [3], [Distribution("normal", 100, 0.2)])
    short = 20 * (stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5))
    cost, fill_rate = FastAto(system)(np.array([[220]]), 1, range(400_000))[0].mean(axis=0)
    assert cost == pytest.approx(3 * short + 1.0 * (10 + short), rel=0.005)
    assert fill_rate == pytest.approx(1 - short / 100, abs=0.0005)


def test_the_costs_of_the_thesis_s_problems():
    """Reference values by an independent solver: 61.44 ± 0.02, and 689.8 ± 1.0 with 1.65 more."""
    assert FastAto(PROBLEM_I)(np.array([[2049, 2051]]), 1, range(500_000))[
        0, :, 0
    ].mean() == pytest.approx(61.44, abs=0.17)
    stocks = np.array([[4007, 8556, 3763, 3889, 5588, 3966], [3969, 8574, 3743, 3937, 5576, 3959]])
    best, thesis = FastAto(PROBLEM_II)(stocks, 1, range(200_000))[:, :, 0].mean(axis=1)
    assert best == pytest.approx(689.8, abs=3.5)
    assert thesis - best == pytest.approx(1.65, abs=0.4)


def test_a_value_does_not_depend_on_the_batch_or_the_thread():
    laws = [Distribution("normal", 1000, 0.1)] * 9
    system = system_of(PROBLEM_II.bill, [0.3] * 6, PROBLEM_II.penalties, laws, correlation=0.4)
    model = FastAto(system)
    stocks = np.rint(np.outer([0.5, 1, 1.02], system.mean_usage)).astype(int)
    whole = model(stocks, 7, range(8_000))
    copy = pickle.loads(pickle.dumps(model))
    with ThreadPoolExecutor(3) as pool:
        parts = list(pool.map(lambda stock: copy(stock[None], 7, range(3, 7_001))[0], stocks))
    assert (np.array(parts) == whole[:, 3:7_001]).all()


@pytest.mark.parametrize("backend", [SimpyAto, FastAto])
@pytest.mark.parametrize(
    ("designs", "seed"), [([[1, -1]], 1), ([[1, 2, 3]], 1), ([[1.5, 2]], 1), ([[1, 2]], -1)]
)
def test_bad_arguments_never_reach_a_solver(backend, designs, seed):
    with pytest.raises(ValueError, match=r"stock levels|seed"):
        backend(PROBLEM_I)(np.array(designs), seed, range(2))


def test_the_sample_cost_checks_its_arrays():
    model = FastAto(PROBLEM_I)
    with pytest.raises(ValueError, match="demands must be"):
        model.sample_cost(np.ones((4, 2)), np.ones(4))
    with pytest.raises(ValueError, match="stock levels must be"):
        model.sample_cost(np.ones((4, 3)), np.ones(4))(np.array([1, np.nan]))


def test_a_solver_that_stops_short_of_the_optimum_is_an_error(monkeypatch):
    monkeypatch.setitem(allocation.SOLVER_OPTIONS, "simplex_iteration_limit", 0)
    with pytest.raises(ValueError, match="not solved to optimality"):
        SimpyAto(PROBLEM_II)(np.full((1, 6), 3000), 1, range(1))


def test_the_kernel_can_be_stopped():
    model, stop = FastAto(PROBLEM_II), threading.Event()
    cost = model.sample_cost(model.demands(1, range(50_000)), np.ones(50_000))
    stop.set()
    with ThreadPoolExecutor(1, initializer=interrupts.stop_on, initargs=[stop]) as pool:
        assert isinstance(pool.submit(cost, np.full(6, 4e3)).exception(), KeyboardInterrupt)


def test_validate_covers_the_pair(cli):
    assert "pass" in cli("validate", "ato-2", "--replications", 2)


def test_the_tables_agree_with_the_outputs():
    problem = linetune.problem("ato-2")
    components, products = problem.explain(problem.present, 500, seed=3)
    means = [v.mean() for v in problem.observe([problem.present], 500, seed=3).values()]
    assert sum(row[-1] for row in components.rows + products.rows) == pytest.approx(means[0])
    assert [row[2] for row in products.rows] == pytest.approx(means[1:])
