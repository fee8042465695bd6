"""What a design changes in a line, whichever decision was made."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from des_models.bernoulli import BernoulliLine
from des_models.layout import FINISHED, SCRAPPED, Routes
from des_models.line import SECONDS_PER_UNIT, Line, Station
from linetune.files.writing import line_with
from linetune.problems.line_spaces import at_default_cap, bounds
from linetune.reports.wording import counted
from optimizers.result import Result


@dataclass(frozen=True)
class Stage:
    """A station as a reader sees it. `slots` and `machines` are pairs: today's, and proposed."""

    name: str
    facts: tuple[str, ...]
    slots: tuple[int, int] | None
    routes: Routes
    machines: tuple[int, int] = (1, 1)
    assembly: bool = False


def stages(problem: Any, design: Any) -> list[Stage]:
    """The stations of the problem's line; none if it is not about a line."""
    after = line_with(problem, design)
    if after is None:
        return []
    before = problem.system
    if isinstance(after, BernoulliLine):
        slots = [*zip(before.buffers, after.buffers, strict=True), None]
        onward = [*range(1, len(slots)), FINISHED]
        return [
            Stage(name, (f"{100 * chance:.4g}% up",), pair, ((to, 1.0),))
            for name, chance, pair, to in zip(
                after.names, after.reliabilities, slots, onward, strict=True
            )
        ]
    buffered = set(after.buffered)
    return [
        Stage(
            new.name,
            _facts(new, after),
            (old.buffer, new.buffer) if place in buffered else None,
            after.layout.routes[place],
            (old.machines, new.machines),
            new.assembly,
        )
        for place, (old, new) in enumerate(zip(before.stations, after.stations, strict=True))
    ]


def _facts(station: Station, line: Line) -> tuple[str, ...]:
    cycle = duration(station.processing.mean, line.time_unit)
    return (cycle, f"{station.availability:.1%} up") if station.mtbf else (cycle,)


def duration(time: float, unit: str | None) -> str:
    """A time to three or four digits, in a unit that suits its size."""
    if unit is None:
        return f"{time:,.0f}" if time >= 1000 else f"{time:.4g}"
    seconds = time * SECONDS_PER_UNIT[unit]
    fitting = "ms" if seconds < 0.1 else "s"
    for larger in ("min", "h"):
        count = round(seconds / SECONDS_PER_UNIT[larger], 6)
        if count >= 10 or (count >= 2 and count.is_integer()):
            fitting = larger
    return f"{duration(float(f'{seconds / SECONDS_PER_UNIT[fitting]:.3g}'), None)} {fitting}"


def detours(line: list[Stage], place: int, unclear: set[int]) -> list[str]:
    """In words, a station's scrap, rework and branches, and the routes in `unclear`."""
    routes = line[place].routes
    onward = [share for to, share in routes if to > place or to == FINISHED]
    said = []
    for to, share in routes:
        percent = f"{100 * share:.3g}%"
        if to == SCRAPPED:
            said.append(f"{percent} scrap")
        elif to == place:
            said.append(f"{percent} done again")
        elif 0 <= to < place:
            said.append(f"{percent} back to {line[to].name}")
        elif len(onward) > 1:
            percent = f"{100 * share / sum(onward):.3g}%"  # of the good parts, as the file has it
            said.append(
                f"{percent} finished" if to == FINISHED else f"{percent} to {line[to].name}"
            )
        elif to in unclear:
            said.append(f"to {line[to].name}")
    return said


def advice(problem: Any, result: Result) -> str | None:
    """The action, if it is worth taking. A mere move has to earn its trouble."""
    said = action(problem, result.design) if result.feasible else None
    present, asked_for = result.present, result.constraints or "target" in result.details
    if not said or not said.startswith("Move") or present is None or asked_for:
        return said
    better = present.gain.mean * (1 if result.maximize else -1) > present.gain.half_width
    # Staying put is no choice if today's design breaks the bounds or costs too much.
    if better or not problem.space.contains(np.array([present.design]))[0]:
        return said
    return "No arrangement was found that clearly beats today's."


def remarks(problem: Any, design: Any) -> list[str]:
    """What a line's slots cost, and where bounds have shaped the answer."""
    if getattr(problem, "vary", None) != "buffers":
        return []
    said = []
    bounded = zip(problem.system.buffers, *bounds(problem.system, "buffers"), strict=True)
    if not all(least <= slots <= most for slots, least, most in bounded):
        said.append("Today's design is outside min_buffer and max_buffer, so it was no candidate.")
    prices = {problem.system.stations[place].slot_cost for place in problem.system.buffered}
    if prices - {1}:
        cost, today = problem.model.slot_costs([design, problem.system.buffers])
        said.append(f"The slots cost {cost:,.10g} in all; today's cost {today:,.10g}.")
    if capped := at_default_cap(problem.system, problem.space, design):
        names = ", ".join(capped[:5]) + (", …" if capped[5:] else "")
        said.append(
            f"More slots may pay after {names}, where the search stopped at its default cap; "
            "give a max_buffer to go further."
        )
    return said


def action(problem: Any, design: Any) -> str | None:
    """What to do to the line, in a sentence; None if nothing, or if it is not a line."""
    line = stages(problem, design)
    level = getattr(line_with(problem, design), "conwip", None)
    if line and level != getattr(problem.system, "conwip", None):
        return f"Hold the line to {counted(level or 0, 'part')} at a time."
    slots = _moves([stage.slots for stage in line if stage.slots], "buffer slot")
    return slots or _moves([stage.machines for stage in line], "machine")


def _moves(pairs: list[tuple[int, int]], thing: str) -> str | None:
    today, proposed = (sum(pair[side] for pair in pairs) for side in (0, 1))
    moved = min(today, proposed) - sum(map(min, pairs))
    if today == proposed:
        return f"Move {moved:,} of the {counted(today, thing)}." if moved else None
    change = f"{'Add' if proposed > today else 'Remove'} {counted(abs(proposed - today), thing)}"
    return f"{change}{f' and move {moved:,}' if moved else ''}, for {proposed:,} in all."
