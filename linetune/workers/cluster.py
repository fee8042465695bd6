"""A Dask cluster. Dask itself runs a lost worker's trips again elsewhere."""

import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from linetune.workers.pool import Outcome, Pool, WorkerLost
from linetune.workers.shipping import Parcel, pack, read_outcome, run_parcel
from optimizers.problem import Problem
from optimizers.work import Chunk

try:
    import distributed
except ImportError:
    raise ValueError(
        "running on a cluster needs Dask; install it with: pip install 'dask[distributed]'"
    ) from None

CONNECT_SECONDS = 5.0
# A cluster may be waiting for machines, so having no workers earns a warning and not an error.
EMPTY_SECONDS = 10.0
_COUNT_EVERY_SECONDS = 1.0
_FETCH_SECONDS = 0.01


class Cluster(Pool):
    shortest_trip = 0.03

    def __init__(self, problem: Problem, client: Any) -> None:
        parcel = pack(problem)
        self._ours = isinstance(client, str)
        self._client = _connect(client) if self._ours else client
        if self._client.asynchronous or self._client.status != "running":
            raise ValueError("the Dask client must be open, and not asynchronous")
        self._address = self._client.scheduler.address
        self._counted = 0.0
        self._last_with_workers = time.monotonic()
        self.size = 1
        self._threads: dict[str, int] = {}
        self._places: dict[Any, str | None] = {}
        # The result of a task can be made again when its worker dies; scattered data cannot.
        self._parcel = self._client.submit(partial(Parcel, *parcel), key=f"model-{parcel.label}")

    def submit(self, chunks: list[Chunk], abandoned: threading.Event) -> Any:
        # Left to itself, Dask would queue every trip on the worker that holds the model.
        load = Counter(place for future, place in self._places.items() if not future.done())
        idlest = min(self._threads, key=lambda at: load[at] / self._threads[at], default=None)
        with self._connected():
            future = self._client.submit(
                partial(run_parcel, chunks=chunks),
                self._parcel,
                key=f"linetune-{uuid.uuid4().hex}",
                workers=idlest,
                allow_other_workers=idlest is not None,
            )
        self._places[future] = idlest
        return future

    def outcome(self, future: Any) -> Outcome:
        del self._places[future]
        with self._connected():
            try:
                return read_outcome(future.result())
            except distributed.KilledWorker:
                raise WorkerLost from None
            except ImportError as error:
                raise ValueError(f"the Dask workers need linetune installed: {error}") from error

    def abandon(self, futures: list[Any]) -> None:
        for future in futures:
            future.release()
        self._places.clear()

    def check(self) -> None:
        now = time.monotonic()
        if now - self._counted < _COUNT_EVERY_SECONDS:
            return
        with self._connected():
            self._threads = self._client.nthreads()
        threads = sum(self._threads.values())
        self._counted, self.size = now, max(threads, 1)
        # This process fetches one result at a time, so many workers need longer trips.
        self.longest_trip = max(0.25, 2 * _FETCH_SECONDS * threads)
        if threads:
            self._last_with_workers = now
        elif now - self._last_with_workers > EMPTY_SECONDS:
            self._last_with_workers = float("inf")
            warnings.warn(f"waiting for workers to join Dask at {self._address}", stacklevel=1)

    def close(self) -> None:
        self._parcel.release()
        if self._ours:
            with suppress(OSError):
                self._client.close()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        lost = ConnectionError(f"the connection to the Dask scheduler at {self._address} was lost")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (CancelledError, OSError) as error:
            raise lost from error


def _connect(address: str) -> Any:
    # Given no host, Dask would choose one; given no address, it would start a cluster.
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not address.startswith("inproc://") and not (host and port.isdigit() and int(port) < 2**16):
        raise ValueError(f"a Dask scheduler's address reads tcp://HOST:PORT, not {address!r:.80}")
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS:g} seconds; "
            "check the address, and that `dask scheduler` is running there"
        ) from error
