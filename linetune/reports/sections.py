"""What the report says, as plain text and numbers for its template."""

import datetime
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import linetune
from des_models.distributions import Distribution
from des_models.line import STATES, Line
from linetune.files.writing import named_values
from linetune.reports import changes, plots, wording
from linetune.reports.drawing import draw_line
from linetune.reports.figures import STATE_COLOURS, inline_svg
from optimizers.intervals import Estimate
from optimizers.problem import Problem, Table
from optimizers.result import Result

_LONGEST_HEADLINE = 70
_MOST_DIFFERENCES = 6


class Grid(NamedTuple):
    """A table of text. `numeric` says which columns are set to the right."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]


def contents(result: Result, problem: Problem) -> dict[str, Any]:
    stages = changes.stages(problem, result.design)
    # A model that has just failed is not run again.
    tables = [] if result.stopped == "error" else problem.explain(result.design, seed=result.seed)
    shares = next(
        (t for t in tables if t.key == "stations" and set(STATES) <= set(t.columns)), None
    )
    return {
        "result": result,
        "headline": _headline(result, problem),
        "tiles": _tiles(result),
        "sentences": [wording.headline(result) + ".", *wording.recommendation(result)],
        "drawing": stages and inline_svg(draw_line(stages)),
        "design": _design(result, problem),
        "shares": shares and _shares(shares),
        "colours": STATE_COLOURS,
        "tables": [_grid(t) for t in tables if t is not shares and t.key != "variables"],
        "outputs": _outputs(result),
        "assurance": wording.assurance(result),
        "search": wording.search_summary(result),
        "progress": result.history and inline_svg(plots.progress(result)),
        "alternatives": _alternatives(result),
        "data": _data(getattr(problem, "system", None)),
        "run": _run(result),
        "date": datetime.date.today().isoformat(),
        "version": linetune.__version__,
    }


def _headline(result: Result, problem: Problem) -> str:
    present = result.present
    if not result.feasible:
        return "No design was found that meets the limits."
    if result.stopped in ("interrupt", "error"):
        return "The search was cut short. This is its best design so far."
    if present is not None and present.design == result.design:
        return "Keep today's design."
    if action := changes.action(problem, result.design):
        return action
    headline = wording.headline(result)
    return headline if len(headline) <= _LONGEST_HEADLINE else "Use the design in the table below."


def _tiles(result: Result) -> list[dict[str, str]]:
    """The few figures that a reader in a hurry takes away."""
    unit = result.units.get(result.objective, "")
    name = wording.label(result.objective).capitalize()

    def tile(title: str, value: Estimate, tone: str, signed: bool = False) -> dict[str, str]:
        mean, sign, margin = wording.interval(value, signed=signed).partition(" ± ")
        return {"title": title, "value": mean, "detail": f"{sign}{margin} {unit}", "tone": tone}

    proposed = Estimate(result.estimate, result.half_width)
    if result.present is None or result.present.design == result.design:
        return [tile(name, proposed, "proposed")]
    today, gain = result.present.estimate, result.present.gain
    tone = "good" if (gain.mean > 0) == result.maximize else "bad"
    change = tile("Change", gain, tone if abs(gain.mean) > gain.half_width else "", signed=True)
    if today.mean:
        change["detail"] = wording.interval(gain, unit, signed=True)
        change["value"] = f"{gain.mean / abs(today.mean):+z.1%}"
    return [tile(f"{name} today", today, ""), tile("Proposed", proposed, "proposed"), change]


def _design(result: Result, problem: Problem) -> dict[str, Any]:
    """Each variable's proposed value, beside today's if there is one."""
    proposed = named_values(result.variables, result.design)
    today = {} if problem.present is None else named_values(result.variables, problem.present)
    sizes = [v for v in (*proposed.values(), *today.values()) if _is_number(v)]
    scale = max(sizes) if len(proposed) > 1 and sizes and min(sizes) >= 0 else 0
    rows = []
    for name, value in proposed.items():
        old = today.get(name)
        comparable = _is_number(value) and _is_number(old) and value != old
        rows.append(
            {
                "name": name,
                "today": _text(old),
                "proposed": _text(value),
                "change": f"{value - old:+,g}".replace("-", "−") if comparable else "",
                "bars": [v / scale if scale and _is_number(v) else None for v in (old, value)],
            }
        )
    return {"rows": rows, "compared": bool(today)}


def _shares(table: Table) -> list[tuple[str, dict[str, float]]]:
    return [
        (str(row[0]), {state: max(0.0, row[table.columns.index(state)]) for state in STATES})
        for row in table.rows
    ]


def _grid(table: Table) -> Grid:
    formats = [*table.formats, *[""] * len(table.columns)]
    rows = [list(map(_text, row, formats)) for row in table.rows]
    numeric = [any(_is_number(row[i]) for row in table.rows) for i in range(len(table.columns))]
    return Grid(table.title, table.columns, rows, numeric)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _text(value: Any, spec: str = "") -> str:
    if isinstance(value, Estimate):
        return wording.interval(value)
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if _is_number(value):
        return format(value, spec or (",.6g" if isinstance(value, float) else ","))
    return str(value)


def _outputs(result: Result) -> Grid | None:
    rows = [
        (wording.label(name).capitalize(), wording.interval(value), result.units.get(name, ""))
        for name, value in result.outputs.items()
    ]
    columns = ("measure", "mean and 95% interval", "unit" if result.units else "")
    return Grid("What to expect", columns, rows, (False, True, False)) if len(rows) > 1 else None


def _alternatives(result: Result) -> Grid | None:
    chosen = named_values(result.variables, result.design)
    rows = []
    for rival in result.alternatives:
        values = named_values(result.variables, rival.design)
        differences = [f"{name}: {v}" for name, v in values.items() if v != chosen.get(name)]
        if len(differences) > _MOST_DIFFERENCES or not result.variables:
            differences = [wording.design_text(rival.design)]
        behind = Estimate(-rival.gain.mean, rival.gain.half_width)
        figures = wording.interval(rival.estimate), wording.interval(behind, signed=True)
        rows.append(("; ".join(differences), *figures))
    columns = (
        "the proposal, but with" if result.variables else "design",
        wording.label(result.objective),
        "against the proposal",
    )
    return Grid("Designs nearly as good", columns, rows, (False, True, True)) if rows else None


def _data(line: Any) -> Grid | None:
    """The stations as they were read, so that a reader can check them."""
    if not isinstance(line, Line):
        return None

    def described(law: Distribution | None) -> str:
        return changes.duration(law.mean, line.time_unit) if law else "–"

    columns = ["station", "cycle time", "distribution", "CV", "MTBF", "MTTR", "availability"]
    rows = [
        (
            station.name,
            described(station.processing),
            station.processing.kind,
            f"{station.processing.cv:.2f}",
            described(station.uptime),
            described(station.repair),
            f"{station.availability:.1%}",
        )
        for station in line.stations
    ]
    return Grid("The stations", columns, rows, (False, True, False, True, True, True, True))


def _run(result: Result) -> dict[str, str]:
    options = ", ".join(f"{key} = {v}" for key, v in result.options.items() if v is not None)
    return {
        "Optimiser": f"{result.optimizer} ({options})" if options else result.optimizer,
        "Backend": result.backend,
        "Seed": str(result.seed),
        "Budget": "none" if result.budget is None else f"{result.budget:,} replications",
        "Time taken": f"{result.seconds:,.1f} s",
        "Version": f"linetune {linetune.__version__}",
    }
