"""The same five-station line as users of other simulators would write it, with no statistics.

Each function runs it for a time and returns the parts made.
"""

import random

import simpy

RATES = (1.0, 1.1, 1.2, 1.3, 1.5)
BUFFERS = (3, 3, 3, 1)


def plain_simpy(horizon: float) -> int:
    """The baseline of every speed ratio."""
    env, rng, made = simpy.Environment(), random.Random(1), 0

    def station(rate, inlet, outlet):
        nonlocal made
        while True:
            if inlet is not None:
                yield inlet.get()
            yield env.timeout(rng.expovariate(rate))
            if outlet is None:
                made += 1
            else:
                yield outlet.put(None)

    between = [simpy.Store(env, slots) for slots in BUFFERS]
    for place in zip(RATES, [None, *between], [*between, None], strict=True):
        env.process(station(*place))
    env.run(horizon)
    return made


def with_ciw(horizon: float) -> int:
    """Ciw has no saturated source, so parts arrive a little faster than the line can take them."""
    import ciw

    count = len(RATES)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Deterministic(1.1), *[None] * (count - 1)],
        service_distributions=[ciw.dists.Exponential(rate) for rate in RATES],
        routing=[[float(to == place + 1) for to in range(count)] for place in range(count)],
        number_of_servers=[1] * count,
        queue_capacities=[20, *BUFFERS],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(horizon)
    return sum(part.data_records[-1].node == count for part in simulation.nodes[-1].all_individuals)


def with_simantha(horizon: float) -> int:
    """Simantha's times are whole numbers, so they are counted in billionths."""
    import simantha

    class Exponential(simantha.simulation.Distribution):
        def __init__(self, rate):
            self.rate, self.mean = rate, 1e9 / rate

        def sample(self):
            return round(1e9 * random.expovariate(self.rate))

    source, sink = simantha.Source(), simantha.Sink()
    machines = [simantha.Machine() for _ in RATES]
    for machine, rate in zip(machines, RATES, strict=True):
        machine.cycle_time = Exponential(rate)
    chain = [source, machines[0]]
    for slots, machine in zip(BUFFERS, machines[1:], strict=True):
        chain += [simantha.Buffer(capacity=slots), machine]
    chain.append(sink)
    for place, block in enumerate(chain):
        block.define_routing(
            upstream=chain[max(place - 1, 0) : place], downstream=chain[place + 1 : place + 2]
        )
    random.seed(1)
    simantha.System(chain).simulate(
        simulation_time=int(1e9 * horizon), verbose=False, collect_data=False
    )
    return sink.level
