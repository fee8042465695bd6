"""A buffer of zero or more slots."""

import math
from collections import deque
from collections.abc import Set
from copy import copy
from typing import TYPE_CHECKING, Any, Self

import simpy

from des_models import checks
from des_models.blocks.flow import Inlet, Outlet
from des_models.blocks.shop import Shop, checked_shop

if TYPE_CHECKING:
    from des_models.blocks.station import Station


class Put(simpy.Event):
    """A part on offer. The event happens when the part gets a slot, or is taken without one."""

    part: Any
    ticket: int
    buffer: "Buffer"

    def cancel(self) -> None:
        """Withdraw the part, if it has not been accepted."""
        if self in self.buffer._slots.blocked:
            self.buffer._slots.blocked.remove(self)
            self.buffer._offers.remove(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()


class _Slots:
    """The room in a buffer, which its lanes share."""

    def __init__(self, shop: Shop, count: float) -> None:
        self.env = shop.env
        self.count = count
        self.filled = 0
        self.blocked: deque[Put] = deque()
        self.lanes: list[Buffer] = []
        self.reset()
        shop._resets.append(self.reset)

    def reset(self) -> None:
        self.area, self.since = 0.0, self.env.now

    def fill(self, change: int) -> None:
        now = self.env.now
        self.area += self.filled * (now - self.since)
        self.since = now
        self.filled += change


class Buffer(Inlet, Outlet):
    """First in, first out. With no free slot, a part stays with whoever put it, who is blocked.

    With 0 slots, parts pass from hand to hand. `slots` may be `math.inf`.
    """

    def __init__(self, shop: Shop, slots: float) -> None:
        count = slots if slots == math.inf else checks.whole("a buffer's slots", slots)
        self._open(shop, _Slots(checked_shop(shop), count))

    def _open(self, shop: Shop, slots: _Slots) -> None:
        Inlet.__init__(self, shop)
        self._slots = slots
        self._offers: deque[Put] = deque()
        self._givers: list[Station] = []
        self._given_by_user = False
        slots.lanes.append(self)

    def lane(self) -> "Buffer":
        """Another queue in the same slots, for the parts that a Split sends another way."""
        lane = copy(self)
        lane._open(self.shop, self._slots)
        return lane

    @property
    def slots(self) -> float:
        return self._slots.count

    @property
    def level(self) -> int:
        """The slots that are filled now, over all lanes."""
        return self._slots.filled

    @property
    def mean_level(self) -> float:
        self._slots.fill(0)
        return self._slots.area / self.shop.elapsed

    def put(self, part: Any) -> Put:
        self._connect_giver(None)
        return self._put(part)

    def _put(self, part: Any) -> Put:
        offer, slots = Put(self.shop.env), self._slots
        offer.part, offer.ticket, offer.buffer = part, next(self.shop._numbers), self
        self._offers.append(offer)
        if slots.filled < slots.count:
            slots.fill(+1)
            offer.succeed()
        else:
            slots.blocked.append(offer)
        self._announce()
        return offer

    def _take(self) -> Any:
        offer, slots = self._offers.popleft(), self._slots
        if not offer.triggered:  # straight from the hand that holds it
            slots.blocked.remove(offer)
            offer.succeed()
        elif slots.blocked:  # the part blocked longest gets the slot
            slots.blocked.popleft().succeed()
        else:
            slots.fill(-1)
        return offer.part

    def _ready(self) -> bool:
        return bool(self._offers)

    _holds_parts = _ready

    def _ticket(self) -> float:
        return self._offers[0].ticket

    def _connect_giver(self, station: "Station | None") -> None:
        if station is None:
            self._given_by_user = True
        else:
            self._givers.append(station)

    def _may_supply(self, stuck: Set["Station"]) -> bool:
        open_to_user = self._given_by_user or (self.shop._trusting and not self._givers)
        return self._ready() or open_to_user or not stuck >= set(self._givers)

    def _may_drain(self, stuck: Set["Station"]) -> bool:
        return any(
            lane._ready() and (lane._is_open_to_user() or not stuck >= set(lane._takers))
            for lane in self._slots.lanes
        )

    def _refuses(self) -> bool:
        """Whether one more part would surely get neither a slot nor a taker."""
        return self.level >= self.slots and (self._ready() or not self._is_awaited())
