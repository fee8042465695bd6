"""The description of a production line."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

from des_models import checks
from des_models.distributions import Distribution, as_distribution
from des_models.layout import FINISHED, Layout, checked_next

MAX_STATIONS = 2_000
MAX_SLOTS = 100_000
MAX_MACHINES = 1_000
MAX_TOTAL_MACHINES = 100_000
MAX_TOTAL_SLOTS = 5_000_000
MAX_CONWIP = 1_000_000
MAX_FAILURES_PER_PART = 100_000
FAILURE_MODES = ("operation", "time")
SECONDS_PER_UNIT = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}

# What every backend measures in one replication of a line, and at each station.
OUTPUTS = ("throughput", "wip", "lead_time")
STATES = ("working", "starved", "blocked", "down")

# A station's random sources are numbered from SOURCES_PER_STATION times its position.
PROCESSING, UPTIME, REPAIR, ROUTING = range(4)
SOURCES_PER_STATION = 4 * MAX_MACHINES
ARRIVALS_SOURCE = MAX_STATIONS * SOURCES_PER_STATION


def source(station: int, purpose: int, machine: int = 0) -> int:
    """The number of one of a station's random sources."""
    return station * SOURCES_PER_STATION + 4 * machine + purpose


@dataclass(frozen=True)
class Station:
    """One step of a line, with the buffer after it.

    A bare `cycle_time` is constant; a bare `mtbf` or `mttr` is the mean of an exponential.
    `buffer` does not count the machine. `min_buffer`, `max_buffer` and `slot_cost` bound and
    price it for an optimiser.

    A finished part is scrapped with probability `scrap`, sent to `rework_to` (by default this
    station) with probability `rework`, and otherwise goes to `next`: a station's name or "exit",
    or names with their shares, or by default the following station. An `assembly` takes one part
    from each station that feeds it. docs/layouts.md has the rules.
    """

    name: str
    cycle_time: Distribution | float
    _: KW_ONLY
    mtbf: Distribution | float | None = None
    mttr: Distribution | float | None = None
    buffer: int = 0
    min_buffer: int = 0
    max_buffer: int | None = None
    slot_cost: float = 1.0
    machines: int = 1
    scrap: float = 0.0
    rework: float = 0.0
    rework_to: str | None = None
    next: str | Mapping[str, float] | Sequence[tuple[str, float]] | None = None
    assembly: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise ValueError(f"a station needs a name, not {self.name!r}")
        try:
            self.__dict__.update(self._checked())
        except ValueError as error:
            raise ValueError(f"station {self.name!r}: {error}") from None

    def _checked(self) -> dict[str, Any]:
        if (self.mtbf is None) != (self.mttr is None):
            given, missing = ("mtbf", "mttr") if self.mttr is None else ("mttr", "mtbf")
            raise ValueError(f"{given} is given without {missing}; give both or neither")
        least = checks.whole("min_buffer", self.min_buffer, 0, MAX_SLOTS)
        fields = {
            "cycle_time": self.processing,
            "mtbf": self.uptime,
            "mttr": self.repair,
            "buffer": checks.whole("buffer", self.buffer, 0, MAX_SLOTS),
            "min_buffer": least,
            "slot_cost": checks.number("slot_cost", self.slot_cost),
            "machines": checks.whole("machines", self.machines, 1, MAX_MACHINES),
            "scrap": checks.number("scrap", self.scrap, 0, 0.999),
            "rework": checks.number("rework", self.rework, 0, 0.999),
            "next": checked_next(self.next),
        }
        if self.scrap + self.rework >= 1:
            raise ValueError("scrap and rework leave no good parts; they must sum to less than 1")
        if self.rework_to is not None and not (isinstance(self.rework_to, str) and self.rework_to):
            raise ValueError(f"rework_to must be a station's name, not {self.rework_to!r}")
        if self.rework_to is not None and not self.rework:
            raise ValueError("rework_to is given without rework, the share of parts that go there")
        if not isinstance(self.assembly, bool):
            raise ValueError(f"assembly must be true or false, not {self.assembly!r}")
        if self.max_buffer is not None:
            fields["max_buffer"] = checks.whole("max_buffer", self.max_buffer, least, MAX_SLOTS)
        return fields

    @property
    def processing(self) -> Distribution:
        return as_distribution("cycle_time", self.cycle_time, "constant")

    @property
    def uptime(self) -> Distribution | None:
        return None if self.mtbf is None else as_distribution("mtbf", self.mtbf, "exponential")

    @property
    def repair(self) -> Distribution | None:
        return None if self.mttr is None else as_distribution("mttr", self.mttr, "exponential")

    @property
    def availability(self) -> float:
        if self.uptime is None or self.repair is None:
            return 1.0
        return self.uptime.expectation / (self.uptime.expectation + self.repair.expectation)

    @property
    def capacity(self) -> float:
        """Operations per unit of time if never starved or blocked."""
        return self.machines * self.availability / self.processing.expectation


