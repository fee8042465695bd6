"""A line as the rows of a table, or as the text of a TOML file."""

import dataclasses
import json
from typing import Any

from des_models.bernoulli import BernoulliLine
from des_models.distributions import Distribution
from des_models.line import SECONDS_PER_UNIT, Line, Station
from linetune.files.columns import HOLDS, RATES, TIME, parameter_column
from linetune.files.toml_document import VERSION
from linetune.files.units import convert


def settings(line: Line | BernoulliLine) -> dict[str, Any]:
    """What the line has that a table cannot say."""
    if isinstance(line, BernoulliLine):
        return {}
    found = {key: getattr(line, key) for key in ("conwip", "repair_crew", "arrivals")}
    found["failures"] = None if line.failures == "operation" else line.failures
    return {key: value for key, value in found.items() if value is not None}


def table_rows(line: Line | BernoulliLine) -> list[list[Any]]:
    """A header and a row for each station. Only columns that say something are there."""
    records = [_flat(record) for record in _records(line)]
    unit = line.time_unit if isinstance(line, Line) else None
    columns = []
    for key in HOLDS:
        cells = [record.get(key) for record in records]
        if all(cell is None for cell in cells):
            continue
        header = key
        if unit and HOLDS[key] == TIME:
            shown = _roundest_unit(cells, unit) if key in ("mtbf", "mttr") else unit
            cells = [cell and convert(cell, unit, shown) for cell in cells]
            header = f"{key} ({shown})"
        columns.append([header, *cells])
    return [list(row) for row in zip(*columns, strict=True)]


def toml_text(line: Line | BernoulliLine) -> str:
    top = {"kind": "line", "version": VERSION, **settings(line)}
    if isinstance(line, Line) and line.time_unit:
        top["time_unit"] = line.time_unit
    tables = [toml_pairs(top)]
    for record in _records(line):
        tables.append("[[stations]]\n" + toml_pairs({"name": record.pop("station"), **record}))
    return "\n".join(tables)


def toml_pairs(table: dict[str, Any]) -> str:
    return "".join(f"{_toml_key(key)} = {_toml(value)}\n" for key, value in table.items())


def _records(line: Line | BernoulliLine) -> list[dict[str, Any]]:
    if isinstance(line, BernoulliLine):
        records: list[dict[str, Any]] = [
            {"station": name, "reliability": chance}
            for name, chance in zip(line.names, line.reliabilities, strict=True)
        ]
        for record, slots in zip(records, line.buffers, strict=False):
            record["buffer"] = slots
        return records
    buffered = set(line.buffered)
    return [_record(station, place in buffered) for place, station in enumerate(line.stations)]


def _record(station: Station, buffered: bool) -> dict[str, Any]:
    record = {}
    for field in dataclasses.fields(station):
        value = getattr(station, field.name)
        if value != field.default or (field.name == "buffer" and buffered):
            key = "station" if field.name == "name" else field.name
            record[key] = dict(value) if isinstance(value, tuple) else value
    return record


def _parameters(law: Distribution) -> dict[str, Any]:
    """Just those parameters from which the same distribution is built again."""
    needed = {
        "constant": ["mean"],
        "exponential": ["mean"],
        "erlang": ["mean", "phases"],
        "uniform": ["low", "high"],
        "triangular": ["low", "mode", "high"],
        "empirical": ["values"],
    }.get(law.kind, ["mean", "cv"])
    return {"distribution": law.kind} | {name: getattr(law, name) for name in needed}


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if key in RATES:
            flat |= {parameter_column(key, name): v for name, v in _parameters(value).items()}
        else:
            flat[key] = value
    return {key: _in_one_cell(value) for key, value in flat.items()}


def _in_one_cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return "; ".join(map(number_text, value))
    if isinstance(value, dict):
        return "; ".join(f"{name}: {share!r}" for name, share in value.items())
    return "yes" if value is True else value


def _roundest_unit(times: list[Any], unit: str) -> str:
    """Hours or minutes if all the times are whole numbers of them, as they were likely given."""
    for larger in ("h", "min"):
        size = SECONDS_PER_UNIT[larger] / SECONDS_PER_UNIT[unit]
        if size > 1 and all(time % size == 0 for time in times if time):
            return larger
    return unit


def number_text(value: float) -> str:
    return repr(value).removesuffix(".0")


def _toml_key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _toml(key)


def _toml(value: Any) -> str:
    if isinstance(value, Distribution):
        value = _parameters(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        return number_text(value)
    plain = value if isinstance(value, int) else str(value)
    return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")
