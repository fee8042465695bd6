"""Ordinal optimisation's alignment probabilities: how likely a random subset holds good designs."""

import math

# Past this many designs, drawing with or without replacement makes no difference.
_PRACTICALLY_ENDLESS = 10**12


def alignment_probability(designs: int, top: float, subset: int, at_least: int = 1) -> float:
    """The chance that `subset` different designs include `at_least` of the best `top` share."""
    designs = min(designs, _PRACTICALLY_ENDLESS)
    good, subset = max(1, int(top * designs + 1e-9)), min(subset, designs)
    fewer = sum(
        math.exp(
            _log_ways(good, hits)
            + _log_ways(designs - good, subset - hits)
            - _log_ways(designs, subset)
        )
        for hits in range(at_least)
    )
    return max(0.0, 1 - fewer)


def subset_size(top: float, probability: float) -> int:
    """The fewest draws that include one of the best `top` share of a large space this often."""
    return math.ceil(math.log1p(-probability) / math.log1p(-top))


def _log_ways(things: int, chosen: int) -> float:
    from scipy.special import betaln

    if not 0 <= chosen <= things:
        return -math.inf
    return -math.log(things + 1) - float(betaln(things - chosen + 1, chosen + 1))
