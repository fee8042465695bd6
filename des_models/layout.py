"""Where the parts of a line go: its routes, the checks on them, and the flow that they allow."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from des_models import checks

if TYPE_CHECKING:
    from des_models.line import Line, Station

# What `next` calls the end of the line, unless a station has that name.
EXIT = "exit"
# Destinations that are not stations.
FINISHED, SCRAPPED = -1, -2
MAX_VISITS = 10_000

# How far shares may be from summing to one, so that three times 0.333 will do.
_ROUNDING = 0.0011

Routes = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Layout:
    """The routes of a line, by station position.

    `routes` gives each station's destinations with their probabilities: scrap, rework, then
    `next`. `feeders` gives the earlier stations that send it parts; an entry station has none.
    """

    routes: tuple[Routes, ...]
    feeders: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, stations: Sequence["Station"]) -> "Layout":
        positions = {EXIT: FINISHED} | {s.name: place for place, s in enumerate(stations)}
        routes = []
        feeders: list[list[int]] = [[] for _ in stations]
        for place, station in enumerate(stations):
            following = place + 1 if place + 1 < len(stations) else FINISHED
            routes.append(_routes(station, following, positions))
            for later in {to for to, _ in routes[-1] if to > place}:
                feeders[later].append(place)
        layout = cls(tuple(routes), tuple(map(tuple, feeders)))
        layout._check_joins_and_loops(stations)
        layout._check_way_out(stations)
        return layout

    @property
    def entries(self) -> tuple[int, ...]:
        return tuple(place for place, feeders in enumerate(self.feeders) if not feeders)

    def _check_joins_and_loops(self, stations: Sequence["Station"]) -> None:
        passed: list[int] = []  # as bits: the stations that every part here has been through
        for place, (station, feeders) in enumerate(zip(stations, self.feeders, strict=True)):
            if station.assembly and len(feeders) < 2:
                raise ValueError(
                    f"station {station.name!r}: an assembly needs two or more earlier stations "
                    f"that name it as their next, and has {len(feeders)}"
                )
            behind = passed[feeders[0]] if feeders else 0
            for feeder in feeders[1:]:
                behind = behind | passed[feeder] if station.assembly else behind & passed[feeder]
            passed.append(behind | 1 << place)
            # Otherwise nothing would hold back the parts that pile up for rework.
            for to, _ in self.routes[place]:
                if 0 <= to < place and not behind >> to & 1:
                    raise ValueError(
                        f"station {station.name!r} sends parts back to {stations[to].name!r}, "
                        "which not all of them came through; choose a station that all its parts "
                        f"pass, or list {stations[to].name!r} after it"
                    )

    def _check_way_out(self, stations: Sequence["Station"]) -> None:
        senders: dict[int, list[int]] = {}
        for place, routes in enumerate(self.routes):
            for to, _ in routes:
                senders.setdefault(to, []).append(place)
        trapped, frontier = set(range(len(stations))), [FINISHED]
        while frontier:
            found = trapped.intersection(senders.get(frontier.pop(), ()))
            trapped -= found
            frontier += found
        if trapped:
            raise ValueError(
                f"station {stations[max(trapped)].name!r}: its parts can never leave the line; "
                f"give it, or a station that they reach, the next station {EXIT!r}"
            )


def checked_next(value: Any) -> str | tuple[tuple[str, float], ...] | None:
    """A station's `next` in its one form: None, a name, or two or more (name, share) pairs."""
    if value is None or isinstance(value, str):
        return value
    pairs = list(value.items()) if isinstance(value, Mapping) else value
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)
        for pair in pairs
    ):
        raise ValueError(f"next must be a station's name, or names with shares, not {value!r}")
    if len(dict(pairs)) < len(pairs):
        raise ValueError("next names a station twice; give each one share")
    shares = checked_shares("next", pairs)
    return shares[0][0] if len(shares) == 1 else shares


def checked_shares(what: str, pairs: Iterable[tuple[Any, Any]]) -> tuple[tuple[Any, float], ...]:
    """The pairs whose share is above zero, if the shares sum to one."""
    shares = [(to, checks.number(f"the share of {to!r}", share, 0, 1)) for to, share in pairs]
    total = math.fsum(share for _, share in shares)
    if abs(total - 1) > _ROUNDING:
        raise ValueError(f"the shares of {what} must sum to 1, not {total:g}")
    return tuple((to, share) for to, share in shares if share)


def _routes(station: "Station", following: int, positions: Mapping[str, int]) -> Routes:
    def position(what: str, name: str) -> int:
        if name not in positions:
            checks.known(f"{what} of station {station.name!r}:", name, positions)
        return positions[name]

    if station.next is None:
        onward = [(following, 1.0)]
    else:
        named = {station.next: 1.0} if isinstance(station.next, str) else dict(station.next)
        onward = [(position("next", name), share) for name, share in named.items()]
    back = position("rework_to", station.rework_to or station.name)
    if back == FINISHED:
        raise ValueError(f"station {station.name!r}: rework_to must name a station, not {EXIT!r}")
    good = (1 - station.scrap - station.rework) / math.fsum(share for _, share in onward)
    routes = [(SCRAPPED, station.scrap), (back, station.rework)]
    routes += [(to, share * good) for to, share in onward]
    return tuple(route for route in routes if route[1])


