import tracemalloc
from collections import Counter

import numpy as np
import pytest
from algorithm_cases import ALL, GUARANTEED, SEARCHES, Recorded, bowl, run
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizers import registry
from optimizers.algorithms.design_distributions import ValueTable
from optimizers.algorithms.neighbourhood import some_neighbours
from optimizers.problem import Constraint, Problem
from optimizers.spaces import Allocation, Box, Choices, Knapsack, row_keys
from optimizers.synthetic import normal_problem


def table_problem(space, function):
    return Problem(space=space, model=Recorded(function), maximize=False, effort=1e-5)


@pytest.mark.parametrize("name", ALL)
def test_minimising_mirrors_maximising(name):
    means = np.sin(np.arange(12))
    up = run(normal_problem(means, 1), name, budget=600)
    down = run(normal_problem(-means, -1, maximize=False), name, budget=600)
    assert (up.design, up.replications, up.estimate) == (
        down.design,
        down.replications,
        -down.estimate,
    )


@pytest.mark.parametrize("deviation", [0, 1])
@pytest.mark.parametrize("name", ALL)
def test_a_huge_budget_on_a_tiny_space_of_ties_ends(name, deviation):
    assert run(normal_problem([1, 1, 1], deviation), name, budget=10**15).replications <= 70_000


@pytest.mark.parametrize("name", ALL)
def test_an_exact_model_is_evaluated_once_per_design(name):
    result = run(bowl(Allocation(6, 3), [1, 2, 3], noiseless=True), name, budget=10**12)
    assert result.design == (1, 2, 3)
    assert result.replications == result.designs_tried


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("budget", [1, 2, 3, 25, 333])
def test_searches_take_any_budget(name, budget):
    assert 0 < run(bowl(Allocation(60, 29), [2] * 29, 1), name, budget).replications <= budget


@pytest.mark.parametrize("name", ["ce", "tabu", "sa"])
def test_guided_searches_beat_random_on_thirty_stations(name):
    problem = bowl(Allocation(87, 29), [3] * 29, noise=0.5)
    assert run(problem, name, 2000).estimate < run(problem, "random", 2000).estimate / 2


@pytest.mark.parametrize("name", [*SEARCHES, "exhaustive"])
def test_constraints_are_honoured(name):
    problem = bowl(Box(0, [5, 5]), [4, 4], 0.1, constraints=[Constraint("sum", at_most=4)])
    assert run(problem, name, 2000).design == (2, 2)


@pytest.mark.parametrize("name", [*SEARCHES, "exhaustive"])
def test_with_nothing_feasible_the_nearest_design_is_shown(name):
    problem = bowl(Box(1, [5, 5]), [4, 4], 0.1, constraints=[Constraint("sum", at_most=1)])
    result = run(problem, name, 2000)
    assert (result.design, result.feasible, result.guarantee) == ((1, 1), False, None)


@pytest.mark.parametrize("name", [*GUARANTEED, "ocba", "occba", "ordinal"])
def test_selection_procedures_refuse_constraints(name):
    problem = bowl(Box(0, [5]), [4], constraints=[Constraint("sum", at_most=4)])
    with pytest.raises(ValueError, match=r"cannot honour constraints.*tabu"):
        run(problem, name)


@pytest.mark.parametrize("name", [*GUARANTEED, "ocba", "exhaustive"])
def test_a_space_too_large_to_list_is_refused(name):
    with pytest.raises(ValueError, match=r"cannot list over 10.*occba, ordinal, ce"):
        run(bowl(Allocation(200, 49), [4] * 49), name)


@pytest.mark.parametrize("name", ["ce", "tabu", "sa"])
def test_a_list_has_no_neighbours(name):
    with pytest.raises(ValueError, match=r"kind Choices.*ocba"):
        run(bowl(Choices([(1,), (2,)]), [1]), name)


@pytest.mark.parametrize("name", ALL)
def test_every_option_is_checked(name):
    for option in registry.options_of(registry.lookup(name)):
        for bad in (-1, float("nan"), "3", [1]):
            with pytest.raises(ValueError, match=option):
                registry.create(name, {option: bad})


def test_random_tries_no_design_twice_and_records_its_progress():
    result = run(bowl(Box(0, [29, 29]), [7, 7]), "random", 10_000, replications=2)
    assert (result.design, result.designs_tried, result.replications) == ((7, 7), 900, 1800)
    estimates = [step.estimate for step in result.history]
    assert estimates == sorted(estimates, reverse=True)
    assert len(estimates) > 2


def test_exhaustive_without_a_budget_settles_a_close_call():
    means = np.concatenate([np.linspace(0, 0.5, 198), [0.9, 1.0]])
    results = [run(normal_problem(means, 0.7), "exhaustive", seed=seed) for seed in range(20)]
    assert {result.design for result in results} == {(199,)}
    assert results[0].guarantee is None
    assert "no confidence" in results[0].notes[0]


def test_exhaustive_shares_a_budget_equally():
    problem = bowl(Box([0], [9]), [3], noise=1)
    run(problem, "exhaustive", 700)
    assert [(len(d), len(r)) for d, r in problem.model.calls[:-1]] == [(10, 70)]


def test_tabu_climbs_out_of_a_local_optimum():
    heights = np.array([9, 1, 2, 3, 4, 5, 3, 0, 9])
    problem = table_problem(Box([0], [8]), lambda d: heights[d[:, 0]])
    found = {run(problem, "tabu", 100, seed).design for seed in range(12)}
    forgetful = {
        run(problem, "tabu", 100, seed, increase_tenure=0, decrease_tenure=0).design
        for seed in range(12)
    }
    assert found == {(7,)}
    assert forgetful == {(1,), (7,)}


