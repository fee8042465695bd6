import pickle

import numpy as np
import pytest
from ato_cases import system_of
from scipy import stats

from ato.system import AtoSystem, Component, Product
from des_models.distributions import Distribution
from fastpath.ato import FastAto

NORMAL = Distribution("normal", 100, 0.2)
FRAME = [Component("Frame", 1)]


def three(**options):
    return system_of([[1, 1, 1]], [1], [1, 1, 1], [NORMAL] * 3, **options)


def bike(demand=5, **options):
    return AtoSystem(FRAME, [Product("Bike", 1, {"Frame": 1}, demand)], **options)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Product("Bike", 1, {}, 5), "'Bike' has no components"),
        (lambda: Product("Bike", 1, {"Frame": 0}, 5), "'Bike' has no components"),
        (lambda: Product("Bike", 1, ["Frame"], 5), "must map names to quantities"),
        (lambda: Product("Bike", 1, {"Frame": -1}, 5), "quantity of 'Frame' must be at least"),
        (lambda: Product("Bike", -1, {"Frame": 1}, 5), "'Bike': penalty must be at least 0"),
        (lambda: Product("Bike", 1, {"Frame": 1}, -5), "'Bike': demand must be at least 0"),
        (lambda: Component("Frame", -0.1), "'Frame': holding_cost must be at least 0"),
        (lambda: Component("Frame", np.nan), "finite"),
        (lambda: Component("Frame", 1, min_stock=5, max_stock=4), "max_stock must be at least 5"),
        (lambda: Component(" ", 1), "needs a name"),
        (lambda: AtoSystem(FRAME, [Product("B", 1, {"Fram": 1}, 5)]), "'B'.*did you mean 'Frame'"),
        (lambda: AtoSystem(FRAME * 2, bike().products), "2 components are called 'Frame'"),
        (lambda: AtoSystem(FRAME, []), "1 to 2,000 products"),
        (lambda: AtoSystem(FRAME, FRAME), "expected a Product"),
        (lambda: bike(1e13), "larger units"),
        (lambda: bike(None), "neither a demand nor a history"),
        (lambda: bike(history={"Bike": [1]}), "both a demand and a history"),
        (lambda: bike(None, history={"Bikes": [1]}), "did you mean 'Bike'"),
        (lambda: bike(None, history={"Bike": [1, -2]}), "'Bike', period 2, must be at least 0"),
        (lambda: bike(None, history={"Bike": []}), "list of 1 to"),
        (
            lambda: system_of([[1, 1]], [1], [1, 1], [None] * 2, history={"P0": [1], "P1": [1, 2]}),
            "the same periods",
        ),
        (lambda: bike(correlation=0.5), "two products with normal demand"),
        (lambda: three(correlation=1.5), "correlation must be at most 1"),
        (lambda: three(correlation=-0.6), "not positive semidefinite"),
        (lambda: three(correlation=[[1, 0], [0, 1]]), "3 rows of 3 numbers"),
        (lambda: three(correlation=[[1, 0, 0], [0, 1], [0]]), "3 rows of 3 numbers"),
        (lambda: three(correlation=np.eye(3) * 0.9), "'P0' with 'P0'.* must be 1"),
        (lambda: three(correlation=np.tri(3)), r"row 1, column 2\) must equal its mirror"),
        (lambda: three(correlation=np.full((3, 3), np.nan)), "from -1 to 1"),
        (
            lambda: system_of([[1, 1]], [1], [1, 1], [NORMAL, 4], correlation=[[1, 0.5], [0.5, 1]]),
            "unless both have normal demand",
        ),
    ],
)
def test_a_bad_description_names_its_fault(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_description_is_a_value():
    system = three(correlation=0.3)
    assert system == pickle.loads(pickle.dumps(system)) == three(correlation=0.3)
    assert hash(system) == hash(three(correlation=0.3))
    assert repr(system) != repr(three(correlation=0.31))
    assert repr(bike(None, history={"Bike": [1]})) != repr(bike(None, history={"Bike": [2]}))


def test_correlated_demand_has_the_stated_moments():
    matrix = [[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]]
    demands = FastAto(three(correlation=matrix)).demands(1, range(100_000))
    assert np.corrcoef(demands.T) == pytest.approx(np.array(matrix), abs=0.012)
    for column in demands.T:
        assert stats.kstest(column, stats.norm(100, 20).cdf).pvalue > 0.001


def test_demand_is_cut_off_at_zero_and_may_be_perfectly_correlated():
    system = system_of([[1, 1]], [1], [1, 1], [Distribution("normal", 1, 2)] * 2, correlation=1)
    demands = FastAto(system).demands(1, range(100_000))
    assert demands.min() == 0
    assert demands[:, 0] == pytest.approx(demands[:, 1], abs=1e-3)
    assert demands.mean(axis=0) == pytest.approx(system.demand.means, rel=0.015)


def test_history_is_drawn_in_whole_periods_with_equal_chances():
    history = {"P2": [10, 20, 30], "P0": [1, 2, 3]}
    system = system_of([[1, 1, 1]], [1], [1, 1, 1], [None, 7, None], history=history)
    rows, counts = np.unique(FastAto(system).demands(1, range(9_000)), axis=0, return_counts=True)
    assert rows.tolist() == [[1, 7, 10], [2, 7, 20], [3, 7, 30]]
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("penalty", [1, 1_000, 100_000])
def test_the_default_bound_leaves_room_for_a_heavy_tail(penalty):
    system = system_of([[1]], [1], [penalty], [Distribution("lognormal", 10, 3)])
    sigma = np.sqrt(np.log(10))
    best = stats.lognorm(sigma, scale=10 * np.exp(-(sigma**2) / 2)).ppf(penalty / (1 + penalty))
    assert system.stock_bounds[1][0] >= best
