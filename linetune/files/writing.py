"""Writes lines and results. A line file is read back before it is let out."""

import csv
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from des_models.bernoulli import BernoulliLine
from des_models.line import Line
from linetune.files import atomic, line_rows
from linetune.files.atomic import PathLike
from linetune.files.names import guarded
from linetune.files.reading import read
from linetune.files.results import to_json
from linetune.files.toml_document import VERSION
from optimizers.problem import Problem
from optimizers.result import Result

_LINE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".toml")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write(line: Line | BernoulliLine, path: PathLike) -> None:
    """Write a line as CSV, TSV, xlsx or TOML, by the suffix. It reads back as an equal line."""
    if not isinstance(line, Line | BernoulliLine):
        raise ValueError(f"expected a line to write, not {line!r:.60}")
    suffix = _suffix(path, _LINE_SUFFIXES)
    _check_fits(line, path)
    with atomic.replacing(path) as draft:
        if suffix == ".toml":
            draft.write_bytes(line_rows.toml_text(line).encode())
        else:
            draft.write_bytes(_table(line_rows.table_rows(line), suffix, "Line"))
        try:
            fault = None if read(draft) == line else "a name or value would change"
        except ValueError as error:
            fault = str(error).replace(str(draft), Path(path).name)
        if fault:
            cure = "" if suffix == ".toml" else "; write it as .toml"
            raise ValueError(f"{path} would not read back as this line ({fault}){cure}")


def save(result: Result, path: PathLike, problem: Problem | None = None) -> None:
    """Save a result, by the suffix: .json for all of it; .csv, .tsv, .xlsx or .toml for its design.

    Given the problem of a line, the design is saved as that line's file, with the design in
    place. Otherwise it is a table of variables and values.
    """
    if not isinstance(result, Result):
        raise ValueError(f"expected the result of an optimisation to save, not {result!r:.60}")
    suffix = _suffix(path, (".json", *_LINE_SUFFIXES))
    if suffix == ".json":
        atomic.write_text(path, json.dumps(to_json(result), indent=1, allow_nan=False) + "\n")
    elif line := line_with(problem, result.design):
        write(line, path)
    elif suffix == ".toml":
        pairs = line_rows.toml_pairs(named_values(result.variables, result.design))
        atomic.write_text(path, f"version = {VERSION}\n\n[design]\n{pairs}")
    else:
        rows = [["variable", "value"], *named_values(result.variables, result.design).items()]
        atomic.write_bytes(path, _table(rows, suffix, "Design"))


def check_save(path: PathLike, problem: Problem) -> None:
    """Refuse, before the search, a kind of file in which `save` could not put its result."""
    suffix = _suffix(path, (".json", *_LINE_SUFFIXES))
    if suffix != ".json" and (
        line := line_with(problem, problem.space.decode(problem.space.corners()[0]))
    ):
        _check_fits(line, path)


def line_with(problem: Any, design: Any) -> Line | BernoulliLine | None:
    """The problem's line with the design in place; None if the problem is not about a line."""
    system = getattr(problem, "system", None)
    if not isinstance(system, Line | BernoulliLine):
        return None
    return getattr(problem, "system_with", system.with_buffers)(design)


def named_values(variables: tuple[str, ...], design: Any) -> dict[str, Any]:
    """A design of any kind, as names and values."""
    if isinstance(design, Mapping):
        return {str(name): value for name, value in design.items()}
    if not isinstance(design, tuple):
        return {"design": design}
    if len(set(variables)) != len(design):
        variables = tuple(f"x{number}" for number in range(1, len(design) + 1))
    return dict(zip(variables, design, strict=False))


def _suffix(path: PathLike, allowed: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise ValueError(f"cannot tell the format of {path}; end its name in {', '.join(allowed)}")
    return suffix


def _check_fits(line: Line | BernoulliLine, path: PathLike) -> None:
    if Path(path).suffix.lower() != ".toml" and (extras := line_rows.settings(line)):
        raise ValueError(
            f"a table such as {path} cannot hold this line's {' and '.join(extras)} setting; "
            "write it as .toml"
        )


def _table(rows: list[Any], suffix: str, title: str) -> bytes:
    if suffix == ".xlsx":
        return _workbook(rows, title)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",")
    for row in rows:
        writer.writerow(
            "" if v is None else line_rows.number_text(v) if _is_number(v) else guarded(str(v))
            for v in row
        )
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and value - value == 0


def _workbook(rows: list[Any], title: str) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.properties.creator = "linetune"
    sheet = book.active
    sheet.title, sheet.freeze_panes = title, "B2"
    for row_number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if value is not None:
                _fill(sheet.cell(row_number, column), value)
    for cells in sheet.columns:
        cells[0].font = Font(bold=True)
        width = max(len(str(cell.value or "")) for cell in cells)
        sheet.column_dimensions[cells[0].column_letter].width = min(width, 40) + 3
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(cell: Any, value: Any) -> None:
    if _is_number(value):
        # Given a float, openpyxl would round it to 16 digits, which can change it.
        cell.value, cell.data_type = line_rows.number_text(value), "n"
        return
    text = _NOT_IN_XML.sub("\ufffd", str(value))
    # A text cell is never run, and the quote prefix keeps it text when someone edits it.
    formula = text.startswith(tuple("=+@")) or (text.startswith("-") and text.strip("-") != "")
    cell.value, cell.data_type = text if formula else guarded(text), "s"
    cell.quotePrefix = formula
