"""The designs of a line that its bounds and the user's limits allow."""

from des_models import checks
from des_models.line import MAX_MACHINES, MAX_SLOTS, Line
from optimizers.spaces import Allocation, Box, Knapsack, Lattice

# Where nothing else limits a buffer, it may grow to this, or to four times its present size.
OPEN_BUFFER = 50


def present_design(line: Line, vary: str) -> tuple[int, ...] | None:
    if vary == "conwip":
        return None if line.conwip is None else (line.conwip,)
    return line.buffers if vary == "buffers" else tuple(s.machines for s in line.stations)


def variable_names(line: Line, vary: str) -> tuple[str, ...]:
    if vary == "conwip":
        return ("CONWIP level",)
    if vary == "machines":
        return tuple(f"machines at {station.name}" for station in line.stations)
    return tuple(f"slots after {line.stations[position].name}" for position in line.buffered)


def bounds(line: Line, vary: str) -> tuple[list[int], list[int]]:
    if vary == "conwip":
        return [1], [sum(station.buffer + station.machines for station in line.stations)]
    if vary == "machines":
        return [1] * len(line.stations), [MAX_MACHINES] * len(line.stations)
    stations = [line.stations[position] for position in line.buffered]
    caps = [MAX_SLOTS if s.max_buffer is None else s.max_buffer for s in stations]
    return [station.min_buffer for station in stations], caps


def present_total(line: Line, vary: str) -> int:
    """Today's total, or the nearest that the bounds allow."""
    lower, upper = bounds(line, vary)
    if vary == "conwip":
        return upper[0]
    return min(max(sum(present_design(line, vary) or ()), sum(lower)), sum(upper))


def sharing(line: Line, vary: str, total: int, *, at_most: bool) -> Lattice:
    """Designs that add up to `total`, or to no more than that."""
    lower, upper = bounds(line, vary)
    total = checks.whole("total", total, 0, MAX_SLOTS)
    columns = ("min_buffer", "max_buffer") if vary == "buffers" else ("least", "most")
    if total < sum(lower):
        raise ValueError(
            f"a total of {total} cannot be met: the {columns[0]} values add up to {sum(lower)}"
        )
    if vary == "conwip":
        return Box(1, total)
    if at_most:
        return Knapsack(lower, upper, [1] * len(lower), total)
    if not lower and total:
        raise ValueError(f"a total of {total} cannot be met: a single station has no buffers")
    if total > sum(upper):
        raise ValueError(
            f"a total of {total} cannot be met: the {columns[1]} values add up to {sum(upper)}"
        )
    return Allocation(total, len(lower), lower, upper)


def affordable(line: Line, spend: float | None) -> Lattice:
    """Buffers that cost at most `spend`; with None, any within their bounds."""
    stations = [line.stations[position] for position in line.buffered]
    lower, upper = bounds(line, "buffers")
    for entry, station in enumerate(stations):
        if station.max_buffer is None and (spend is None or not station.slot_cost):
            upper[entry] = min(max(OPEN_BUFFER, 4 * station.buffer, 4 * lower[entry]), MAX_SLOTS)
    if spend is None:
        return Box(lower, upper)
    return Knapsack(lower, upper, [s.slot_cost for s in stations], checks.number("spend", spend))
