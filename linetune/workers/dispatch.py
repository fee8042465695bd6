"""Keeps a pool busy with one request after another, and hands the results back in order."""

import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from linetune.workers.pool import Outcome, Pool, WorkerLost, run_trip
from linetune.workers.trips import Piece, Planner, samples_in, split
from optimizers.problem import ModelError, Problem
from optimizers.types import Floats
from optimizers.work import Chunk

# Trips per worker that may be under way, or done and waiting behind a slower one.
_WINDOW = 8
# Waits are this short so that Ctrl-C is seen whichever thread the signal reached.
_WAIT_SECONDS = 0.1


class Dispatcher:
    """A Runner on a pool. Requests too small to pay for a trip run in the calling thread."""

    def __init__(self, problem: Problem, pool: Pool) -> None:
        self._problem, self._pool = problem, pool
        self._planner = Planner(problem, pool)

    def __call__(self, chunks: Sequence[Chunk]) -> Generator[Floats, None, None]:
        left, start = sum(map(samples_in, chunks)), 0
        while start < len(chunks) and not self._planner.worth_sending(left):
            values, seconds, error = run_trip(self._problem, [chunks[start]])
            if error:
                raise error
            self._planner.observe(samples_in(chunks[start]), seconds)
            left, start = left - samples_in(chunks[start]), start + 1
            yield values[0]
        if start < len(chunks):
            with closing(_Request(self._problem, self._pool, self._planner)) as request:
                yield from _joined(request.results(chunks[start:]))


def _joined(results: Iterator[tuple[Piece, Floats]]) -> Iterator[Floats]:
    parts: list[tuple[Piece, Floats]] = []
    for piece, values in results:
        parts.append((piece, values))
        if not piece.last:
            continue
        if len(parts) > 1:
            designs, _, replications = piece.whole
            values = np.empty((len(designs), len(replications), values.shape[2]))
            for part, block in parts:
                values[part.rows, part.columns] = block
        parts = []
        yield values


@dataclass(eq=False)
class _Trip:
    pieces: list[Piece]
    outcome: Outcome | None = None  # It stays None if the worker is lost.


class _Request:
    def __init__(self, problem: Problem, pool: Pool, planner: Planner) -> None:
        self._problem, self._pool, self._planner = problem, pool, planner
        self._running: dict[_Trip, Any] = {}
        self._done: SimpleQueue[_Trip] = SimpleQueue()
        self._abandoned = threading.Event()

    def results(self, chunks: Sequence[Chunk]) -> Iterator[tuple[Piece, Floats]]:
        self._pool.check()
        planned = self._planner.trips(chunks)
        window: deque[_Trip] = deque()
        while True:
            while self._has_room(window) and (pieces := next(planned, None)):
                window.append(self._send(pieces))
            if not window:
                return
            if window[0] in self._running:
                self._collect()
                continue
            trip = window.popleft()
            if trip.outcome is None:
                yield from ((piece, self._recovered(piece.chunk)) for piece in trip.pieces)
                continue
            yield from zip(trip.pieces, trip.outcome.values, strict=False)
            if trip.outcome.error:
                raise trip.outcome.error

    def close(self) -> None:
        self._abandoned.set()
        self._pool.abandon(list(self._running.values()))

    def _has_room(self, window: deque[_Trip]) -> bool:
        # A trip in reserve hides the journey. With slow samples it would only delay a stop.
        quick = self._planner.measured and self._planner.seconds_for(1) < self._pool.longest_trip
        depth = 2 if quick else 1
        size = self._pool.size
        return len(self._running) < depth * size and len(window) < _WINDOW * size

    def _send(self, pieces: list[Piece]) -> _Trip:
        trip, done = _Trip(pieces), self._done
        future = self._pool.submit([piece.chunk for piece in pieces], self._abandoned)
        self._running[trip] = future
        future.add_done_callback(lambda _: done.put(trip))
        return trip

    def _collect(self) -> None:
        """Wait a moment for any trip to end."""
        self._pool.check()
        with suppress(Empty, WorkerLost):
            trip = self._done.get(timeout=_WAIT_SECONDS)
            trip.outcome = self._pool.outcome(self._running.pop(trip))
            if not trip.outcome.error:
                samples = sum(block.shape[0] * block.shape[1] for block in trip.outcome.values)
                self._planner.observe(samples, trip.outcome.seconds)

    def _recovered(self, chunk: Chunk) -> Floats:
        """Run a lost chunk with nothing beside it. If it kills its worker, find the sample."""
        while self._running:
            self._collect()
        trip = self._send([Piece(chunk)])
        while self._running:
            self._collect()
        if trip.outcome and trip.outcome.error:
            raise trip.outcome.error
        if trip.outcome:
            return trip.outcome.values[0]
        if samples_in(chunk) == 1:
            cause = "its worker process died twice; it may have crashed or run out of memory"
            design = self._problem.space.decode(chunk.designs[0])
            raise ModelError(cause, design, chunk.replications[0], chunk.seed)
        halves = split(chunk, 2, threaded=False)
        return next(_joined((half, self._recovered(half.chunk)) for half in halves))
