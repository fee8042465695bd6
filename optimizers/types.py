"""The array types that pass between spaces, models and optimisers."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# One design is a row of whole numbers; a batch has one row per design.
Design: TypeAlias = Ints
Designs: TypeAlias = Ints