def check_yield(line: "Line") -> None:
    """Refuse a line that scraps or reworks so much that a run would seem to hang."""
    if all(len(routes) == 1 for routes in line.layout.routes):
        return
    operations, finished = _per_raw_part(line, ())
    # Written so that a yield which underflows to zero is refused too.
    excess = np.nan_to_num(np.abs(operations) - MAX_VISITS * finished, nan=np.inf).max(axis=1)
    if excess.max() > 0:
        raise ValueError(
            f"station {line.stations[int(excess.argmax())].name!r} would work on more than "
            f"{MAX_VISITS:,} parts for each one finished; check the shares of scrap and rework"
        )


def ceiling(line: "Line") -> tuple[float, str]:
    """The good parts per time unit that no buffers can beat, and what sets that limit.

    That is a station's name, or "arrivals". Ever larger buffers approach the ceiling, unless
    `conwip` or `repair_crew` holds the line below it, or parts from several entry stations
    compete at a merge: the ceiling assumes their best mix.
    """
    return _fullest_flow(line)[1:]


def visits(line: "Line") -> tuple[float, ...]:
    """Each station's operations per finished part, rework and parts scrapped later included.

    Where entry stations feed a merge, their mix depends on the buffers; this is at the ceiling.
    """
    operations, throughput, _ = _fullest_flow(line)
    return tuple((operations / throughput).tolist())


def _fullest_flow(line: "Line") -> tuple[NDArray[np.float64], float, str]:
    """The stations' operations per time unit at the ceiling, the ceiling, and its cause."""
    names = [station.name for station in line.stations]
    limits = np.array([station.capacity for station in line.stations])
    if line.is_serial:
        return np.full(len(names), limits.min()), float(limits.min()), names[limits.argmin()]
    check_yield(line)

    # An assembled part counts as its first component; the others must come at the same rate.
    layout = line.layout
    joins = [(to, layout.feeders[to]) for to, s in enumerate(line.stations) if s.assembly]
    absorbed = [(feeder, to) for to, feeders in joins for feeder in feeders[1:]]
    operations, finished = _per_raw_part(line, absorbed)

    def flow(sender: int, to: int) -> NDArray[np.float64]:
        return operations[sender] * sum(p for place, p in layout.routes[sender] if place == to)

    balance = [flow(feeder, to) - flow(layout.feeders[to][0], to) for feeder, to in absorbed]
    load = operations / limits[:, None]
    if line.arrivals is not None:
        load = np.vstack([load, np.eye(len(finished)) * line.arrivals.expectation])
        names += ["arrivals"] * len(finished)
    releases, tightest = _best_releases(finished, load, balance)
    if finished @ releases <= 0:
        raise ValueError(
            "the components cannot come at equal rates to "
            f"{', '.join(repr(names[to]) for to, _ in joins)}, so the line ends in deadlock "
            "whatever its buffers; give each component an entry station of its own"
        )
    return operations @ releases, float(finished @ releases), names[tightest]


def _per_raw_part(
    line: "Line", absorbed: Iterable[tuple[int, int]]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Operations [station, entry] and finished parts [entry] for each raw part at an entry."""
    count = len(line.stations)
    moves = np.zeros((count + 2, count))  # the last two rows are SCRAPPED and FINISHED
    for sender, routes in enumerate(line.layout.routes):
        for to, probability in routes:
            moves[to, sender] += probability
    for sender, to in absorbed:
        moves[to, sender] = 0
    identity = np.eye(count)
    try:
        operations = np.linalg.solve(identity - moves[:count], identity[:, line.layout.entries])
    except np.linalg.LinAlgError:
        raise ValueError("hardly any part leaves the line; check the shares of rework") from None
    return np.asarray(operations, dtype=np.float64), moves[FINISHED] @ operations


def _best_releases(
    finished: NDArray[np.float64], load: NDArray[np.float64], balance: list[NDArray[np.float64]]
) -> tuple[NDArray[np.float64], int]:
    """The rates of raw parts that finish most with no load above 1, and the row that binds."""
    alone = 1 / load.max(axis=0)
    if len(finished) == 1 and not balance:
        return alone, int(load.argmax())
    from scipy.optimize import linprog

    # The solver's tolerances are absolute, so everything is scaled to about 1.
    gain = finished * alone
    equal = np.reshape(balance, (-1, len(alone))) * alone
    equal /= np.maximum(np.abs(equal).max(axis=1, keepdims=True), 1e-6 * alone.min())
    best = linprog(
        -gain / gain.max(), load * alone, np.ones(len(load)), equal, np.zeros(len(equal))
    )
    if not best.success:
        raise ValueError(f"the flow through this line could not be found: {best.message}")
    return best.x * alone, int(best.ineqlin.marginals.argmin())
