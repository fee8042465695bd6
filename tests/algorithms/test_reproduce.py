"""The reproductions, each cut down to a part that runs in about a second."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from linetune.api import optimize
from linetune.cli import main
from linetune.problems import problem
from linetune.reproduction import almomani, alon, alrefaei, reproduce


def test_alons_tables_through_the_command(monkeypatch):
    rows = {"alon-3": slice(9, 10), "alon-5-erlang": slice(2, 3), "alon-6": slice(1, 2)}
    monkeypatch.setattr(alon, "_PRINTED", {n: alon._PRINTED[n][part] for n, part in rows.items()})
    done = CliRunner().invoke(main, ["reproduce", "alon", "--runs", "2", "--json"])
    (three,), (erlang,), (six,) = json.loads(done.stdout)["alon"]["tables"].values()
    assert three["best found"] == three["printed design"] == [7, 3]
    assert three["true value"] == pytest.approx(three["printed value"], abs=5e-5)
    assert (erlang["printed value"], round(erlang["true value"], 2)) == (0.5824, 0.66)
    assert six["best found"] == [1, 1, 0, 1, 1]
    assert six["true value"] == pytest.approx(5.921048, abs=1e-5)


def test_almomanis_first_experiment(monkeypatch):
    monkeypatch.delitem(almomani.EXPERIMENTS, "almomani-20")
    performance, designs = reproduce("almomani", runs=2).tables
    share, bound, loss, _ = (row[2:] for row in performance.rows)
    assert share == (0.86, 1)
    assert bound[1] == pytest.approx(bound[0], abs=0.005)
    assert 0 <= loss[1] < loss[0]
    true = {row[2]: row[4] for row in designs.rows}
    assert designs.rows[0][2] == (4, 5, 5, 1, 0)
    assert true[4, 5, 4, 2, 0] == pytest.approx(3.937738, abs=1e-5)


def test_alrefaeis_first_experiment(monkeypatch, tmp_path):
    short = replace(alrefaei._EXPERIMENTS["bernoulli-5"], per_round=3_000)
    monkeypatch.setattr(alrefaei, "_EXPERIMENTS", {"bernoulli-5": short})
    designs, methods = reproduce("alrefaei", plots=tmp_path / "figures").tables
    assert designs.rows[1][2] == (3, 3, 4, 5)
    assert designs.rows[0][4] == pytest.approx(0.95013, abs=1e-5)
    assert [row[2] for row in methods.rows] == pytest.approx([0.95013] * 2, abs=0.002)
    assert (tmp_path / "figures" / "alrefaei-bernoulli-5.png").read_bytes()[1:4] == b"PNG"


def test_an_unknown_paper_is_refused_before_any_is_rerun():
    done = CliRunner().invoke(main, ["reproduce", "alon", "dengis"])
    assert (done.exit_code, done.stdout) == (2, "")
    assert "Did you mean 'dengiz'" in done.stderr


@pytest.mark.parametrize(("total", "best"), [(4, (1, 2, 1, 0)), (10, (3, 3, 3, 1))])
def test_exhaustive_finds_alons_optimum_unaided(total, best):
    assert optimize(problem("alon-5", total=total), "exhaustive").design == best
