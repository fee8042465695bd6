"""Where parts come from, and the cap on how many are let in."""

import math
from collections.abc import Generator, Set
from typing import TYPE_CHECKING

import simpy

from des_models import checks
from des_models.blocks.buffer import Buffer
from des_models.blocks.flow import Inlet, Part
from des_models.blocks.shop import Shop, Time, checked_shop
from des_models.blocks.timer import ARRIVALS, Timer

if TYPE_CHECKING:
    from des_models.blocks.station import Station


class Conwip:
    """A cap on work in process. A part holds one of the `cards` from its Source to a Sink."""

    def __init__(self, shop: Shop, cards: int) -> None:
        self.shop = checked_shop(shop)
        self.cards = self.free = checks.whole("the number of CONWIP cards", cards, 1)
        self._sources: list[Source] = []

    def _give_back(self) -> None:
        self.free += 1
        for source in self._sources:
            source._announce()


class Source(Inlet):
    """Raw material: always at hand, or with `arrivals` as the time between parts.

    Arrivals wait outside without limit. A part enters, and takes a `conwip` card, when it is taken.
    """

    def __init__(
        self,
        shop: Shop,
        name: str = "source",
        *,
        arrivals: Time | None = None,
        conwip: Conwip | None = None,
    ) -> None:
        super().__init__(shop)
        if conwip is not None and not isinstance(conwip, Conwip):
            raise ValueError(f"conwip of {name!r} must be a Conwip(shop, cards), not {conwip!r}")
        self.name = name
        self._conwip = conwip
        self._arrived = True
        self._gap = None
        if conwip is not None:
            conwip._sources.append(self)
        if arrivals is not None:
            self._gap = shop._times(shop._claim(name), "arrivals", arrivals, "exponential")
            self._turn = ARRIVALS + next(shop._numbers)
            self._due = shop.env.now
            self._await_next(self._gap())
        self._reset()
        shop._resets.append(self._reset)

    def _reset(self) -> None:
        self.count = 0

    def _await_next(self, gap: float) -> None:
        # Only the head of the queue outside is ever drawn, so a backlog costs no memory or time.
        env = self.shop.env
        self._due += gap
        if self._due > env.now:
            self._arrived = False
            Timer(env, self._due - env.now, self._turn).callbacks.append(self._arrive)

    def _arrive(self, _: simpy.Event) -> None:
        self._arrived = True
        self._announce()

    def _ready(self) -> bool:
        return self._arrived and (self._conwip is None or self._conwip.free > 0)

    def _take(self) -> Part:
        part = Part(self.shop.env.now)
        self.count += 1
        if self._conwip is not None:
            self._conwip.free -= 1
            part.cards.append(self._conwip)
        if self._gap is not None:
            self._await_next(self._gap())
        return part

    def _ticket(self) -> float:
        return math.inf

    def _may_supply(self, stuck: Set["Station"]) -> bool:
        if self._conwip is None or self._conwip.free:
            return True
        # Any station that moves, or any process that takes parts, may yet free a card.
        return len(stuck) < len(self.shop.stations) or any(
            inlet._is_open_to_user() for inlet in self.shop._inlets
        )


class Arrivals:
    """Parts that come `gap` apart into a buffer, and are lost if it cannot accept them at once."""

    def __init__(self, shop: Shop, name: str, gap: Time, *, outlet: Buffer) -> None:
        self.shop = checked_shop(shop)
        if not isinstance(outlet, Buffer) or outlet.shop is not shop:
            raise ValueError(f"the outlet of {name!r} must be a Buffer of this shop")
        self.name = shop._claim(name)
        self._outlet = outlet
        self._gap = shop._times(name, "arrivals", gap, "exponential")
        self._turn = ARRIVALS + next(shop._numbers)
        self._reset()
        shop._resets.append(self._reset)
        shop.env.process(self._arrive())

    def _reset(self) -> None:
        self.count = self.lost = 0

    def _arrive(self) -> Generator[simpy.Event, None, None]:
        env = self.shop.env
        while True:
            yield Timer(env, self._gap(), self._turn, futile=self._outlet._refuses)
            offer = self._outlet.put(Part(env.now))
            self.count += 1
            if not offer.triggered:
                offer.cancel()
                self.lost += 1
