"""The sets of designs that an optimiser may search. None is enumerated unless asked."""

from optimizers.spaces.allocation import Allocation
from optimizers.spaces.base import Lattice, Space, distinct, row_keys
from optimizers.spaces.box import Box
from optimizers.spaces.choices import Choices
from optimizers.spaces.knapsack import Knapsack
from optimizers.spaces.product import Product

__all__ = [
    "Allocation",
    "Box",
    "Choices",
    "Knapsack",
    "Lattice",
    "Product",
    "Space",
    "distinct",
    "row_keys",
]
