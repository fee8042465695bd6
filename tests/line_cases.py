"""Hypothesis strategies for lines. Many times are small round numbers, so that ties are common."""

from hypothesis import strategies as st

from des_models.distributions import KINDS, Distribution
from des_models.layout import EXIT
from des_models.line import FAILURE_MODES, Line, Station

TIED_KINDS = ("constant", "empirical")


@st.composite
def distributions(draw, scale=1.0, kinds=KINDS):
    kind = draw(st.sampled_from(kinds))
    mean = scale * draw(st.sampled_from([1.0, 2.0, 0.5, 3.0, 0.7, 1.1]))
    if kind in ("constant", "exponential"):
        return Distribution(kind, mean)
    if kind == "empirical":
        return Distribution(kind, values=[0, mean, mean, 2 * mean])
    if kind == "erlang":
        return Distribution(kind, mean, phases=draw(st.integers(1, 4)))
    spreads = [0.1, 0.4] if kind in ("uniform", "triangular") else [0.2, 0.8, 1.5]
    return Distribution(kind, mean, draw(st.sampled_from(spreads)))


@st.composite
def _stations(draw, name, kinds, reliable, **layout):
    if not reliable and draw(st.booleans()):
        layout["mtbf"] = draw(distributions(draw(st.sampled_from([1, 4])), kinds))
        layout["mttr"] = draw(distributions(1, kinds))
    return Station(name, draw(distributions(1, kinds)), buffer=draw(st.integers(0, 3)), **layout)


_palettes = st.sampled_from([KINDS, TIED_KINDS, ("constant",)])


@st.composite
def serial_lines(draw, max_stations=6, reliable=False):
    """Lines that the recursion can run. `line.buffers` is a design to try."""
    kinds, count = draw(_palettes), draw(st.integers(1, max_stations))
    stations = [draw(_stations(f"S{place}", kinds, reliable)) for place in range(count)]
    return Line(stations, failures=draw(st.sampled_from(FAILURE_MODES)))


@st.composite
def layouts(draw, max_stations=7, deadlocks=False):
    """Lines with every feature. Only with `deadlocks` may the components of an assembly share a
    split, or go back for rework under a CONWIP cap, either of which can deadlock."""
    kinds, count = draw(_palettes), draw(st.integers(1, max_stations))
    names = [f"S{place}" for place in range(count)]
    feeders = [[] for _ in names]
    passed, after_split, stations = [], [], []
    for place, name in enumerate(names):
        before = feeders[place]
        tangled = any(after_split[feeder] for feeder in before)
        assembly = len(before) > 1 and (deadlocks or not tangled) and draw(st.booleans())
        behind = [passed[feeder] for feeder in before] or [set()]
        passed.append({place} | (set.union if assembly else set.intersection)(*behind))

        later = list(range(place + 1, count))
        onward = [draw(st.sampled_from(later))] if later else []
        layout = {"machines": draw(st.sampled_from([1, 1, 2, 3])), "assembly": assembly}
        shares = {names[onward[0]] if onward else EXIT: 0.75}
        if draw(st.integers(0, 2)) == 2:
            other = draw(st.sampled_from([*later, *sorted(passed[place]), None]))
            onward += [other] if other in later else []
            shares.setdefault(EXIT if other is None else names[other], 0.25)
        layout["next"] = shares if len(shares) > 1 else next(iter(shares))
        layout["scrap"] = draw(st.sampled_from([0, 0, 0, 0.1]))
        if draw(st.integers(0, 3)) == 3:
            to = draw(st.sampled_from([*sorted(passed[place]), *later]))
            onward += [to] if to in later else []
            layout |= {"rework": 0.2, "rework_to": names[to]}
        for to in set(onward):
            feeders[to].append(place)
        after_split.append(tangled or len(set(onward)) > 1)
        stations.append(draw(_stations(name, kinds, False, **layout)))

    looped = any(
        0 <= to < place
        for place, routes in enumerate(Line(stations).layout.routes)
        for to, _ in routes
    )
    may_cap = deadlocks or not (looped and any(station.assembly for station in stations))
    return Line(
        stations,
        failures=draw(st.sampled_from(FAILURE_MODES)),
        arrivals=draw(st.none() | distributions(2, kinds)),
        conwip=draw(st.none() | st.integers(1, 6)) if may_cap else None,
        repair_crew=draw(st.none() | st.integers(1, 2)),
    )