@dataclass(frozen=True)
class Line:
    """Stations in flow order, with blocking after service.

    Machines fail while they work (`failures="operation"`) or by the clock (`"time"`), and resume
    the part after repair. Raw material is always at hand, unless `arrivals` gives the time
    between parts (a bare number is the mean of an exponential). `conwip` caps the parts in the
    line from each entry station, and `repair_crew` the repairs under way.
    `time_unit` is the unit of all times, if known. `assumptions` lists what a reader filled in.
    """

    stations: Sequence[Station]
    _: KW_ONLY
    name: str = field(default="line", compare=False)
    failures: str = "operation"
    time_unit: str | None = None
    arrivals: Distribution | None = None
    conwip: int | None = None
    repair_crew: int | None = None
    assumptions: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.stations, Iterable):
            raise ValueError(f"a line needs a list of stations, not {self.stations!r}")
        object.__setattr__(self, "stations", tuple(self.stations))
        checks.whole("the number of stations", len(self.stations), 1, MAX_STATIONS)
        for station in self.stations:
            if not isinstance(station, Station):
                raise ValueError(f"a line is made of Station objects, not {station!r}")
        name, uses = Counter(station.name for station in self.stations).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"{uses} stations are called {name!r}; give each its own name")
        machines = sum(station.machines for station in self.stations)
        checks.whole("the total of machines", machines, 1, MAX_TOTAL_MACHINES)
        checks.known("failure mode", self.failures, FAILURE_MODES)
        if self.time_unit is not None:
            checks.known("time unit", self.time_unit, SECONDS_PER_UNIT)
        if self.arrivals is not None:
            self.__dict__["arrivals"] = as_distribution("arrivals", self.arrivals, "exponential")
        for cap, most in (("conwip", MAX_CONWIP), ("repair_crew", MAX_TOTAL_MACHINES)):
            if getattr(self, cap) is not None:
                self.__dict__[cap] = checks.whole(cap, getattr(self, cap), 1, most)
        self._check_failure_rates()
        _ = self.layout  # building it checks the routes

    def _check_failure_rates(self) -> None:
        """Refuse failures so frequent that a run would seem to hang."""
        paces = [s.processing.expectation / s.availability for s in self.stations]
        slowest = max(*paces, self.arrivals.expectation if self.arrivals else 0.0)
        for station, pace in zip(self.stations, paces, strict=True):
            if station.uptime is None or station.repair is None:
                continue
            cycle = station.uptime.expectation + station.repair.expectation
            if (slowest if self.failures == "time" else pace) > MAX_FAILURES_PER_PART * cycle:
                raise ValueError(
                    f"station {station.name!r} would fail more than {MAX_FAILURES_PER_PART:,} "
                    "times for each part; check that all times are in the same unit"
                )

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.stations)

    @cached_property
    def is_serial(self) -> bool:
        """Whether single machines pass every part straight on, so the recursion applies."""
        if (self.arrivals, self.conwip, self.repair_crew) != (None, None, None):
            return False
        straight = tuple(((to, 1.0),) for to in (*range(1, len(self.stations)), FINISHED))
        return self.layout.routes == straight and all(s.machines == 1 for s in self.stations)

    @cached_property
    def buffered(self) -> tuple[int, ...]:
        """Positions of the stations that feed a later one, so have a buffer: a design's entries."""
        return tuple(sorted({feeder for feeders in self.layout.feeders for feeder in feeders}))

    @property
    def buffers(self) -> tuple[int, ...]:
        return tuple(self.stations[position].buffer for position in self.buffered)

    def with_buffers(self, buffers: Iterable[int]) -> "Line":
        sizes = list(buffers)
        if len(sizes) != len(self.buffered):
            raise ValueError(f"this line has {len(self.buffered)} buffers, not {len(sizes)}")
        stations = list(self.stations)
        for position, size in zip(self.buffered, sizes, strict=True):
            stations[position] = replace(stations[position], buffer=size)
        return replace(self, stations=stations)