def test_tabus_tenures_are_separate(monkeypatch):
    # At the bottom of a valley it must step up, may not step back for the tenure, then returns.
    space, path = Box([-20], [20]), []
    monkeypatch.setattr(space, "sample", lambda rng, count: np.array([[0]]))
    neighbours = space.neighbours
    monkeypatch.setattr(space, "neighbours", lambda d: path.append(int(d[0])) or neighbours(d))
    run(bowl(space, [0.1]), "tabu", 1000, iterations=3)
    assert path[1:] == [0, 1, 2]

    # In two dimensions a second entry can mark time while the first is forbidden.
    for tenure, sign in (("decrease_tenure", 1), ("increase_tenure", -1)):
        space, path = Box(0, [1, 30]), []
        monkeypatch.setattr(space, "sample", lambda rng, count, s=sign: np.array([[s < 0, 0]], int))
        moves = space.neighbours
        monkeypatch.setattr(space, "neighbours", lambda d, p=path, m=moves: p.append(d[0]) or m(d))
        problem = table_problem(space, lambda d, s=sign: s * d[:, 0] + 2 * d[:, 1])
        options = {"increase_tenure": 0, "decrease_tenure": 9, tenure: 3}
        run(problem, "tabu", 1000, iterations=6, **options)
        home = int(sign < 0)
        assert path[1:] == [home, 1 - home, 1 - home, 1 - home, 1 - home, home]


def test_annealing_visits_designs_in_their_stationary_proportions():
    # Equation 3 is reversible, with probabilities in proportion to R(θ) exp(−C J(θ)).
    heights = np.array([0.0, 1, 0.5, 2])
    problem = table_problem(Box([0], [3]), lambda d: heights[d[:, 0]])
    result = run(problem, "sa", 10**6, temperature=1, iterations=2500, replications=1)
    visits = Counter(designs[0, 0] for designs, _ in problem.model.calls[:-1])
    around = [
        np.exp(-np.maximum(heights[max(i - 1, 0) : i + 2] - heights[i], 0)).sum() for i in range(4)
    ]
    expected = around * np.exp(-heights)
    assert [visits[i] / 2500 for i in range(4)] == pytest.approx(
        expected / expected.sum(), abs=0.05
    )
    assert result.design == (0,)


def test_cross_entropy_has_the_papers_defaults():
    result = run(bowl(Allocation(10, 4), [4, 3, 2, 1], 0.2), "ce", 50_000)
    assert (result.design, result.details["sample"]) == ((4, 3, 2, 1), 2 * 5 * 10)
    assert result.details["iterations"] >= 6


@pytest.mark.parametrize(
    ("space", "bottom"),
    [(Box(0, [10**6] * 3), [1234, 500_000, 987_654]), (Allocation(9000, 3), [1000, 6000, 2000])],
)
def test_cross_entropy_searches_wide_ranges(space, bottom):
    assert run(bowl(space, bottom), "ce", 20_000).design == pytest.approx(bottom, rel=0.01)


def test_the_table_is_refitted_by_smoothed_shares():
    table = ValueTable(Box(1, [2, 3]))
    table.refit(np.array([[1, 3], [1, 2]]), 0.7)
    assert table.probabilities == pytest.approx(np.array([[0.85, 0.15, 0], [0.1, 0.45, 0.45]]))


def test_allocations_are_drawn_as_in_algorithm_3_1():
    table = ValueTable(Allocation(2, 2))
    table.probabilities = np.array([[0.7, 0.2, 0.1], [0.5, 0.5, 0.0]])
    drawn = table.sample(np.random.default_rng(1), 40_000)
    # Either entry is drawn first, and the other takes the remainder.
    assert np.bincount(drawn[:, 0]) / 40_000 == pytest.approx([0.35, 0.35, 0.3], abs=0.01)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6)), min_size=1, max_size=6), st.data())
def test_drawn_allocations_keep_their_bounds_even_from_a_degenerate_table(bounds, data):
    lower, upper = [low for low, _ in bounds], [low + room for low, room in bounds]
    space = Allocation(data.draw(st.integers(sum(lower), sum(upper))), len(bounds), lower, upper)
    table, rng = ValueTable(space), np.random.default_rng(1)
    for _ in range(2):
        drawn = table.sample(rng, 50)
        assert space.contains(drawn).all()
        table.refit(drawn[:2], 1.0)


@pytest.mark.parametrize("space", [Allocation(50, 40, 0, 3), Knapsack(0, 3, range(1, 41), 900)])
@pytest.mark.parametrize("most", [0, 30, 5000])
def test_drawn_neighbours_are_neighbours(space, most):
    rng = np.random.default_rng(1)
    for design in (*space.sample(rng, 2), space.corners()[-1]):
        listed = set(row_keys(space.neighbours(design)))
        drawn = row_keys(some_neighbours(space, design, most, rng))
        assert len(set(drawn) & listed) == len(drawn) == min(most, len(listed))


@pytest.mark.parametrize("name", SEARCHES)
def test_a_thousand_stations_take_little_memory(name):
    problem = bowl(Allocation(3000, 999), [3] * 999)
    problem.model.function = lambda designs: 1.0 * designs[:, 0]
    tracemalloc.start()
    try:
        run(problem, name, 100)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_occba_ends_once_it_has_seen_all_of_an_exact_model():
    problem = bowl(Allocation(6, 3), [1, 2, 3], noiseless=True)
    assert run(problem, "occba", budget=10**12, subset=3).design == (1, 2, 3)
