"""A problem's `truth`, from its exact backend."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizers.problem import Model
from optimizers.types import Designs, Floats


@dataclass
class ExactObjective:
    """The exact model is built only if it is asked for, and then keeps what it has solved."""

    build: Callable[[], Model]

    @cached_property
    def _model(self) -> Model:
        return self.build()

    def __call__(self, designs: Designs) -> Floats:
        return self._model(np.asarray(designs), 0, range(1))[:, 0, 0]
