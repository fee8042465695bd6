"""What the blocks of one model share: random streams, the warm-up and the watch for deadlock."""

from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING

import simpy

from des_models import checks
from des_models.blocks.timer import SETTLED, Timer, nothing_to_come
from des_models.deadlock import Deadlock
from des_models.distributions import Distribution, as_distribution
from des_models.run_length import RunLength
from des_models.streams import Streams

if TYPE_CHECKING:
    from des_models.blocks.flow import Inlet
    from des_models.blocks.routing import Sink
    from des_models.blocks.station import Station

Time = Distribution | float | Callable[[], float]

# The events that may pass without a part at the sink, before a search for a deadlock.
_PATIENCE = 20_000
# The events after which a loose end that no process has used is taken to be a mistake.
_TRUST = 1_000_000


class Shop:
    """The blocks on one environment. Each block takes the shop as its first argument."""

    def __init__(self, env: simpy.Environment, streams: Streams) -> None:
        if not isinstance(env, simpy.Environment) or not isinstance(streams, Streams):
            raise ValueError("a shop needs a simpy.Environment and a Streams, such as Streams(1)")
        self.env = env
        self.streams = streams
        self.stations: list[Station] = []
        self._inlets: list[Inlet] = []
        self._names: set[str] = set()
        self._resets: list[Callable[[], None]] = []
        self._numbers = count()
        self._busy = 0
        self._any_ended = False
        # Whether a buffer with no station at one end counts as served by the user's processes.
        self._trusting = True
        self.reset_statistics()

    def run(self, sink: "Sink", parts: int, warmup: int = 0) -> None:
        """Run until `warmup` parts have reached `sink`, then measure `parts` more."""
        if getattr(sink, "shop", None) is not self or not hasattr(sink, "_fed"):
            raise ValueError(f"run needs a Sink of this shop first, not {sink!r:.80}")
        length = RunLength(parts, warmup)
        for stretch in (length.warmup, length.parts):
            self.reset_statistics()
            while sink.count < stretch:
                self._run_to_next_part(sink)
            self.env.run(Timer(self.env, 0, SETTLED))
        self.check_for_deadlock()

    def _run_to_next_part(self, sink: "Sink") -> None:
        before = sink.count
        for events in count(1):
            if not self._busy and nothing_to_come(self.env):
                raise self._deadlock(self.stations, halted=True)
            self.env.step()
            if sink.count > before:
                return
            if events % _PATIENCE == 0:  # stations that serve other sinks may be all that moves
                self._check(trusting=events < _TRUST)
                if events >= _TRUST and not sink._fed:
                    raise ValueError(
                        f"nothing feeds the sink by time {self.env.now:.6g}: make it a station's "
                        "outlet, or put parts into it"
                    )

    def run_for(self, time: float, warmup: float = 0) -> None:
        """Run for `warmup` units of time, then measure for `time` more."""
        for stretch in (checks.number("warmup", warmup), checks.positive("time", time)):
            self.reset_statistics()
            end = Timer(self.env, stretch, SETTLED, futile=lambda: True)
            while not end.processed:
                if not self._busy and nothing_to_come(self.env):
                    self._report(self.stations)
                self.env.step()
        self.check_for_deadlock()

    def reset_statistics(self) -> None:
        """End the warm-up: every block forgets what it has measured so far."""
        self._start = self.env.now
        self._stays = 0.0
        for reset in self._resets:
            reset()

    @property
    def elapsed(self) -> float:
        """The time over which the statistics have been kept."""
        if self.env.now == self._start:
            raise ValueError("no time has passed since the warm-up; measure more parts")
        return self.env.now - self._start

    @property
    def wip(self) -> float:
        """Mean parts in process, by Little's law from those finished, scrapped or built in."""
        if not self._any_ended:
            raise ValueError("no Part has reached a Sink, so work in process is not known")
        return self._stays / self.elapsed

    def check_for_deadlock(self) -> None:
        """Raise Deadlock if some stations can only be set going by each other."""
        stuck, order = set(self.stations), list(self.stations)
        while True:
            for station in order:
                if station._may_move(stuck):
                    stuck.remove(station)
            if len(stuck) == len(order):
                break
            order = [station for station in reversed(order) if station in stuck]
        self._report([station for station in self.stations if station in stuck])

    def _check(self, trusting: bool) -> None:
        self._trusting = trusting
        try:
            self.check_for_deadlock()
        finally:
            self._trusting = True

    def _report(self, stuck: list["Station"]) -> None:
        deadlock = self._deadlock(stuck)
        if deadlock.stations:
            raise deadlock

    def _deadlock(self, stuck: list["Station"], halted: bool = False) -> Deadlock:
        blocked = [station.name for station in stuck if station._blocked]
        starved = [station.name for station in stuck if station._lacks_component]
        if halted and not blocked and not starved:
            starved = [station.name for station in stuck]
        return Deadlock(self.env.now, blocked, starved)

    def _work_ended(self) -> None:
        self._busy -= 1
        if not self._busy:
            Timer(self.env, 0, SETTLED).callbacks.append(self._check_if_still)

    def _check_if_still(self, _: simpy.Event) -> None:
        if not self._busy:
            self.check_for_deadlock()

    def _claim(self, name: str) -> str:
        """Blocks draw from sources named after them, so two of one name would draw alike."""
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"a block needs a name, not {name!r}")
        if name in self._names:
            raise ValueError(f"two blocks are called {name!r}; give each its own name")
        self._names.add(name)
        return name

    def _times(
        self, block: str, purpose: str, time: Time, bare: str, machine: int = 0
    ) -> Callable[[], float]:
        """A function that gives the next time. A number is the mean of a `bare` distribution."""
        what = f"{purpose} of {block!r}"
        if callable(time):
            return lambda: checks.number(what, time())
        return self._draws(block, purpose, machine, as_distribution(what, time, bare))

    def _draws(
        self, block: str, purpose: str, machine: int, distribution: Distribution
    ) -> Callable[[], float]:
        return self.streams.draws(f"{block}/{purpose}/{machine}", distribution)


def checked_shop(shop: Shop) -> Shop:
    if not isinstance(shop, Shop):
        raise ValueError(f"a block takes a Shop(env, streams) first, not {shop!r:.80}")
    return shop
