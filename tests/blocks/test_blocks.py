"""The blocks with processes of the user's own, on cases small enough to work out by hand."""

import math

import pytest
import simpy

from des_models.blocks import (
    Arrivals,
    Assembly,
    Buffer,
    Conwip,
    Deadlock,
    Part,
    RepairCrew,
    Shop,
    Sink,
    Source,
    Split,
    Station,
)
from des_models.distributions import Distribution
from des_models.streams import Streams


@pytest.fixture
def shop():
    return Shop(simpy.Environment(), Streams(1))


@pytest.mark.parametrize(("slots", "accepted"), [(0, [2, 4, 6]), (1, [0, 2, 4]), (3, [0, 0, 0])])
def test_a_put_waits_for_a_slot_or_a_taker(shop, slots, accepted):
    env, buffer, times, taken = shop.env, Buffer(shop, slots), [], []

    def give():
        for item in "abc":
            yield buffer.put(item)
            times.append(env.now)

    def take():
        while True:
            yield env.timeout(2)
            taken.append((yield buffer.get()))

    env.process(give())
    env.process(take())
    env.run(until=10)
    assert (times, taken) == (accepted, ["a", "b", "c"])


def test_a_cancelled_request_moves_no_part(shop):
    buffer = Buffer(shop, 0)
    buffer.get().cancel()
    offer = buffer.put("a")
    offer.cancel()
    assert not offer.triggered
    assert not buffer.get().triggered


def test_a_station_is_blocked_by_the_users_slow_process(shop):
    env, shelf, done = shop.env, Buffer(shop, 2), Sink(shop)
    saw = Station(shop, "saw", 1, Source(shop), shelf)

    def carry():
        while True:
            part = yield shelf.get()
            yield env.timeout(4)
            yield done.put(part)

    env.process(carry())
    shop.run(done, parts=10, warmup=5)
    assert (done.count, done.throughput, done.lead_time, shop.wip) == (10, 0.25, 16, 4)
    assert saw.shares == {"working": 0.25, "starved": 0, "blocked": 0.75, "down": 0}
    assert (shelf.level, shelf.mean_level) == (2, 2)


def test_a_finite_job_of_the_users_objects_ends_quietly(shop):
    left, right, out = Buffer(shop, 5), Buffer(shop, 5), Buffer(shop, math.inf)
    times = iter([3, 1])
    Station(shop, "fit", lambda: next(times), Assembly(shop, left, right), out, machines=2)
    for number in range(2):
        left.put(f"body {number}")
        right.put(f"lid {number}")
    shop.env.run()
    assert (shop.env.now, out.get().value, out.get().value) == (3, "body 1", "body 0")


def test_a_merge_takes_the_part_that_has_waited_longest(shop):
    first, second, out = Buffer(shop, 2), Buffer(shop, 2), Buffer(shop, 3)
    for buffer, item in ((second, "a"), (first, "b"), (second, "c")):
        buffer.put(item)
    Station(shop, "merge", 1, [first, second], out)
    shop.env.run()
    assert [out.get().value for _ in range(3)] == ["a", "b", "c"]


def test_lanes_share_slots_but_do_not_wait_for_each_other(shop):
    left = Buffer(shop, 1)
    right = left.lane()
    assert left.put("a").triggered
    offer = right.put("b")
    assert not offer.triggered
    assert right.get().value == "b"
    assert offer.triggered
    assert right.level == 1


def test_a_split_keeps_to_its_shares(shop):
    most, rest = Sink(shop), Sink(shop)
    split = Split(shop, "sort", {most: 0.8, rest: 0.2})
    Station(shop, "make", 1, Source(shop), split)
    shop.run_for(5_000, warmup=10)
    assert split.counts == {most: most.count, rest: rest.count}
    assert most.count + rest.count == 5_000
    assert most.throughput == pytest.approx(0.8, abs=0.02)


def test_sources_can_share_one_conwip_cap(shop):
    cards, done = Conwip(shop, 3), Sink(shop)
    for name in "ab":
        Station(shop, name, 2, Source(shop, conwip=cards), done, machines=4)
    shop.run(done, parts=30, warmup=3)
    assert (done.throughput, shop.wip) == (1.5, 3)


def test_the_users_process_competes_for_the_crew(shop):
    crew, done = RepairCrew(shop, 1), Sink(shop)
    Station(shop, "m", 3, Source(shop), done, mtbf=lambda: 2, mttr=lambda: 1, crew=crew)

    def lunch():
        with crew.request() as request:
            yield request
            yield shop.env.timeout(10)

    shop.env.process(lunch())
    shop.run(done, parts=1)
    assert (shop.env.now, crew.utilisation) == (12, 11 / 12)


