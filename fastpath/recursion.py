"""The fast twin of a serial line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from des_models import checks, simd
from des_models.line import MAX_SLOTS, OUTPUTS, Line
from des_models.run_length import RunLength
from des_models.streams import check_address

# Each slot keeps a departure time for every lane, up to 128 bytes.
MAX_TOTAL_SLOTS = 5_000_000
MAX_TRACED = 50_000_000


class RecursionLine:
    """Runs many buffer designs of one serial line on common random numbers, without the GIL."""

    outputs = OUTPUTS

    def __init__(self, line: Line, length: RunLength) -> None:
        if not isinstance(line, Line) or not isinstance(length, RunLength):
            raise ValueError("the recursion needs a Line and a RunLength")
        if not line.is_serial:
            raise ValueError("the recursion runs serial lines of single machines only")
        self.line, self.length = line, length
        self._kernel = simd.load("fastpath._recursion_lanes").Recursion(line, length)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.line, self.length)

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
        return self._run(buffers, scales, seed, replications, None)

    def trace(self, design: Any, seed: int, replication: int) -> dict[str, NDArray[np.float64]]:
        only = range(replication, replication + 1)
        buffers = self._checked([design], seed, only)
        stations = self.line.stations
        checks.whole("the departures to trace", len(stations) * self.length.total, 1, MAX_TRACED)
        times = np.empty((len(stations), self.length.total))
        self._run(buffers, None, seed, only, times)
        return {f"departure from {s.name}": row for s, row in zip(stations, times, strict=True)}

    def _checked(self, designs: Any, seed: int, replications: range) -> NDArray[np.int64]:
        check_address(seed, replications)
        buffers = checks.design_rows("buffers", designs, len(self.line.buffered), 0, MAX_SLOTS)
        if buffers.shape[1] * MAX_SLOTS > MAX_TOTAL_SLOTS and len(buffers):
            checks.whole("the total of slots", buffers.sum(axis=1).max(), 0, MAX_TOTAL_SLOTS)
        return buffers

    def _run(
        self, buffers: NDArray[np.int64], scales: Any, seed: int, replications: range, trace: Any
    ) -> NDArray[np.float64]:
        out = np.empty((len(buffers), len(replications), len(OUTPUTS)))
        at = [0 if array is None else array.ctypes.data for array in (buffers, scales, out, trace)]
        self._kernel.run(len(buffers), at[0], at[1], seed, replications, at[2], at[3])
        return out
