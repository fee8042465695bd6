"""One machine of a station, as a process, with its breakdowns and the crew that mends them."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import simpy

from des_models import checks
from des_models.blocks.shop import Shop, checked_shop
from des_models.blocks.timer import CLOCKS, WORK, Timer
from des_models.line import STATES

if TYPE_CHECKING:
    from des_models.blocks.station import Station

WORKING, STARVED, BLOCKED, DOWN = range(len(STATES))

Steps = Generator[simpy.Event, Any, None]


class RepairCrew(simpy.Resource):
    """People who mend machines in the order they failed. Your processes can request them too."""

    def __init__(self, shop: Shop, size: int) -> None:
        self.shop = checked_shop(shop)
        super().__init__(shop.env, checks.whole("the size of a repair crew", size, 1))
        self._reset()
        shop._resets.append(self._reset)

    def _reset(self) -> None:
        self._area, self._since = 0.0, self.shop.env.now

    def _account(self) -> None:
        self._area += self.count * (self.shop.env.now - self._since)
        self._since = self.shop.env.now

    @property
    def utilisation(self) -> float:
        self._account()
        return self._area / (self.capacity * self.shop.elapsed)

    def _do_put(self, event: Any) -> None:
        self._account()
        super()._do_put(event)

    def _do_get(self, event: Any) -> None:
        self._account()
        super()._do_get(event)


@dataclass(frozen=True)
class Breakdowns:
    uptime: Callable[[], float]
    repair: Callable[[], float]
    by_clock: bool
    crew: RepairCrew | None


class Machine:
    def __init__(self, station: "Station", breakdowns: Breakdowns | None) -> None:
        self.station = station
        self.env = station.shop.env
        self.activity, self.down = STARVED, False
        self.handover: simpy.Event | None = None
        self._since: float
        self.reset()

        number = next(station.shop._numbers)
        self._turn = WORK + number
        self._breakdowns = breakdowns
        # The work left until a failure in operation, and the time of the next one by the clock.
        self._life = self._fail_at = math.inf
        if breakdowns is not None and breakdowns.by_clock:
            self._fail_at = self.env.now + (uptime := breakdowns.uptime())
            self._repaired = self.env.event()
            self.env.process(self._fail_by_clock(breakdowns, uptime, CLOCKS + number))
        elif breakdowns is not None:
            self._life = breakdowns.uptime()
        self.env.process(self._run())

    def _run(self) -> Steps:
        station, env = self.station, self.env
        if (outlet := station._outlet) is None:
            raise ValueError(f"station {station.name!r} has no outlet; give it one with send_to")
        while True:
            part = yield station._intake._get()
            self.enter(WORKING)
            station.shop._busy += 1
            work = station._cycle_time()
            if self._breakdowns is not None:
                work = yield from self._outlast_failures(self._breakdowns, work)
            yield Timer(env, work, self._turn)
            station.shop._work_ended()
            self.enter(BLOCKED)
            self.handover = outlet._put(part)
            yield self.handover
            self.enter(STARVED)
            station.count += 1
            if station.departures is not None:
                station.departures.append(env.now)

    def _outlast_failures(
        self, breakdowns: Breakdowns, work: float
    ) -> Generator[simpy.Event, Any, float]:
        """Work through every failure that strikes this part, and return the work then left."""
        env = self.env
        while env.now + work > self._fail_at:
            if self._fail_at > env.now:
                work -= self._fail_at - env.now
            yield self._repaired
        while self._life < work:
            work -= self._life
            yield Timer(env, self._life, self._turn)
            yield from self._get_repaired(breakdowns, self._turn)
            self._life = breakdowns.uptime()
        self._life -= work
        return work

    def _fail_by_clock(self, breakdowns: Breakdowns, uptime: float, turn: int) -> Steps:
        while True:
            yield Timer(self.env, uptime, turn, self._is_unneeded)
            yield from self._get_repaired(breakdowns, turn)
            uptime = breakdowns.uptime()
            self._fail_at = self.env.now + uptime
            self._repaired.succeed()
            self._repaired = self.env.event()

    def _get_repaired(self, breakdowns: Breakdowns, turn: int) -> Steps:
        self.enter(self.activity)
        self.down = True
        if breakdowns.crew is None:
            yield Timer(self.env, breakdowns.repair(), turn, self._is_unneeded)
        else:
            with breakdowns.crew.request() as request:
                yield request
                yield Timer(self.env, breakdowns.repair(), turn, self._is_unneeded)
        self.enter(self.activity)
        self.down = False

    def _is_unneeded(self) -> bool:
        """Whether nobody waits for this machine's next failure or repair."""
        crew = self._breakdowns and self._breakdowns.crew
        return self.activity != WORKING and not (self.down and crew and crew.queue)

    def enter(self, activity: int) -> None:
        """Book the time since the last change, and take up `activity`."""
        now = self.env.now
        self.spent[DOWN if self.down else self.activity] += now - self._since
        self.activity, self._since = activity, now

    def reset(self) -> None:
        self.spent = [0.0] * len(STATES)
        self._since = self.env.now