def test_a_stations_draws_do_not_depend_on_other_blocks():
    def departures(names):
        shop = Shop(simpy.Environment(), Streams(5))
        time = Distribution("gamma", 1, 0.5)
        stations = {n: Station(shop, n, time, Source(shop), Sink(shop)) for n in names}
        stations["a"].departures = []
        shop.run_for(20)
        return stations["a"].departures

    assert departures("a") == departures("ba") != []


def closed_loop(shop, done):
    """Rework through a full buffer, with clocks that would keep SimPy running for ever."""
    forward, back = Buffer(shop, 1), Buffer(shop, 0)
    Station(shop, "make", 1, [back, Source(shop)], forward, mtbf=50, mttr=1, failures="time")
    Station(shop, "test", 2, forward, Split(shop, "verdict", {done: 0.7, back: 0.3}))


@pytest.mark.parametrize(
    "run",
    [
        lambda shop, done: shop.run(done, 1_000),
        lambda shop, done: shop.run_for(1_000),
        lambda shop, done: shop.env.run(until=1_000),
        lambda shop, done: shop.env.run(),
    ],
)
def test_a_circular_wait_is_reported_however_the_model_is_run(shop, run):
    def monitor():
        while True:
            yield shop.env.timeout(1)

    done = Sink(shop)
    closed_loop(shop, done)
    shop.env.process(monitor())
    with pytest.raises(Deadlock, match="'make', 'test' cannot hand on") as caught:
        run(shop, done)
    assert caught.value.stations == ("make", "test")


def test_a_deadlock_is_reported_while_other_stations_go_on(shop):
    done = Sink(shop)
    closed_loop(shop, done)
    Station(shop, "other", 0.7, Source(shop), done, machines=2)
    shop.env.run(until=500)
    with pytest.raises(Deadlock, match="'make', 'test' cannot"):
        _ = done.throughput


def test_a_run_does_not_wait_for_ever_on_a_deadlocked_branch(shop):
    done = Sink(shop)
    closed_loop(shop, done)
    Station(shop, "other", 0.7, Source(shop), Sink(shop))
    with pytest.raises(Deadlock, match="'make', 'test' cannot"):
        shop.run(done, 1_000)


@pytest.mark.parametrize("run", [lambda s, done: s.run(done, 5), lambda s, done: s.run_for(100)])
def test_a_buffer_that_nobody_empties_is_reported(shop, run):
    queue = Buffer(shop, 1)
    Arrivals(shop, "door", 1, outlet=queue)
    Station(shop, "saw", 1, queue, Buffer(shop, 2), mtbf=5, mttr=1, failures="time")
    with pytest.raises(Deadlock, match="'saw' cannot hand on"):
        run(shop, Sink(shop))


def test_a_sink_that_runs_dry_is_reported(shop):
    parts, done = Buffer(shop, 1), Sink(shop)
    parts.put(Part(0))
    Station(shop, "saw", 1, parts, done)
    with pytest.raises(Deadlock, match="'saw' cannot get"):
        shop.run(done, 2)


def station(shop, **changes):
    settings = {"name": "saw", "cycle_time": 1, "inlet": Source(shop), "outlet": Sink(shop)}
    return Station(shop, **settings | changes)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda s: Shop(s.env, 1), "Streams"),
        (lambda s: Buffer(s, -1), "slots must be at least 0"),
        (lambda s: Conwip(s, 0), "cards must be at least 1"),
        (lambda s: Source(s, conwip=3), "must be a Conwip"),
        (lambda s: Split(s, "x", {Sink(s): 0.5}), "shares of 'x' must sum to 1"),
        (lambda s: Assembly(s, *[Buffer(s, 1)] * 2), "each of them once"),
        (lambda s: (station(s), station(s)), "two blocks are called 'saw'"),
        (lambda s: station(s, cycle_time=-1), "cycle_time of 'saw' must be positive"),
        (lambda s: station(s, cycle_time=lambda: math.nan), "of 'saw' must be a finite"),
        (lambda s: station(s, inlet=simpy.Store(s.env)), "'saw': an inlet must be"),
        (lambda s: station(s, outlet=Source(s)), "outlet of 'saw' must be"),
        (lambda s: station(s, outlet=None), "'saw' has no outlet"),
        (lambda s: station(s, mtbf=5), "'saw': give both"),
        (lambda s: station(s, failures="clock"), "'saw': unknown failure mode"),
        (lambda s: station(s, crew=2), "'saw': crew must be"),
        (lambda s: station(s, scrap=0.5, rework=0.5), "'saw': scrap and rework"),
        (lambda s: station(s, rework=0.1, rework_to="saw"), "must be a Station block"),
        (lambda s: Sink(s).throughput, "no time has passed"),
    ],
)
def test_mistakes_are_named(shop, build, message):
    with pytest.raises(ValueError, match=message):  # noqa: PT012 - some show only in the run
        build(shop)
        shop.env.run(until=1)
