"""Parts, and the two ends that blocks connect by: inlets give parts and outlets take them."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Set
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import simpy

from des_models.blocks.shop import Shop, checked_shop

if TYPE_CHECKING:
    from des_models.blocks.source import Conwip
    from des_models.blocks.station import Station


@dataclass(eq=False)
class Part:
    """What a source releases. Any object can flow, but only a Part counts in lead time and WIP."""

    entered: float
    cards: list["Conwip"] = field(default_factory=list, repr=False)


class Get(simpy.Event):
    """A request for a part, which becomes the event's value."""

    queue: "deque[Get]"

    def cancel(self) -> None:
        """Withdraw the request, if it has not been met."""
        if self in self.queue:
            self.queue.remove(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()


class Inlet(ABC):
    """Somewhere to get parts. Requests are met in the order they were made."""

    def __init__(self, shop: Shop, *upstream: "Inlet") -> None:
        self.shop = checked_shop(shop)
        self._requests: deque[Get] = deque()
        self._upstream = upstream
        self._downstream: list[Inlet] = []
        self._takers: list[Station] = []
        self._taken_by_user = False
        shop._inlets.append(self)
        for inlet in upstream:
            if not isinstance(inlet, Inlet) or inlet.shop is not shop:
                raise ValueError(
                    f"an inlet must be a Source, Buffer or Assembly of this shop, not {inlet!r}"
                )
            inlet._downstream.append(self)

    def get(self) -> Get:
        """An event that gives the next part, when there is one."""
        self._connect_taker(None)
        return self._get()

    def _get(self) -> Get:
        request = Get(self.shop.env)
        request.queue = self._requests
        if not self._requests and self._ready():
            request.succeed(self._take())
        else:
            self._requests.append(request)
        return request

    def _announce(self) -> None:
        """Meet the requests that can now be met, here and at the inlets that draw on this one."""
        while self._requests and self._ready():
            self._requests.popleft().succeed(self._take())
        for inlet in self._downstream:
            inlet._announce()

    def _connect_taker(self, station: "Station | None") -> None:
        """Note who takes parts from here: a station, or else a process of the user's."""
        if station is None:
            self._taken_by_user = True
        else:
            self._takers.append(station)
        for inlet in self._upstream:
            inlet._connect_taker(station)

    def _origins(self) -> list["Inlet"]:
        """The sources and buffers that parts taken here come from."""
        return [origin for inlet in self._upstream for origin in inlet._origins()] or [self]

    def _holds_parts(self) -> bool:
        return any(inlet._holds_parts() for inlet in self._upstream)

    def _is_awaited(self) -> bool:
        return bool(self._requests) or any(inlet._is_awaited() for inlet in self._downstream)

    def _is_open_to_user(self) -> bool:
        """Whether the user's processes take parts here, as they must if no station does."""
        return self._taken_by_user or (self.shop._trusting and not self._takers)

    @abstractmethod
    def _ready(self) -> bool:
        """Whether a part can be taken now."""

    @abstractmethod
    def _take(self) -> Any:
        """Remove the next part."""

    @abstractmethod
    def _ticket(self) -> float:
        """The next part's place in the order in which parts became ready, across the shop."""

    @abstractmethod
    def _may_supply(self, stuck: Set["Station"]) -> bool:
        """Whether a part may come without a move by any of the `stuck` stations."""


class Outlet(ABC):
    """Somewhere to put parts."""

    shop: Shop

    def put(self, part: Any) -> simpy.Event:
        """An event that happens once the part has been accepted. Until then, you are blocked."""
        self._connect_giver(None)
        return self._put(part)

    @abstractmethod
    def _put(self, part: Any) -> simpy.Event: ...

    @abstractmethod
    def _connect_giver(self, station: "Station | None") -> None:
        """Note who puts parts here: a station, or else a process of the user's."""


def checked_outlet(shop: Shop, owner: str, outlet: Any) -> Outlet:
    if not isinstance(outlet, Outlet) or outlet.shop is not shop:
        raise ValueError(
            f"the outlet of {owner!r} must be a Buffer, Split or Sink of this shop, not {outlet!r}"
        )
    return outlet
