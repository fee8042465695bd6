import numpy as np
from numpy.typing import NDArray

from des_models.distributions import Distribution

class Sampler:
    def __init__(self, distribution: Distribution) -> None: ...
    def block(
        self, seed: int, replication: int, source: int, index: int, count: int
    ) -> NDArray[np.float64]: ...
