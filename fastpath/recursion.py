"""The fast twin of a serial line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from des_models import simd
from des_models.line import OUTPUTS, Line
from des_models.line_backend import LineBackend
from des_models.run_length import RunLength
from fastpath.events import EventLine


class RecursionLine(LineBackend):
    """Runs many buffer designs of one serial line on common random numbers, without the GIL."""

    def __init__(self, line: Line, length: RunLength) -> None:
        super().__init__(line, length)
        if not line.is_serial:
            raise ValueError("the recursion runs serial lines of single machines only")
        self._kernel = simd.load("fastpath._recursion_lanes").Recursion(line, length)

    def __call__(
        self, designs: Any, seed: int, replications: range, scales: Any = None
    ) -> NDArray[np.float64]:
        """`scales`, designs × stations, multiplies the processing times of a reliable line."""
        buffers = self._checked(designs, seed, replications)
        if scales is not None:
            scales = np.ascontiguousarray(scales, dtype=float)
            if scales.shape != (len(buffers), len(self.line.stations)) or not (scales > 0).all():
                raise ValueError("scales needs a positive number for each design and station")
            if any(station.mtbf is not None for station in self.line.stations):
                raise ValueError("scales apply to reliable lines only")
        out = self._run(buffers, scales, seed, replications, None)
        if not np.isfinite(out).all():
            raise ValueError("no time has passed since the warm-up; measure more parts")
        return out

    def _departures(self, design: NDArray[np.int64], seed: int, replication: int) -> list[Any]:
        times = np.empty((len(self.line.stations), self.length.total))
        self._run(design[None], None, seed, range(replication, replication + 1), times)
        return list(times)

    def _add_shares(
        self, design: NDArray[np.int64], seed: int, replications: range, total: NDArray[np.float64]
    ) -> None:
        # The recursion knows when parts leave, but not where the repairs lie between.
        EventLine(self.line, self.length)._add_shares(design, seed, replications, total)

    def _run(
        self, buffers: NDArray[np.int64], scales: Any, seed: int, replications: range, trace: Any
    ) -> NDArray[np.float64]:
        out = np.empty((len(buffers), len(replications), len(OUTPUTS)))
        at = [0 if array is None else array.ctypes.data for array in (buffers, scales, out, trace)]
        self._kernel.run(len(buffers), at[0], at[1], seed, replications, at[2], at[3])
        return out
