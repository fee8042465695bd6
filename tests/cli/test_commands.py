import subprocess
import sys

import pytest

import linetune

HEADER = "station,cycle_time,distribution,cv,mtbf,mttr,buffer\n"
LINE = (
    HEADER + "Saw,42,lognormal,0.2,3600,240,2\nDrill,45,constant,,5400,600,4\nPack,38,exponential\n"
)


@pytest.fixture
def line_file(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text(LINE)
    return path


def test_the_main_job_says_where_the_slots_go_and_what_they_gain(cli, examples):
    text = cli("optimize", examples / "gearbox.csv", "--total", 20, "--budget", 2000)
    for expected in ("Best design:", "parts per hour (95% interval", "better than today", "Saw"):
        assert expected in text


def test_optimize_gives_what_the_library_gives(cli, line_file):
    printed = cli("optimize", line_file, "--total", 9, "--budget", 300, "--seed", 4, "--json")
    result = linetune.optimize(linetune.problem(line_file, total=9), budget=300, seed=4)
    assert printed["design"] == list(result.design)
    for key in ("estimate", "half_width", "replications"):
        assert printed[key] == getattr(result, key)
    assert [row["station"] for row in printed["tables"]["stations"]] == ["Saw", "Drill", "Pack"]


def test_simulate_gives_the_same_samples_on_both_twins(cli, line_file):
    run = ["--buffers", "3,1", "--replications", 3, "--parts", 300, "--warmup", 30, "--json"]
    fast, reference = (cli("simulate", line_file, "--backend", b, *run) for b in ("fast", "simpy"))
    problem = linetune.problem(line_file, parts=300, warmup=30)
    assert fast["samples"] == problem.simulate([[3, 1]], 3)[0].tolist()
    assert reference["samples"] == pytest.approx(fast["samples"], rel=1e-12)
    assert reference["tables"]["stations"] == [pytest.approx(r) for r in fast["tables"]["stations"]]
    assert fast["present"]["design"] == [2, 4]


def test_simulate_by_markov_chain(cli):
    run = ["--buffers", "7,3", "--backend", "exact", "--failures", "time", "--json"]
    printed = cli("simulate", "alon-3", *run)
    assert (printed["throughput"], printed["half_width"]) == (pytest.approx(0.818513, abs=1e-6), 0)


def test_outputs_are_written_and_read_back(cli, line_file, tmp_path):
    saved = ["--save", tmp_path / "best.xlsx", "--save", tmp_path / "best.json"]
    printed = cli(
        "optimize", line_file, "--target", 0.0185, "--report", tmp_path / "r.html", *saved, "--json"
    )
    assert list(linetune.read(tmp_path / "best.xlsx").buffers) == printed["design"]
    assert linetune.load_result(tmp_path / "best.json").details["total"] == sum(printed["design"])
    assert "reaches the target" in (tmp_path / "r.html").read_text()


def test_options_reach_the_optimiser(cli):
    printed = cli(
        "optimize", "alon-3", "--optimizer", "kn", "-o", "delta=.01", "-o", "n0=12", "--json"
    )
    assert (printed["options"]["delta"], printed["options"]["n0"]) == (0.01, 12)


def test_curve_bottleneck_and_list(cli, tmp_path):
    assert "The knee is at" in cli("curve", "alon-3", "--up-to", 6, "--plot", tmp_path / "c.png")
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    assert len(cli("curve", "alon-3", "--up-to", 4, "--json")["points"]) == 5
    assert "Improving M1 gains most" in cli("bottleneck", "alon-3", "--replications", 16)
    assert len(cli("bottleneck", "alon-3", "--backend", "exact", "--json")["stations"]) == 3
    assert "n0=" in cli("list")
    listed = cli("list", "--json")
    assert (len(listed["optimizers"]) >= 14, len(listed["catalogue"])) == (True, 16)


@pytest.mark.parametrize("command", ["simulate", "optimize", "bottleneck", "curve"])
def test_names_stay_text_in_the_terminal(cli, tmp_path, command):
    path = tmp_path / "names.csv"
    path.write_text("station,cycle_time\n[bold] :smile: [/x],2\n<b>,1\n")
    assert "[bold] :smile: [/x]" in cli(command, path)


def test_control_codes_are_shown_and_not_sent(cli):
    assert "\\x1b[2J" in cli("simulate", "\x1b[2J.csv", status=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["optimize", "missing.csv"], "missing.csv"),
        (["optimize", "alon3"], "did you mean 'alon-3'"),
        (["optimise", "alon-3"], "did you mean 'optimize'"),
        (["optimize", "alon-3", "--optimizer", "cee"], "Did you mean 'ce'"),
        (["optimize", "alon-3", "--total", 4, "--target", 0.7], "leave out total"),
        (["optimize", "alon-3", "--target", 2], "set by 'M1'"),
        (["optimize", "alon-3", "--target", "nan"], "finite"),
        (["optimize", "alon-3", "--budget", 0], "budget must be"),
        (["optimize", "alon-3", "-o", "confidence"], "NAME=VALUE"),
        (["optimize", "alon-3", "--report", "nowhere/r.html"], "no folder"),
        (["optimize", "kanban", "--total", 4], "total"),
        (["simulate", "alon-3", "--buffers", "1,2,3"], "has 2 entries"),
        (["simulate", "alon-3", "--buffers", "1,x"], "whole numbers"),
        (["simulate", "alon-3", "--buffers", "1,-2"], "at least 0"),
        (["simulate", "alon-10", "--backend", "exact", "--buffers", "9," * 9], "states"),
        (["curve", "kanban"], "needs a line"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, message):
    assert message in cli(*arguments, status=2)


def test_no_output_replaces_the_input(cli, line_file):
    assert "would replace the input" in cli("optimize", line_file, "--save", line_file, status=2)
    assert line_file.read_text() == LINE


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from linetune.cli import main; main(['--help'], standalone_mode=False);"
        "assert not {'numpy', 'scipy', 'rich', 'simpy'} & set(sys.modules)"
    )
    assert b"optimize" in subprocess.check_output([sys.executable, "-c", code])


def test_what_a_model_prints_stays_out_of_the_json(cli, tmp_path):
    (tmp_path / "chatty.py").write_text(
        "import linetune\n"
        "def model(design, streams):\n    print('hello')\n    return design[0]\n"
        "problem = linetune.from_function(model, linetune.Box([0], [3]), maximize=True)\n"
    )
    assert cli("optimize", f"{tmp_path}/chatty.py:problem", "--json")["design"] == [3]
    assert "from_function" in cli("optimize", f"{tmp_path}/chatty.py:model", status=2)


def test_simulate_takes_any_kind_of_design(cli, tmp_path):
    assert cli("simulate", "kanban", "--json")["design"] == list(linetune.problem("kanban").toyota)
    (tmp_path / "crew.py").write_text(
        "import linetune\n"
        "problem = linetune.from_function(lambda d, _: d / 2, linetune.Choices([3, 8]),"
        "maximize=True)"
    )
    assert cli("simulate", tmp_path / "crew.py", "--design", 8, "--json")["estimate"] == 4
    assert "--design '3'" in cli("simulate", tmp_path / "crew.py", status=2)
