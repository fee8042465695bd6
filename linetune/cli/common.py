"""Options that several commands share. Importing this loads nothing heavy."""

import json
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from typing import Any

import click

from linetune.cli.terminal import printable

Decorator = Callable[[Any], Any]


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _keep_output_clean(context: click.Context, _: click.Parameter, as_json: bool) -> bool:
    """Whatever a user's model prints goes to standard error, and not into the JSON."""
    if as_json:
        context.meta["json_output"] = sys.stdout
        context.with_resource(redirect_stdout(sys.stderr))
    return as_json


source = click.argument("source")
as_json = click.option(
    "--json", "as_json", is_flag=True, callback=_keep_output_clean, help="Print one JSON object."
)
seed = click.option(
    "--seed", type=click.IntRange(0, 2**64 - 1), default=1, metavar="S", help="[default: 1]"
)
backend = click.option("--backend", metavar="NAME", help="fast (the default), simpy or exact.")
total = click.option("--total", type=int, help="Slots to share out.  [default: as today]")
budget = click.option(
    "--budget", type=int, help="Replications that a search may spend.  [default: its own choice]"
)

# These reach the command as parts, warmup and failures, and are options of the problem.
run_length = _together(
    click.option("--parts", type=int, help="Parts measured in a replication."),
    click.option("--warmup", type=int, help="Parts discarded before those."),
    click.option(
        "--failures",
        type=click.Choice(["operation", "time"]),
        help="Machines fail while working (the default), or by the clock.",
    ),
)
workers = _together(
    click.option("--workers", type=click.IntRange(1), metavar="N", help="Cores to use."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's cluster."),
)


def chosen_workers(workers: int | None, scheduler: str | None) -> int | str:
    if workers and scheduler:
        raise ValueError("give --workers or --scheduler, not both")
    return scheduler or workers or 1


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None}


def load_problem(source: Any, **options: Any) -> Any:
    from linetune.problems import problem

    return problem(source, **given(options))


def check_outputs(source: str, *paths: str | None) -> None:
    """Refuse, before any work, to write over the input, or twice to one file, or nowhere."""
    from linetune.files.atomic import check_output

    wanted = [path for path in paths if path is not None]
    for path in wanted:
        check_output(path, source.rpartition(".py:")[0] + ".py" if ".py:" in source else source)
    if len({os.path.realpath(path) for path in wanted}) < len(wanted):
        raise ValueError("two outputs name the same file; give each its own")


def optimizer_options(settings: Iterable[str]) -> dict[str, Any]:
    """Read NAME=VALUE pairs. A value is a number, true, false, none, a JSON list, or else text."""
    options = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise ValueError(f"--option takes NAME=VALUE, not {setting!r}")
        spelt = text.lower().replace("none", "null")
        try:
            value = json.loads(spelt if spelt in ("true", "false", "null") else text)
        except ValueError:
            try:
                value = float(text)
            except ValueError:
                value = text
        options[name.strip().replace("-", "_")] = value
    return options


def check_picture(path: str | None) -> None:
    if path and not path.lower().endswith((".png", ".svg", ".pdf")):
        raise ValueError(f"a plot is written as .png, .svg or .pdf, not {path!r}")


def save_picture(figure: Any, path: str) -> None:
    from linetune.files.atomic import replacing

    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
    click.echo(printable(f"Wrote {path}"), err=True)
