"""A list of designs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from optimizers.spaces.base import Space, distinct, row_keys
from optimizers.types import Design, Designs, Flags


class Choices(Space):
    """The designs of a list, which may be anything: tuples, numbers, names, dictionaries.

    Whole-number vectors of one length are their own rows, so any model can take them.
    Other designs are held by their position in the list. Repeats count once.
    """

    def __init__(self, designs: Iterable[Any]) -> None:
        listed = designs if isinstance(designs, np.ndarray) else list(designs)
        if not len(listed):
            raise ValueError("Choices needs at least one design")
        self._objects: list[Any] | None = None
        if _are_whole_vectors(listed):
            self._rows = distinct(np.array(listed, dtype=np.int64))
        else:
            self._objects = list({_label(item): _plain(item) for item in listed}.values())
            self._positions = {_label(item): place for place, item in enumerate(self._objects)}
            self._rows = np.arange(len(self._objects))[:, None]
        self.size = self._rows.shape[1]
        self._keys = frozenset(row_keys(self._rows))

    def __repr__(self) -> str:
        return f"Choices({self._objects or self._rows.tolist()!r})"

    @property
    def count(self) -> int:
        return len(self._rows)

    def contains(self, designs: Designs) -> Flags:
        return np.array([key in self._keys for key in row_keys(designs)], dtype=bool)

    def sample(self, rng: np.random.Generator, count: int) -> Designs:
        return self._rows[rng.integers(self.count, size=count)]

    def _enumerate(self) -> Designs:
        return self._rows.copy()

    def corners(self) -> Designs:
        return distinct(self._rows[[*self._rows.argmin(axis=0), *self._rows.argmax(axis=0)]])

    def encode(self, designs: Any) -> Designs:
        if self._objects is None:
            return super().encode(designs)
        try:
            positions = [self._positions[_label(design)] for design in designs]
        except KeyError as error:
            raise ValueError(f"{error.args[0]!r} is not one of the choices") from None
        return np.array(positions, dtype=np.int64).reshape(-1, 1)

    def decode(self, design: Design) -> Any:
        return super().decode(design) if self._objects is None else self._objects[design[0]]


def _are_whole_vectors(designs: Any) -> bool:
    try:
        array = np.asarray(designs)
    except ValueError:
        return False
    return array.ndim == 2 and array.dtype.kind in "iu"


def _plain(design: Any) -> Any:
    if isinstance(design, np.ndarray | np.generic):
        design = design.tolist()
    return tuple(design) if isinstance(design, list) else design


def _label(design: Any) -> Any:
    plain = _plain(design)
    try:
        hash(plain)
    except TypeError:
        return repr(plain)
    return plain
