"""Results as versioned, strict JSON that loads back."""

import dataclasses
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from des_models import checks
from linetune.files.atomic import PathLike
from linetune.files.text import MEGABYTE, decode, read_bytes
from optimizers.result import Result

FORMAT = "linetune-result"
VERSION = 1
MAX_RESULT_BYTES = 64 * MEGABYTE

Place = tuple[str | int, ...]


def to_json(result: Result) -> dict[str, Any]:
    """The format's name and version, then the result's fields under their own names.

    An infinite half-width is null. `python_types`, if present, lists what JSON cannot say: other
    numbers that are not finite, and tuples inside designs or options. An object that JSON has no
    form for is saved as its repr.
    """
    marks: list[list[Any]] = []
    saved = {"format": FORMAT, "version": VERSION, **_dump(result, Result, (), marks)}
    return saved | {"python_types": marks} if marks else saved


def load_result(path: PathLike) -> Result:
    """The result in a file written by `save`, or printed by `linetune optimize --json`."""
    file = Path(path)
    text, _ = decode(read_bytes(file, MAX_RESULT_BYTES), file)
    try:
        saved = json.loads(text, parse_constant=_refuse)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{file} is damaged, or is not JSON: {error}") from None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise ValueError(f"{file} is not a saved result: its format is not {FORMAT!r}")
    try:
        version = checks.whole("version", saved.get("version"), 1)
        if version <= VERSION:
            marks = {tuple(place): kind for place, kind in saved.get("python_types", [])}
            return _load(saved, Result, (), marks)
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{file} is damaged: {error}") from None
    raise ValueError(
        f"{file} is of version {version}, and this linetune reads up to {VERSION}; upgrade linetune"
    )


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not a JSON number")


def _member_type(annotation: Any) -> Any:
    """The type of a container's members, or of an optional value."""
    options = [kind for kind in get_args(annotation) if kind not in (..., type(None))]
    return options[-1] if options else Any


def _dump(value: Any, annotation: Any, place: Place, marks: list[list[Any]]) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(annotation, UnionType):
        annotation = _member_type(annotation)
    if isinstance(value, float) and not math.isfinite(value):
        if (place[-1], value) != ("half_width", math.inf) or annotation is Any:
            marks.append([list(place), str(value)])
        return None
    if value is None or isinstance(value, str | int | float):
        return value
    if dataclasses.is_dataclass(annotation):
        types = get_type_hints(annotation).items()
        return {key: _dump(getattr(value, key), kind, (*place, key), marks) for key, kind in types}
    inner = _member_type(annotation)
    if isinstance(value, Mapping):
        return {str(k): _dump(v, inner, (*place, str(k)), marks) for k, v in value.items()}
    if isinstance(value, list | tuple):
        if annotation is Any and isinstance(value, tuple) and place[-1] != "design":
            marks.append([list(place), "tuple"])
        return [_dump(member, inner, (*place, i), marks) for i, member in enumerate(value)]
    return re.sub(" at 0x[0-9a-f]+", "", repr(value))


def _load(value: Any, annotation: Any, place: Place, marks: dict[Place, str]) -> Any:
    if value is None and place in marks:
        return float(marks[place])
    if isinstance(annotation, UnionType):
        return None if value is None else _load(value, _member_type(annotation), place, marks)
    if value is None and annotation is float and place[-1] == "half_width":
        return math.inf
    kind = get_origin(annotation) or annotation
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    record = dataclasses.is_dataclass(kind)
    expected = dict if record else {tuple: list, float: int | float}.get(kind, kind)
    if kind is not Any and not isinstance(value, expected):
        raise ValueError(f"{_path(place)} cannot be {value!r:.40}")
    if record:
        return _load_record(value, kind, place, marks)
    inner = _member_type(annotation)
    if isinstance(value, dict):
        return {key: _load(member, inner, (*place, key), marks) for key, member in value.items()}
    if isinstance(value, list):
        members = [_load(member, inner, (*place, i), marks) for i, member in enumerate(value)]
        return (
            tuple(members) if kind is tuple or place in marks or place[-1] == "design" else members
        )
    return float(value) if kind is float else value


def _load_record(saved: dict[str, Any], kind: Any, place: Place, marks: dict[Place, str]) -> Any:
    types, values = get_type_hints(kind), {}
    for field in dataclasses.fields(kind):
        here = (*place, field.name)
        if field.name in saved:
            values[field.name] = _load(saved[field.name], types[field.name], here, marks)
        elif field.default is field.default_factory is dataclasses.MISSING:
            raise ValueError(f"{_path(here)} is missing")
    return kind(**values)


def _path(place: Place) -> str:
    return ".".join(map(str, place))
