"""The papers' problems, by name."""

from pkgutil import resolve_name
from typing import Any

# Each name's module in this package, and what it is.
ENTRIES = {
    "alon-3": ("lines", "3 unreliable exponential stations (Alon et al., Table 1)"),
    "alon-5": ("lines", "5 unreliable exponential stations (Alon et al., Table 2)"),
    "alon-5-erlang": ("lines", "5 unreliable Erlang-2 stations (Alon et al., Table 3)"),
    "alon-6": ("lines", "6 reliable exponential stations (Alon et al., Table 4)"),
    "alon-10": ("lines", "10 reliable exponential stations (Alon et al., Table 5)"),
    "almomani-15": ("lines", "6 exponential stations, 15 slots (Almomani et al.)"),
    "almomani-20": ("lines", "6 exponential stations, 20 slots (Almomani et al.)"),
    "bernoulli-5": ("bernoulli", "5 Bernoulli machines, 15 slots (Alrefaei and Abubaker)"),
    "bernoulli-10": ("bernoulli", "10 Bernoulli machines, 20 slots (Alrefaei and Abubaker)"),
    "kanban": ("kanban", "two-card kanban, 11,664 designs (Dengiz and Alabas)"),
    "kanban-extended": ("kanban", "the same with a third work centre, 944,784 designs"),
    "ato-1": ("ato", "assemble-to-order, Problem I (Manikam)"),
    "ato-2": ("ato", "assemble-to-order, Problem II (Manikam)"),
    "flowline-20": ("flowline", "three-station selection benchmark, 3,249 designs"),
    "flowline-50": ("flowline", "three-station selection benchmark, 57,624 designs"),
    "flowline-128": ("flowline", "three-station selection benchmark, 1,016,127 designs"),
}


def load(name: str) -> tuple[Any, dict[str, Any]]:
    """An entry's description, and the options that make it the paper's problem."""
    return resolve_name(f"{__name__}.{ENTRIES[name][0]}:load")(name)
