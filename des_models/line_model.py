"""The reference model of a line, built from the blocks. Its twins must match it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from des_models import blocks
from des_models.blocks.flow import Inlet, Outlet
from des_models.deadlock import Deadlock
from des_models.distributions import Distribution
from des_models.layout import FINISHED, SCRAPPED
from des_models.line import (
    ARRIVALS_SOURCE,
    OUTPUTS,
    PROCESSING,
    REPAIR,
    ROUTING,
    UPTIME,
    Line,
    source,
)
from des_models.line_backend import LineBackend
from des_models.streams import Streams

_PURPOSES = {"cycle_time": PROCESSING, "mtbf": UPTIME, "mttr": REPAIR, "routing": ROUTING}


class SimpyLine(LineBackend):
    """Any line, in SimPy. A design is the slots after each station in `line.buffered`."""

    def __call__(self, designs: Any, seed: int, replications: range) -> NDArray[np.float64]:
        rows = self._checked(designs, seed, replications).tolist()
        results = np.empty((len(rows), len(replications), len(OUTPUTS)))
        for row, design in enumerate(rows):
            for column, replication in enumerate(replications):
                shop = self._run(design, seed, replication)
                results[row, column] = shop.finished.throughput, shop.wip, shop.finished.lead_time
        return results

    def _add_shares(
        self, design: NDArray[np.int64], seed: int, replications: range, total: NDArray[np.float64]
    ) -> None:
        for replication in replications:
            shop = self._run(design.tolist(), seed, replication)
            total += [list(station.shares.values()) for station in shop.stations]

    def _departures(self, design: NDArray[np.int64], seed: int, replication: int) -> list[Any]:
        shop = self._run(design.tolist(), seed, replication, record=True)
        return [station.departures for station in shop.stations]

    def _run(self, design: list[int], seed: int, replication: int, record: bool = False) -> "_Shop":
        shop = _Shop(self.line, design, Streams(int(seed), replication))
        for station in shop.stations:
            station.departures = [] if record else None
        try:
            shop.run(shop.finished, self.length.parts, self.length.warmup)
        except Deadlock as deadlock:
            raise deadlock.of_run(design, seed, replication) from None
        return shop


class _Shop(blocks.Shop):
    """A line as blocks. These are named by position, which numbers their random sources."""

    def __init__(self, line: Line, design: Sequence[int], streams: Streams) -> None:
        super().__init__(simpy.Environment(), streams)
        self.line = line
        self.finished = blocks.Sink(self)
        crew = None if line.repair_crew is None else blocks.RepairCrew(self, line.repair_crew)
        self.lanes: dict[tuple[int, int], blocks.Buffer] = {}
        for place, slots in zip(line.buffered, design, strict=True):
            first, *others = sorted({to for to, _ in line.layout.routes[place] if to > place})
            buffer = self.lanes[place, first] = blocks.Buffer(self, slots)
            self.lanes |= {(place, to): buffer.lane() for to in others}
        for place, described in enumerate(line.stations):
            station = blocks.Station(
                self,
                str(place),
                described.processing,
                self._inlet(place),
                machines=described.machines,
                mtbf=described.uptime,
                mttr=described.repair,
                failures=line.failures,
                crew=crew,
            )
            station.name = described.name
            station.send_to(self._outlet(place))

    def _inlet(self, place: int) -> Inlet | list[blocks.Buffer]:
        line = self.line
        lanes = [self.lanes[feeder, place] for feeder in line.layout.feeders[place]]
        if lanes:
            return blocks.Assembly(self, *lanes) if line.stations[place].assembly else lanes
        conwip = None if line.conwip is None else blocks.Conwip(self, line.conwip)
        return blocks.Source(self, f"{place} source", arrivals=line.arrivals, conwip=conwip)

    def _outlet(self, place: int) -> Outlet:
        def towards(to: int) -> Outlet:
            if to in (FINISHED, SCRAPPED):
                return self.finished if to == FINISHED else self.stations[place].scrapped
            return self.lanes[place, to] if to > place else self.stations[to].returns

        shares = [(towards(to), share) for to, share in self.line.layout.routes[place]]
        return shares[0][0] if len(shares) == 1 else blocks.Split(self, f"{place} split", shares)

    def _draws(
        self, block: str, purpose: str, machine: int, distribution: Distribution
    ) -> Callable[[], float]:
        if purpose == "arrivals":  # one source, so that an arrival brings a part to every entry
            return self.streams.draws(ARRIVALS_SOURCE, distribution)
        place = int(block.split()[0])
        return self.streams.draws(source(place, _PURPOSES[purpose], machine), distribution)
