"""Kanban systems from TOML files."""

import random
import re
from pathlib import Path

import pytest

from des_models.distributions import Distribution
from des_models.kanban import KanbanSystem, Orders, Part, Withdrawal, WorkCentre
from linetune.api import optimize
from linetune.files import read
from linetune.problems import problem

SAMPLE = Path(__file__).with_name("version-1.toml")
EXAMPLE = Path(__file__).parents[2] / "examples" / "kanban.toml"


def test_version_1_reads_as_the_same_system_in_python():
    spares = Distribution("normal", 4, 0.25)
    wheel = Part(
        "Wheel", "Mould", 4, container=6, order_quantity=spares, cards=3, min_cards=2, max_cards=5
    )
    assert read(SAMPLE) == KanbanSystem(
        [WorkCentre("Mould", 2), WorkCentre("Fit")],
        [wheel, Part("Cart", "Fit", Distribution("gamma", 5, 0.5), inputs={"Wheel": 4})],
        Orders(Distribution("exponential", 10), {"Cart": 0.8, "Wheel": 0.2}, [1, 2]),
        withdrawals=[
            Withdrawal("Wheel", "Fit", transfer_time=1.5, cards=2, min_cards=2, max_cards=4)
        ],
        waiting_cost=3,
        card_cost=0.5,
        max_cycle_time=2,
        safety_factor=0.25,
        time_unit="min",
    )


def test_the_example_has_a_cheaper_feasible_design():
    result = optimize(problem(EXAMPLE), "tabu", replications=2, patience=5)
    assert result.feasible
    assert result.present.gain.mean < -result.present.gain.half_width


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("container = 6", "inputs = { Cart = 1 }", "cyclic: 'Wheel' goes into 'Cart' goes into"),
        ("{ Wheel = 4 }", "{ Cart = 1 }", "cyclic: 'Cart' goes into 'Cart'"),
        ("{ Wheel = 4 }", "{ Weel = 4 }", "part 'Cart': unknown input part 'Weel'; did you mean"),
        ("{ Wheel = 4 }", "{ Wheel = 0.5 }", "part 'Cart': the units of input 'Wheel'"),
        ("{ Wheel = 4 }", '["Wheel"]', "part 'Cart': inputs must give a number for each name"),
        ("Cart = 0.8", "Kart = 0.8", "unknown part in the mix 'Kart'"),
        ("Cart = 0.8", "Cart = 0.7", r"the mix must add up to 1, not 0.9 \(0.7 for 'Cart'"),
        ("container", "contaner", "part 'Wheel': unknown key 'contaner'; did you mean 'container'"),
        ("waiting_cost", "wait_cost", "unknown key 'wait_cost'; did you mean 'waiting_cost'"),
        ("interarrival", "interarival", r"\[orders\]: unknown key 'interarival'"),
        ("cv = 0.5", "cv = -1", "part 'Cart', time: cv must be at least 0"),
        ("time = 4", "time = nan", "part 'Wheel': time must be a finite number"),
        ("time = 4", "", "part 'Wheel': the key 'time' is missing"),
        ('name = "Cart"', "", r"\[\[part\]\] number 2: the key 'name' is missing"),
        ('name = "Cart"', 'name = "Wheel"', "2 parts are called 'Wheel'"),
        ('centre = "Fit"', 'centre = "Fitt"', "part 'Cart': unknown work centre 'Fitt'"),
        ('to = "Fit"', 'to = "Mould"', "withdrawal 'Wheel': no part made at 'Mould' has it"),
        ("[[withdrawal]]", "[withdrawal]", "in double brackets"),
        ("max_cards = 5", "max_cards = 1", "part 'Wheel': max_cards must be at least 2"),
        ("quantity = [1, 2]", "quantity = [0, 2]", "quantity must be at least 1"),
        ("machines = 2", "machines = 0", "work centre 'Mould': machines must be at least 1"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    path = tmp_path / "plant.toml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"plant.toml: .*{message}"):
        read(path)


def test_any_value_gives_a_result_or_a_value_error(tmp_path):
    text, path, rng = SAMPLE.read_text(), tmp_path / "plant.toml", random.Random(1)
    values = ["0", "-1", "1", "7", "1e-12", "1e15", "1e400", "true", '""', '"Fit"', '"Cart"']
    values += ["[]", "[[1]]", '[["Wheel", 1]]', "[[1, 1]]", "{}", "{ a = [] }", "2020-01-01"]
    spans = [match.span() for match in re.finditer(r"(?<= = ).*", text)]
    accepted = 0
    for (start, stop), value in rng.sample([(s, v) for s in spans for v in values], 500):
        path.write_text(text[:start] + value + text[stop:])
        try:
            task = problem(path, parts=20, warmup=2)
            task.explain(task.space.centre(), 2)
        except ValueError:
            continue
        accepted += 1
    assert 20 < accepted < 250
