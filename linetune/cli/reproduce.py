"""linetune reproduce"""

import click

from linetune.cli import common, terminal


@click.command("reproduce", short_help="Rerun the papers' experiments.")
@click.argument("papers", nargs=-1)
@click.option("--runs", type=click.IntRange(1), metavar="N", help="Repeats of each experiment.")
@click.option("--plots", metavar="FOLDER", help="Save the papers' figures there.")
@common.seed
@common.as_json
def command(
    papers: tuple[str, ...], runs: int | None, plots: str | None, seed: int, as_json: bool
) -> None:
    """Rerun the experiments of PAPERS, and show printed, computed and true values side by side.

    The papers are alon, almomani, alrefaei, dengiz and manikam; by default, all of them.
    """
    from linetune.reproduction import PAPERS, reproduce
    from optimizers.options import one_of

    chosen = [one_of("paper", paper, PAPERS) for paper in dict.fromkeys(papers or PAPERS)]
    document = {}
    for paper in chosen:
        click.echo(f"Rerunning {paper} ...", err=True)
        done = reproduce(paper, runs=runs, seed=seed, plots=plots)
        if as_json:
            tables = terminal.table_records(done.tables)
            document[paper] = {"title": done.title, "tables": tables, "notes": done.notes}
            continue
        terminal.say(done.title, style="bold")
        for table in done.tables:
            terminal.show_table(table)
        terminal.bullets("Misprints and our assumptions", done.notes)
        terminal.say()
    if as_json:
        terminal.print_json(document)
