"""The Bernoulli lines of Alrefaei and Abubaker, section 5."""

from typing import Any

from des_models.bernoulli import BernoulliLine

# A machine is down in a cycle with probability 0.01 times its loss parameter.
_LOSSES = (3.1, 2.4, 1.5, 4.4, 3.5, 1.2, 5.3, 2.9, 1.9, 2.5)
_MACHINES_AND_SLOTS = {"bernoulli-5": (5, 15), "bernoulli-10": (10, 20)}


def load(name: str) -> tuple[BernoulliLine, dict[str, Any]]:
    """The paper has no present design, so the slots start out spread evenly."""
    machines, total = _MACHINES_AND_SLOTS[name]
    reliabilities = [round(1 - 0.01 * loss, 3) for loss in _LOSSES[:machines]]
    share, extra = divmod(total, machines - 1)
    buffers = [share + (place < extra) for place in range(machines - 1)]
    return BernoulliLine(reliabilities, buffers, name=name), {"total": total}
