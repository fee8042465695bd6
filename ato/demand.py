"""One period's demand for all products: from distributions, correlated or not, or from history."""

import hashlib
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from des_models import checks
from des_models.distributions import Distribution
from des_models.streams import UNIT_UNIFORM, Streams

Floats: TypeAlias = NDArray[np.float64]

MAX_HISTORY_CELLS = 2_000_000

# A product's random source is numbered by its position. This one picks the past period.
PAST_PERIOD = 2**30

# The sampler cuts normals off at zero, so a standard normal is drawn this far above it.
NORMAL_SHIFT = 16.0
SHIFTED_NORMAL = Distribution("normal", NORMAL_SHIFT, 1 / NORMAL_SHIFT)

# Added to the diagonal, so that perfect correlation has a Cholesky factor too.
_JITTER = 1e-10


class Demand:
    """The joint distribution of demand. Each product is in one of three groups, or has none.

    Attributes:
        independent: the distribution of each product that is drawn alone, by position.
        correlated: positions of the products whose demand is `centres + factor @ z`, cut off at
            zero, for standard normal `z`.
        recorded: positions of the products whose demand is a row of `history`.
        means: the mean demand for every product.
    """

    def __init__(
        self,
        laws: Mapping[str, Distribution | float | None],
        correlation: Any,
        history: Mapping[str, Any],
    ) -> None:
        names = list(laws)
        self.history = _history_table(laws, history)
        self.recorded = np.flatnonzero([name in history for name in names])
        drawn = {
            place: law if isinstance(law, Distribution) else Distribution("constant", law)
            for place, law in enumerate(laws.values())
            if law
        }
        normal = [place for place, law in drawn.items() if law.kind == "normal"]
        matrix = _correlation_matrix(names, normal, correlation)
        self.correlated = np.flatnonzero(np.count_nonzero(matrix, axis=1) > 1)
        tied = {place: drawn[place] for place in self.correlated.tolist()}
        self.independent = {place: law for place, law in drawn.items() if place not in tied}
        self.centres = np.array([law.mean for law in tied.values()], dtype=float)
        deviations = self.centres * [law.cv for law in tied.values()]
        among_tied = matrix[np.ix_(self.correlated, self.correlated)]
        self.factor = np.ascontiguousarray(deviations[:, None] * _cholesky(among_tied))

        self.means = np.zeros(len(names))
        self.means[list(drawn)] = [law.expectation for law in drawn.values()]
        self.means[self.recorded] = self.history.mean(axis=0)
        content = repr(drawn).encode() + matrix.tobytes() + self.history.tobytes()
        self._digest = hashlib.sha256(content + self.recorded.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"<Demand {self._digest[:32]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Demand) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def draw(self, streams: Streams) -> Floats:
        """The demand for each product in one period."""
        demand = np.zeros(len(self.means))
        for product, law in self.independent.items():
            demand[product] = streams.draws(product, law)()
        if len(self.correlated):
            shifted = [streams.draws(place, SHIFTED_NORMAL)() for place in self.correlated.tolist()]
            normals = np.array(shifted) - NORMAL_SHIFT
            demand[self.correlated] = np.maximum(self.centres + self.factor @ normals, 0)
        if len(self.recorded):
            period = int(streams.draws(PAST_PERIOD, UNIT_UNIFORM)() * len(self.history))
            demand[self.recorded] = self.history[min(period, len(self.history) - 1)]
        return demand

    def spread_of(self, weights: Floats) -> Floats:
        """The standard deviation of each row of `weights` times demand, before any cut at zero."""
        deviations = [law.mean * law.cv for law in self.independent.values()]
        alone = ((weights[:, list(self.independent)] * deviations) ** 2).sum(axis=1)
        tied = ((weights[:, self.correlated] @ self.factor) ** 2).sum(axis=1)
        past = [(self.history @ row).var() for row in weights[:, self.recorded]]
        return np.sqrt(alone + tied + past)


def _history_table(laws: Mapping[str, Any], history: Mapping[str, Any]) -> Floats:
    """Past periods × the products that have a history, in the products' order."""
    for name in history:
        checks.known("product in the history", name, laws)
    columns: dict[str, Floats] = {}
    for name, law in laws.items():
        if (law is None) != (name in history):
            fault = "neither a demand nor" if law is None else "both a demand and"
            raise ValueError(f"product {name!r} has {fault} a history; give it one of them")
        if law is None:
            columns[name] = _past_demands(name, history[name], MAX_HISTORY_CELLS // len(history))
    if not columns:
        return np.zeros((1, 0))
    first, *others = columns
    for name in others:
        if len(columns[name]) != len(columns[first]):
            raise ValueError(
                f"the history has {len(columns[first]):,} periods for {first!r} but "
                f"{len(columns[name]):,} for {name!r}; give every product the same periods"
            )
    return np.ascontiguousarray(np.column_stack(list(columns.values())))


def _past_demands(name: str, values: Any, most: int) -> Floats:
    if isinstance(values, str) or not hasattr(values, "__len__") or not 0 < len(values) <= most:
        raise ValueError(f"the history of {name!r} must be a list of 1 to {most:,} demands")
    what = f"the history of {name!r}, period"
    return np.array([checks.number(f"{what} {i},", value) for i, value in enumerate(values, 1)])


def _correlation_matrix(names: list[str], normal: list[int], given: Any) -> Floats:
    count = len(names)
    matrix: Floats = np.eye(count)
    if given is None:
        return matrix
    if isinstance(given, Real):
        if checks.number("correlation", given, -1, 1) and len(normal) < 2:
            raise ValueError("correlation needs at least two products with normal demand")
        matrix[np.ix_(normal, normal)] = given
        np.fill_diagonal(matrix, 1)
        return matrix
    try:
        matrix = np.asarray(given)
    except ValueError:
        matrix = np.empty(0)
    if matrix.shape != (count, count) or matrix.dtype.kind not in "iuf":
        raise ValueError(
            f"correlation must be one number, or {count} rows of {count} numbers: "
            "a row and a column for each product, in their order"
        )
    is_normal = np.isin(np.arange(count), normal)
    diagonal = np.eye(count, dtype=bool)
    faults = {
        "must lie from -1 to 1": ~(np.abs(matrix) <= 1 + 1e-12),
        "must be 1": diagonal & ~np.isclose(matrix, 1, rtol=0, atol=1e-12),
        "must equal its mirror image": ~np.isclose(matrix, matrix.T, rtol=0, atol=1e-12),
        "must be 0 unless both have normal demand": (
            (matrix != 0) & ~diagonal & ~np.outer(is_normal, is_normal)
        ),
    }
    for fault, cells in faults.items():
        for row, column in np.argwhere(cells)[:1]:
            raise ValueError(
                f"the correlation of {names[row]!r} with {names[column]!r} (row {row + 1}, "
                f"column {column + 1}) {fault}, but is {matrix[row, column]:g}"
            )
    return (matrix + matrix.T) / 2


def _cholesky(correlation: Floats) -> Floats:
    try:
        return np.linalg.cholesky(correlation + _JITTER * np.eye(len(correlation))).astype(float)
    except np.linalg.LinAlgError:
        raise ValueError(
            "the correlations contradict one another: their matrix is not positive semidefinite "
            f"(its least eigenvalue is {np.linalg.eigvalsh(correlation)[0]:.3g}); "
            "move them towards 0"
        ) from None
