"""Choosing kanban cards: searches, limits, overload and the tables."""

from dataclasses import replace

import pytest
from kanban_cases import exponential, one_part

from des_models.kanban import KanbanSystem, Orders, Part, Withdrawal, WorkCentre
from linetune.api import optimize
from linetune.problems import problem
from linetune.reproduction import dengiz

BEST = (1, 1, 3, 3, 1, 1)  # Dengiz and Alabas (2000), section 5


def tables(task, design):
    return {table.key: table.rows for table in task.explain(design)}


def two_stages(**settings):
    """One card of each kind passes Little's law, but the stages hold each other up."""
    parts = [
        Part("Blank", "Press", exponential(0.9)),
        Part("Pin", "Lathe", exponential(0.9), inputs={"Blank": 1}),
    ]
    centres = [WorkCentre("Press"), WorkCentre("Lathe")]
    return KanbanSystem(centres, parts, Orders(exponential(1), {"Pin": 1}), **settings)


def test_the_catalogue_has_the_papers_spaces():
    assert problem("kanban").space.count == 11_664
    assert problem("kanban-extended").space.count == 944_784
    assert " ".join(problem("kanban").variables).replace(" Part", "") == "PK5 PK6 PK7 PK8 WK5 WK6"


def test_tabu_finds_the_papers_design_after_few_tries():
    task = problem("kanban", parts=500)
    for seed in range(10):
        result = optimize(task, "tabu", seed=seed, replications=1)
        assert (result.design, result.feasible) == (BEST, True)
        assert dengiz.designs_until(result, BEST) < 11_664 / 2 / 5


def test_the_reproduction_sets_tabu_beside_random(tmp_path):
    best, searches, _ = dengiz.reproduce(1, 1, tmp_path)
    assert best.rows[0][1] == BEST
    tabu, random = searches.rows
    assert (tabu[1], random[1]) == (29, 794)
    assert tabu[2] < random[2]
    assert (tmp_path / "dengiz-convergence.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("limit", "cards"), [(None, 3), (0.1, 4), (0.025, 6)])
def test_the_optimum_is_that_of_the_closed_form(limit, cards):
    # With k cards, the mean cycle time of this make-to-stock queue is 0.5**k.
    settings = {"waiting_cost": 11, "max_cycle_time": limit}
    system = one_part(exponential(0.5), exponential(1), 1, settings=settings, max_cards=8)
    result = optimize(problem(system, parts=20_000), "exhaustive", replications=8)
    assert result.design == (cards,)
    assert result.estimate == pytest.approx(11 * 0.5**cards + cards, rel=0.02)


def test_an_unreachable_limit_gives_the_nearest_design():
    system = one_part(exponential(0.5), exponential(1), 1, 1, {"max_cycle_time": 0.01}, max_cards=3)
    result = optimize(problem(system), "exhaustive", replications=4)
    assert (result.design, result.feasible) == ((3,), False)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (one_part(5, 4, machines=2, quantity=2), "125% of the machine time at 'Shop'.*3 machines"),
        (one_part(exponential(1), exponential(1), machines=1), "100% of the machine time"),
        (one_part(10, 1, container=2, max_cards=4), "'PK Pin' needs at least 6 cards"),
    ],
)
def test_a_system_that_cannot_keep_up_is_refused(system, message):
    with pytest.raises(ValueError, match=f"cannot keep up with demand.*{message}"):
        problem(system)


def test_a_design_that_falls_behind_is_reported_and_never_chosen():
    task = problem(two_stages(waiting_cost=0.001))
    overload = task.explain((1, 1, 1))[0]
    assert overload.title == "This design cannot keep up with demand"
    assert "Cycle times grow" in overload.rows[0][0]
    assert "overload" not in tables(task, (3, 3, 3))
    result = optimize(task, "tabu", replications=2)
    assert result.feasible
    assert sum(result.design) > 3


def test_too_few_cards_are_named():
    task = problem(one_part(5, 2))
    assert task.space.lower.tolist() == [3]
    assert tables(task, (2,))["overload"][0] == ("PK Pin has 2 and needs at least 3 cards.",)


def test_the_toyota_formula_and_the_tables():
    parts = [
        Part("Bolt", "Forge", 30, container=10),
        Part("Clamp", "Fit", 4, inputs={"Bolt": 4}),
        Part("Hinge", "Weld", 1, inputs={"Bolt": 2}),
    ]
    system = KanbanSystem(
        [WorkCentre("Forge"), WorkCentre("Fit"), WorkCentre("Weld")],
        parts,
        Orders(1, {"Clamp": 0.75, "Hinge": 0.25}, 2),
        withdrawals=[Withdrawal("Bolt", transfer_time=20), Withdrawal("Bolt", "Weld")],
        safety_factor=0.5,
    )
    task = problem(system)
    assert task.variables[3:] == ("WK Bolt to Fit", "WK Bolt to Weld")
    # 7 bolts, 1.5 clamps and 0.5 hinges are used in a unit of time, 6 of the bolts for clamps.
    assert task.toyota == (32, 9, 1, 18, 1)
    shown = tables(task, (60, 20, 20, 40, 9))
    assert [row[3] for row in shown["cards"]] == list(task.toyota)
    assert shown["cards"][1][4] == pytest.approx(20 - 1.5 * 4, rel=0.01)
    assert shown["products"] == (("Clamp", 0.75, 0, 1), ("Hinge", 0.25, 0, 1))
    assert [row[2] for row in shown["centres"]] == pytest.approx([21, 6, 0.5])


def test_todays_cards_are_the_present_design():
    system = two_stages()
    assert problem(system).present is None
    parts = [replace(part, cards=40) for part in system.parts]
    task = problem(replace(system, parts=parts))
    assert task.present == (40, 40, 1)
    assert task.space.upper[:2].tolist() == [40, 40]


def test_an_exploding_bill_of_materials_is_refused():
    parts = [Part(f"P{i}", "Shop", 1, inputs={f"P{i - 1}": 99} if i else {}) for i in range(300)]
    system = KanbanSystem([WorkCentre("Shop")], parts, Orders(1, {"P299": 1}))
    with pytest.raises(ValueError, match="use larger containers"):
        problem(system)


def test_the_tables_show_the_same_figures_as_the_result():
    task = problem(two_stages(), parts=300)
    result = optimize(task, "random", budget=20)
    (product,) = tables(task, result.design)["products"]
    assert product[2] == pytest.approx(result.outputs["cycle_time"].mean, rel=1e-9)


def test_the_tables_give_the_results_own_figures_in_any_unit():
    system = problem("kanban").system
    for scale in (1e-4, 1e4):
        task = problem(replace(system, waiting_cost=50 * scale, card_cost=scale), parts=200)
        result = optimize(task, "random", budget=20)
        shown = {table.key: table for table in task.explain(result.design)}
        for name, _, cycle_time, _ in shown["products"].rows:
            assert cycle_time == pytest.approx(result.outputs[f"cycle_time {name}"].mean, rel=1e-9)
        cost = format(shown["toyota"].rows[0][2], shown["toyota"].formats[2])
        assert "e" not in cost
        assert float(cost.replace(",", "")) == pytest.approx(result.estimate, rel=1e-3)
