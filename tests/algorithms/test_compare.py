import json
import time
from dataclasses import dataclass, replace

import numpy as np
import pytest
from algorithm_cases import bowl
from click.testing import CliRunner

from linetune.cli import main
from linetune.comparison import compare, judging
from optimizers import registry
from optimizers.base import Optimizer
from optimizers.problem import Constraint
from optimizers.spaces import Box
from optimizers.synthetic import normal_problem

MEANS = np.array([0.0, 3, 5, 4.5, 1])


@dataclass
class Scripted(Optimizer):
    """Recommends design 0 after 10 replications; after 50, one of `answers` by its seed."""

    answers: tuple

    honours_constraints = True

    def search(self, evaluator):
        for design, replications in ((0, 10), (self.answers[evaluator.seed % 2], 40)):
            evaluator.sample(np.array([[design]]), replications)
            evaluator.recommend(np.array([design]))


ENTRANTS = {"poor": Scripted((1, 1)), "mixed": Scripted((2, 3))}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_figures_are_those_of_the_true_values(sign):
    outcome = compare(
        normal_problem(sign * MEANS, 1, maximize=sign > 0), ENTRANTS, budget=64, runs=4
    )
    mixed, poor = outcome.standings
    assert (outcome.best, outcome.best_value, outcome.exact) == ((2,), sign * 5, True)
    assert (mixed.optimizer, mixed.share_correct, mixed.mean_loss) == ("mixed", 0.5, 0.25)
    assert (mixed.value, mixed.losses, mixed.replications) == (sign * 4.75, (0.5, 0, 0.5, 0), 50)
    assert (poor.share_correct, poor.mean_loss, poor.loss_half_width) == (0, 2, 0)
    progress = dict(zip(outcome.budgets, mixed.progress, strict=True))
    assert (progress[8], progress[16], progress[32], progress[64]) == (None, 5, 5, 0.25)


def test_a_tolerance_widens_what_is_correct():
    outcome = compare(normal_problem(MEANS, 1), ENTRANTS, budget=64, runs=2, tolerance=0.5)
    assert (outcome["mixed"].share_correct, outcome["poor"].share_correct) == (1, 0)


def refuse(designs):
    raise ValueError("too many states")


def dawdle(designs):
    time.sleep(0.02)
    return MEANS[designs[:, 0]]


@pytest.mark.parametrize("truth", [None, refuse, dawdle])
def test_without_quick_exact_values_fresh_replications_judge(truth, monkeypatch):
    monkeypatch.setattr(judging, "_EXACT_SECONDS_FOR_ANSWERS", 0.01)
    monkeypatch.setattr(judging, "_EXACT_SECONDS_FOR_EXTRAS", 0.01)
    problem = replace(normal_problem(MEANS, 1), truth=truth)
    outcome = compare(problem, {"poor": Scripted((1, 1))}, budget=64, runs=40)
    # No run met the best design, so only trying all of them can have found it.
    assert (outcome.best, outcome.exact) == ((2,), False)
    assert outcome["poor"].mean_loss == pytest.approx(2, abs=0.2)
    assert "fresh replications" in outcome.notes[0]


def test_answers_that_break_a_constraint_are_never_correct():
    problem = bowl(Box([0], [4]), [4], 0.01, constraints=[Constraint("sum", at_most=2)])
    outcome = compare(problem, ENTRANTS, budget=64, runs=2)
    mixed = outcome["mixed"]
    assert (outcome.best, mixed.share_feasible, mixed.share_correct) == ((2,), 0.5, 0.5)
    assert mixed.losses == (None, 0)
    assert "feasible" in outcome.table().columns


def test_by_default_all_that_can_take_part_do():
    outcome = compare(normal_problem(np.arange(30), 1), budget=200, runs=1)
    entered = {standing.optimizer for standing in outcome.standings}
    assert {"auto", "random", "exhaustive", "ce", "tabu", "sa", "occba"} <= entered
    assert "kn" not in entered
    assert any("first stage of kn" in note for note in outcome.notes)
    assert max(standing.replications for standing in outcome.standings) <= 200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"optimizers": ["tabo"]}, "Did you mean 'tabu'"),
        ({"optimizers": ["ce", registry.create("ce", {})]}, "entered twice"),
        ({"optimizers": []}, "at least one"),
        ({"optimizers": ["kn"], "budget": 20}, "first stage of kn"),
        ({"runs": 0}, "runs must be"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"optimizers": ["ce"], "runs": 1, "exact": True}, "too many states"),
    ],
)
def test_bad_requests_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        compare(replace(normal_problem(MEANS, 1), truth=refuse), **arguments)


def test_the_plot_shows_each_optimisers_progress(tmp_path):
    problem = replace(normal_problem(MEANS, 1), name=r"$\bad$")
    outcome = compare(problem, {r"_$\odd$": ENTRANTS["mixed"]}, budget=64, runs=2)
    figure = outcome.plot()
    (line,) = figure.axes[0].lines
    assert line.get_xydata()[-1].tolist() == [64, 0.25]
    assert figure.legends[0].get_texts()[0].get_text() == r"_$\odd$"
    figure.savefig(tmp_path / "plot.png", dpi=30)


def test_the_command_compares_on_a_line_against_its_chain(tmp_path):
    plot = tmp_path / "progress.svg"
    command = "compare alon-3 --optimizers ce,random -o random.replications=9 --runs 2 --json"
    done = CliRunner().invoke(main, [*command.split(), "--budget", "400", "--plot", str(plot)])
    document = json.loads(done.stdout)
    assert (document["best"], document["exact"]) == ([7, 3], True)
    assert document["best_value"] == pytest.approx(0.827411, abs=1e-6)
    spent = {row["optimizer"]: row["replications"] for row in document["standings"]}
    assert spent["random"] == 9 * 11
    assert plot.read_text().startswith("<?xml")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("-o elite=0.2", "OPTIMIZER.NAME=VALUE"), ("--plot plot.txt", "a plot is written as .png")],
)
def test_the_command_names_bad_options(arguments, message):
    done = CliRunner().invoke(main, f"compare alon-3 --optimizers ce {arguments}".split())
    assert done.exit_code == 2
    assert message in done.stderr


def test_each_optimiser_has_a_colour_of_its_own_whatever_its_rank():
    entrants = {f"entry {i}": Scripted((i % 5, i % 5)) for i in range(14)}
    outcome = compare(normal_problem(MEANS, 1), entrants, budget=64, runs=1)

    def colours(standings):
        lines = replace(outcome, standings=standings).plot().axes[0].lines
        return {s.optimizer: line.get_color() for s, line in zip(standings, lines, strict=True)}

    ranked = colours(outcome.standings)
    assert len(set(ranked.values())) == 14
    assert colours(outcome.standings[::-1]) == ranked


def test_millions_of_cheap_designs_are_not_all_tried_for_the_best():
    problem = replace(bowl(Box([0, 0], [999, 999]), [5, 5], 1.0), effort=1e-8)
    outcome = compare(problem, ["random"], budget=20, runs=1)
    assert "may not be the optimum" in outcome.notes[0]
    assert sum(len(designs) for designs, _ in problem.model.calls) < 100
