"""A station: machines in parallel between an inlet and an outlet."""

import math
from collections.abc import Sequence, Set
from typing import Any

from des_models import checks
from des_models.blocks.buffer import Buffer, Put
from des_models.blocks.flow import Inlet, Outlet, checked_outlet
from des_models.blocks.machine import STARVED, Breakdowns, Machine, RepairCrew
from des_models.blocks.routing import Sink, Split
from des_models.blocks.shop import Shop, Time, checked_shop
from des_models.line import FAILURE_MODES, MAX_MACHINES, STATES


class Station:
    """Each machine gets a part, works on it, and is blocked until the outlet accepts it.

    A time is a Distribution, a function of no arguments, or a number: a constant `cycle_time`, or
    the mean of an exponential `mtbf` or `mttr`. Machines fail while working, or by the clock with
    `failures="time"`, and resume the part. From a list of inlets, the part that has waited longest
    is taken. A share `scrap` goes to the sink `scrapped`, and a share `rework` to the `returns` of
    `rework_to` (by default this station): an unlimited buffer that is served before the inlet.

    `count` is the parts handed on. Set `departures` to a list to have their times recorded.
    """

    def __init__(
        self,
        shop: Shop,
        name: str,
        cycle_time: Time,
        inlet: Inlet | Sequence[Inlet],
        outlet: Outlet | None = None,
        *,
        machines: int = 1,
        mtbf: Time | None = None,
        mttr: Time | None = None,
        failures: str = "operation",
        crew: RepairCrew | None = None,
        scrap: float = 0.0,
        rework: float = 0.0,
        rework_to: "Station | None" = None,
    ) -> None:
        self.shop = checked_shop(shop)
        self.name = shop._claim(name)
        self.returns = Buffer(shop, math.inf)
        self.scrapped = Sink(shop)
        self.count = 0
        self.departures: list[float] | None = None
        self._cycle_time = shop._times(name, "cycle_time", cycle_time, "constant")
        self._outlet: Outlet | None = None
        try:
            inlets = inlet if isinstance(inlet, Sequence) and inlet else [inlet]
            self._intake = _Intake(shop, self.returns, *inlets)
            self._rejects = self._checked_rejects(
                scrap, rework, self if rework_to is None else rework_to
            )
            self._machines = [
                Machine(self, self._breakdowns(number, mtbf, mttr, failures, crew))
                for number in range(checks.whole("machines", machines, 1, MAX_MACHINES))
            ]
        except ValueError as error:
            raise ValueError(f"station {name!r}: {error}") from None
        self._intake._connect_taker(self)
        self.returns._connect_giver(self)  # or it would count as fed from outside
        shop.stations.append(self)
        shop._resets.append(self._reset)
        if outlet is not None:
            self.send_to(outlet)

    def send_to(self, outlet: Outlet) -> None:
        """Give the station its outlet, if that could not be built before the station."""
        if self._outlet is not None:
            raise ValueError(f"station {self.name!r} has an outlet already")
        self._outlet = checked_outlet(self.shop, self.name, outlet)
        if self._rejects:
            good = (outlet, 1 - sum(share for _, share in self._rejects))
            self._outlet = Split(self.shop, f"{self.name}/inspection", [*self._rejects, good])
        self._outlet._connect_giver(self)

    @property
    def shares(self) -> dict[str, float]:
        """The share of time that the machines spend working, starved, blocked and down."""
        for machine in self._machines:
            machine.enter(machine.activity)
        time = len(self._machines) * self.shop.elapsed
        return {
            state: sum(machine.spent[index] for machine in self._machines) / time
            for index, state in enumerate(STATES)
        }

    def _checked_rejects(
        self, scrap: float, rework: float, rework_to: "Station"
    ) -> list[tuple[Outlet, float]]:
        if checks.number("scrap", scrap, 0, 1) + checks.number("rework", rework, 0, 1) >= 1:
            raise ValueError("scrap and rework leave no good parts; they must sum to less than 1")
        if not isinstance(rework_to, Station):
            raise ValueError(f"rework_to must be a Station block, not {rework_to!r}")
        return [(self.scrapped, scrap), (rework_to.returns, rework)] if scrap or rework else []

    def _breakdowns(
        self,
        machine: int,
        mtbf: Time | None,
        mttr: Time | None,
        failures: str,
        crew: RepairCrew | None,
    ) -> Breakdowns | None:
        checks.known("failure mode", failures, FAILURE_MODES)
        if crew is not None and not isinstance(crew, RepairCrew):
            raise ValueError(f"crew must be a RepairCrew(shop, size), not {crew!r}")
        if mtbf is None and mttr is None:
            return None
        if mtbf is None or mttr is None:
            raise ValueError("give both mtbf and mttr, or neither")
        return Breakdowns(
            uptime=self.shop._times(self.name, "mtbf", mtbf, "exponential", machine),
            repair=self.shop._times(self.name, "mttr", mttr, "exponential", machine),
            by_clock=failures == "time",
            crew=crew,
        )

    def _reset(self) -> None:
        self.count = 0
        for machine in self._machines:
            machine.reset()

    @property
    def _blocked(self) -> list[Buffer]:
        """The buffer that each blocked machine waits on."""
        offers = (machine.handover for machine in self._machines)
        return [offer.buffer for offer in offers if isinstance(offer, Put) and not offer.triggered]

    @property
    def _lacks_component(self) -> bool:
        idle = any(machine.activity == STARVED for machine in self._machines)
        return idle and self._intake._holds_parts()

    def _may_move(self, stuck: Set["Station"]) -> bool:
        idle, blocked = len(self._intake._requests), self._blocked
        return (
            idle + len(blocked) < len(self._machines)
            or (idle > 0 and self._intake._may_supply(stuck))
            or any(buffer._may_drain(stuck) for buffer in blocked)
        )


class _Intake(Inlet):
    """A station's returns, and after them whichever of its inlets has the earliest part."""

    def __init__(self, shop: Shop, returns: Buffer, *inlets: Inlet) -> None:
        super().__init__(shop, returns, *inlets)
        self._returns, self._inlets = returns, inlets

    def _next_inlet(self) -> Inlet | None:
        if self._returns._offers:
            return self._returns
        first = None
        for inlet in self._inlets:
            if inlet._ready() and (first is None or inlet._ticket() < first._ticket()):
                first = inlet
        return first

    def _ready(self) -> bool:
        return self._next_inlet() is not None

    def _take(self) -> Any:
        return (self._next_inlet() or self._returns)._take()

    def _ticket(self) -> float:
        return (self._next_inlet() or self._returns)._ticket()

    def _may_supply(self, stuck: Set["Station"]) -> bool:
        return any(inlet._may_supply(stuck) for inlet in self._upstream)
