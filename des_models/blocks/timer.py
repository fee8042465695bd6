"""Timeouts that take their turn, so that ties do not hang on the order of scheduling."""

from collections.abc import Callable

import simpy
from simpy.events import NORMAL, EventPriority

# Within an instant SimPy runs lower priorities first. Moves of parts and the user's own events
# are NORMAL, so they have all settled before each of these has its turn.
SETTLED = NORMAL + 1
CLOCKS, WORK, ARRIVALS = (band << 32 for band in (1, 2, 3))


class Timer(simpy.Event):
    """A timeout with a priority. `futile` tells whether it cannot set a halted shop going."""

    def __init__(
        self,
        env: simpy.Environment,
        delay: float,
        turn: int,
        futile: Callable[[], bool] | None = None,
    ) -> None:
        self.env = env
        self.callbacks = []
        self.futile = futile
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(turn), delay)


def nothing_to_come(env: simpy.Environment) -> bool:
    """Whether every event still scheduled is a futile timer."""
    # SimPy has no public view of the schedule beyond the time of its first entry.
    return all(
        isinstance(event, Timer) and event.futile is not None and event.futile()
        for *_, event in env._queue
    )
