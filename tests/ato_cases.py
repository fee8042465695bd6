"""Assemble-to-order systems for the tests, and a solver that shares nothing with ours."""

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from ato.system import AtoSystem, Component, Product
from des_models.distributions import Distribution
from linetune.catalogue.ato import load

PROBLEM_I, PROBLEM_II = load("ato-1")[0], load("ato-2")[0]


def system_of(bill, holding_costs, penalties, demands, **options):
    """Components C0, C1, ... in the rows of `bill`, and products P0, P1, ... in its columns."""
    components = [Component(f"C{i}", cost) for i, cost in enumerate(holding_costs)]
    products = [
        Product(f"P{j}", penalty, {f"C{i}": float(row[j]) for i, row in enumerate(bill)}, demand)
        for j, (penalty, demand) in enumerate(zip(penalties, demands, strict=True))
    ]
    return AtoSystem(components, products, **options)


def random_system(components, products, seed, needs=4):
    rng = np.random.default_rng(seed)
    bill = np.zeros((components, products))
    for column in bill.T:
        column[rng.choice(components, needs, replace=False)] = rng.integers(1, 5, needs)
    demands = [Distribution("gamma", mean, 0.3) for mean in rng.uniform(50, 1000, products)]
    holding_costs, penalties = rng.uniform(0.2, 1.5, components), rng.uniform(1, 20, products)
    return system_of(bill, holding_costs, penalties, demands)


def least_cost(system, stock, demand):
    """Equation 4.2 of the thesis as it is written, with no nudges and no scaling."""
    saving = system.penalties + system.holding_costs @ system.bill
    answer = linprog(-saving, system.bill, stock, bounds=[(0, wanted) for wanted in demand])
    return system.holding_costs @ stock + system.penalties @ demand + answer.fun


_DEMANDS = [
    0,
    3,
    10,
    Distribution("normal", 10, 1.0),
    Distribution("normal", 1000, 0.1),
    Distribution("lognormal", 20, 2.0),
    Distribution("gamma", 5, 0.5),
    Distribution("uniform", low=0, high=12),
    Distribution("empirical", values=[0, 0, 2, 4, 4]),
    None,
]


@st.composite
def systems_with_stock(draw):
    """Few distinct figures, so that zero stock, zero demand and tied costs are all common."""
    components, products = draw(st.integers(1, 6)), draw(st.integers(1, 8))

    def several(values, count):
        return draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    bill = np.array([several([0, 0, 1, 1, 2, 3, 0.1, 40], products) for _ in range(components)])
    bill[0, ~bill.any(axis=0)] = 1
    demands = several(_DEMANDS, products)
    history = {f"P{j}": several([0, 1, 5, 7.5], 4) for j, law in enumerate(demands) if law is None}
    normal = sum(getattr(law, "kind", None) == "normal" for law in demands)
    system = system_of(
        bill,
        several([0, 0.1, 0.2, 1, 7], components),
        several([0, 0.3, 1, 1, 2, 50], products),
        demands,
        history=history,
        correlation=draw(st.sampled_from([0, -0.1, 0.6, 1])) if normal > 1 else None,
    )
    shares = np.array(several([0, 0.3, 0.5, 1, 1, 1.2, 1000], components))
    return system, np.rint(shares * system.mean_usage).astype(np.int64)
