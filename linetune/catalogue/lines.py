"""The serial lines of Alon et al. (2005) and Almomani et al. (2011). See docs/papers.md."""

from typing import Any

from des_models.distributions import Distribution
from des_models.line import Line, Station

_UNRELIABLE = {"mtbf": 1 / 0.05, "mttr": 1 / 0.5}

# Rates, Erlang phases, breakdowns, and the paper's largest total of slots.
_LINES: dict[str, tuple[tuple[float, ...], int, dict[str, Any], int]] = {
    "alon-3": ((1, 1.2, 1.4), 1, _UNRELIABLE, 10),
    "alon-5": ((1, 1.1, 1.2, 1.3, 1.4), 1, _UNRELIABLE, 10),
    "alon-5-erlang": ((1, 1.1, 1.2, 1.3, 1.4), 2, _UNRELIABLE, 10),
    "alon-6": ((8, 11, 14, 14, 11, 8), 1, {}, 18),
    "alon-10": ((8, 8, 11, 14, 14, 11, 8, 8, 6, 6), 1, {}, 18),
    "almomani-15": ((5, 5, 5, 5, 10, 10), 1, {}, 15),
    "almomani-20": ((5, 5, 5, 5, 10, 10), 1, {}, 20),
}


def load(name: str) -> tuple[Line, dict[str, Any]]:
    """The line, with its slots spread evenly to stand for today's buffers."""
    rates, phases, breakdowns, total = _LINES[name]
    kind = "exponential" if phases == 1 else "erlang"
    stations = [
        Station(f"M{number}", Distribution(kind, 1 / rate, phases**-0.5), **breakdowns)
        for number, rate in enumerate(rates, 1)
    ]
    each, extra = divmod(total, len(rates) - 1)
    even = [each + (place < extra) for place in range(len(rates) - 1)]
    return Line(stations, name=name).with_buffers(even), {}
