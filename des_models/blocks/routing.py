"""Where flows divide, join and end."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Set
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import simpy

from des_models.blocks.flow import Inlet, Outlet, Part, checked_outlet
from des_models.blocks.shop import Shop, checked_shop
from des_models.layout import checked_shares
from des_models.streams import UNIT_UNIFORM

if TYPE_CHECKING:
    from des_models.blocks.station import Station


class Split(Outlet):
    """Sends each part to one of several outlets, by their shares. It holds no parts itself."""

    def __init__(
        self,
        shop: Shop,
        name: str,
        shares: Mapping[Outlet, float] | Iterable[tuple[Outlet, float]],
    ) -> None:
        pairs = shares.items() if isinstance(shares, Mapping) else shares
        routes = checked_shares(repr(name), pairs)
        self.shop = checked_shop(shop)
        self.name = shop._claim(name)
        self._outlets = [checked_outlet(shop, name, outlet) for outlet, _ in routes]
        self._bounds = list(accumulate(share for _, share in routes[:-1]))
        self._uniform = shop._draws(name, "routing", 0, UNIT_UNIFORM)
        self._reset()
        shop._resets.append(self._reset)

    def _reset(self) -> None:
        self.counts = dict.fromkeys(self._outlets, 0)

    def _put(self, part: Any) -> simpy.Event:
        outlet = self._outlets[bisect_right(self._bounds, self._uniform())]
        self.counts[outlet] += 1
        return outlet._put(part)

    def _connect_giver(self, station: "Station | None") -> None:
        for outlet in self._outlets:
            outlet._connect_giver(station)


class Assembly(Inlet):
    """Gives one part made of one from each inlet. Components wait where they are until all are in.

    The result goes on as the component that entered first, holding the cards of all.
    """

    def __init__(self, shop: Shop, *inlets: Inlet) -> None:
        super().__init__(shop, *inlets)
        drawn_on = self._origins()
        if len(inlets) < 2 or len(set(drawn_on)) < len(drawn_on):
            raise ValueError("an assembly needs two or more inlets, each of them once")

    def _ready(self) -> bool:
        return all(inlet._ready() for inlet in self._upstream)

    def _take(self) -> Any:
        components = [inlet._take() for inlet in self._upstream]
        parts = [component for component in components if isinstance(component, Part)]
        if not parts:
            return components[0]
        oldest = min(parts, key=lambda part: part.entered)
        for part in parts:
            if part is not oldest:
                oldest.cards += part.cards
                self.shop._stays += self.shop.env.now - part.entered
                self.shop._any_ended = True
        return oldest

    def _ticket(self) -> float:
        return max(inlet._ticket() for inlet in self._upstream)

    def _may_supply(self, stuck: Set["Station"]) -> bool:
        return all(inlet._may_supply(stuck) for inlet in self._upstream)


class Sink(Outlet):
    """The end of the road, for good parts or scrap. It never blocks, and frees a part's cards."""

    def __init__(self, shop: Shop) -> None:
        self.shop = checked_shop(shop)
        self._fed = False
        self._reset()
        shop._resets.append(self._reset)

    def _reset(self) -> None:
        self.count = self._timed = 0
        self._stays = 0.0

    @property
    def throughput(self) -> float:
        self.shop._check(trusting=self.count > 0)
        return self.count / self.shop.elapsed

    @property
    def lead_time(self) -> float:
        """The mean time from entering to getting here."""
        if not self._timed:
            raise ValueError("no Part has reached this sink, so it has no lead time; run longer")
        return self._stays / self._timed

    def _put(self, part: Any) -> simpy.Event:
        self.count += 1
        if isinstance(part, Part):
            stay = self.shop.env.now - part.entered
            self._timed += 1
            self._stays += stay
            self.shop._stays += stay
            self.shop._any_ended = True
            while part.cards:
                part.cards.pop()._give_back()
        return self.shop.env.event().succeed()

    def _connect_giver(self, station: "Station | None") -> None:
        self._fed = True
