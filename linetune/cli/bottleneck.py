"""linetune bottleneck"""

from typing import Any

import click

from linetune.cli import common, terminal


@click.command("bottleneck", short_help="Rank stations by what improving them gains.")
@common.source
@click.option(
    "--improvement", type=float, default=0.1, help="The share to cut times by.  [default: 0.1]"
)
@click.option("--replications", type=int, metavar="R", help="How many runs of each change.")
@common.backend
@common.workers
@common.run_length
@common.seed
@common.as_json
def command(
    source: str,
    improvement: float,
    replications: int | None,
    workers: int | None,
    scheduler: str | None,
    seed: int,
    as_json: bool,
    **options: Any,
) -> None:
    """Rank the stations of SOURCE by the gain from a faster cycle, fewer failures or quicker
    repair."""
    from linetune.questions import bottlenecks
    from optimizers.problem import Table

    with terminal.progress_bar("Measuring") as progress:
        ranked = bottlenecks(
            source,
            improvement,
            replications=replications,
            seed=seed,
            workers=common.chosen_workers(workers, scheduler),
            progress=progress,
            **common.given(options),
        )
    today = common.load_problem(source, **options)
    unit = today.units["throughput"]
    if as_json:
        document = {"stations": ranked, "improvement": improvement, "unit": unit, "seed": seed}
        terminal.print_json(document | {"assumptions": today.assumptions})
        return
    first = ranked[0]
    if first.largest > first.faster_cycle.half_width + 1e-9:
        terminal.say(f"Improving {first.station} gains most.", style="bold")
    else:
        terminal.say("Improving any one station alone gains nothing measurable.", style="bold")
    share = f"{100 * improvement:g}%"
    columns = (f"{share} shorter cycle", f"{share} fewer failures", f"{share} shorter repairs")
    rows = tuple((g.station, g.faster_cycle, g.fewer_failures, g.quicker_repair) for g in ranked)
    title = f"Gain in {unit}, with 95% intervals"
    terminal.show_table(Table("stations", title, ("station", *columns), rows, ("", "+", "+", "+")))
    terminal.bullets("Assumptions", today.assumptions)
