"""The fast twin of any line: an event-driven kernel."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from des_models.distributions import Distribution
from des_models.line import OUTPUTS, Line
from des_models.line_backend import LineBackend
from des_models.run_length import RunLength
from des_models.sampler import Sampler
from des_models.streams import UNIT_UNIFORM, sampler_for
from fastpath._events import Simulation


class Samplers(NamedTuple):
    """What the kernel draws from: each station's processing, up and repair times, and the rest."""

    stations: list[tuple[Sampler | None, ...]]
    arrivals: Sampler | None
    uniform: Sampler


class EventLine(LineBackend):
    """Runs every layout that a Line can describe, without the GIL."""

    def __init__(self, line: Line, length: RunLength) -> None:
        super().__init__(line, length)
        self._samplers = Samplers(
            [tuple(map(_sampler, (s.processing, s.uptime, s.repair))) for s in line.stations],
            _sampler(line.arrivals),
            sampler_for(UNIT_UNIFORM),
        )

    def __call__(self, designs: Any, seed: int, replications: range) -> NDArray[np.float64]:
        rows = self._checked(designs, seed, replications)
        results = np.empty((len(rows), len(replications), len(OUTPUTS)))
        simulation = self._simulation()
        for design, out in zip(rows, results, strict=True):
            simulation.run(design, seed, replications.start, out)
        return results

    def _add_shares(
        self, design: NDArray[np.int64], seed: int, replications: range, total: NDArray[np.float64]
    ) -> None:
        simulation = self._simulation()
        simulation.observe(np.empty((len(total), 0)))
        for replication in replications:
            simulation.run(design, seed, replication, np.empty((1, len(OUTPUTS))))
            simulation.add_shares(total)

    def _departures(self, design: NDArray[np.int64], seed: int, replication: int) -> list[Any]:
        times = np.empty((len(self.line.stations), self.length.total))
        simulation = self._simulation()
        simulation.observe(times)
        simulation.run(design, seed, replication, np.empty((1, len(OUTPUTS))))
        return [row[:count] for row, count in zip(times, simulation.departed(), strict=True)]

    def _simulation(self) -> Simulation:
        # One for each call, so that threads can share this object.
        return Simulation(self.line, self.length, self._samplers)


def _sampler(distribution: Distribution | None) -> Sampler | None:
    return None if distribution is None else sampler_for(distribution)
