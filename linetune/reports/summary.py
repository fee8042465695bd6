"""The tables that the terminal shows for a design or a result."""

from typing import Any

from des_models.line import Line
from linetune.reports.wording import interval, label
from optimizers.intervals import Estimate
from optimizers.problem import Problem, Table
from optimizers.result import Result

_MOST_OUTPUTS = 12


def result_tables(result: Result, problem: Problem, explained: list[Table]) -> list[Table]:
    tables = design_tables(problem, result.design, result.outputs, explained)
    if result.alternatives:
        rows = tuple(
            (rival.design, Estimate(-rival.gain.mean, rival.gain.half_width))
            for rival in result.alternatives
        )
        columns = ("design", f"{label(result.objective)} against the best")
        tables.append(Table("alternatives", "About as good", columns, rows, ("", "+")))
    return tables


def design_tables(
    problem: Problem, design: Any, outputs: dict[str, Estimate], explained: list[Table]
) -> list[Table]:
    """The problem's own tables, with a line's design set beside its stations; then the outputs."""
    tables = list(explained)
    if isinstance(getattr(problem, "system", None), Line):
        tables = [_stations(problem, design, explained[0] if explained else None)]
    # Such as "fill rate of Lamp", where a table has a column of fill rates.
    shown = tuple(f"{column} of " for table in tables for column in table.columns)
    others = [
        (label(name), interval(value, problem.units.get(name, "")))
        for name, value in outputs.items()
        if name != problem.objective and not name.startswith(shown)
    ]
    if 0 < len(others) <= _MOST_OUTPUTS:
        tables.append(Table("outputs", "Also measured", ("output", "mean"), tuple(others)))
    return tables


def _stations(problem: Any, design: Any, shares: Table | None) -> Table:
    field = "machines" if problem.vary == "machines" else "buffer"
    heading = "machines" if field == "machines" else "slots after"
    lines = {heading: problem.system_with(design)}
    if lines[heading].stations != problem.system.stations:
        lines["today"] = problem.system
    buffered = set(problem.system.buffered)
    rows = tuple(
        (
            station.name,
            *(
                getattr(line.stations[place], field)
                if field == "machines" or place in buffered
                else None
                for line in lines.values()
            ),
            *(shares.rows[place][1:] if shares else ()),
        )
        for place, station in enumerate(problem.system.stations)
    )
    columns = ("station", *lines, *(shares.columns[1:] if shares else ()))
    formats = ("", *[""] * len(lines), *(shares.formats[1:] if shares else ()))
    return Table("stations", "Stations", columns, rows, formats)
