"""Finds the table of stations in a sheet, among titles, totals and footnotes."""

import math
import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from des_models.bernoulli import BernoulliLine
from des_models.line import MAX_STATIONS, Line
from linetune.files import headers
from linetune.files.cells import Cell, Numbers, Sheet, cell_at, shown
from linetune.files.columns import HOLDS, TEXT
from linetune.files.entries import Entry, Record, Records
from linetune.files.lines import build_line
from linetune.files.names import is_summary
from linetune.files.sheets import read_sheets
from linetune.files.table_columns import Column, assign
from linetune.files.units import CLOCK_FORMS, is_unit, words

MAX_COLUMNS = 500
MAX_TITLE_ROWS = 100

_MAIN_COLUMNS = {"cycle_time", "rate", "reliability", "values", "low"}
_PREFERRED_SHEETS = ("line", "stations")
_REMARK = re.compile(r"[#*]|//|(?:notes?|source|comments?|remarks?)\b", re.IGNORECASE)

Row = list[Cell]


def read_table(path: Path, sheet: str | None = None) -> Line | BernoulliLine:
    return build_line(read_records(path, sheet), path.stem)


def read_records(path: Path, name: str | None = None) -> Records:
    sheets = read_sheets(
        path,
        name,
        max_rows=MAX_STATIONS + 2 * MAX_TITLE_ROWS,
        is_header=lambda text: text.strip() != "" and headers.meaning(text.strip()) is not None,
    )
    sheet, start = _choose_sheet(path, sheets)
    header, rows = _joined_header(sheet.rows[start], sheet.rows[start + 1 :])
    notes = list(sheet.notes)
    if len(sheets) > 1:
        notes.append(f"The line was read from the sheet {sheet.name!r}.")
    if sheet.cut_short:
        raise ValueError(
            f"{sheet.origin} has more rows than the limit of {MAX_STATIONS:,} stations"
        )
    if max(map(_width, [header, *rows])) > MAX_COLUMNS:
        raise ValueError(f"{sheet.origin} has more than the limit of {MAX_COLUMNS} columns")

    rows, skipped = _station_rows(sheet, header, rows)
    _check_widths(sheet, header, rows)
    used, ignored = assign(sheet, _columns(header, rows))
    if not rows:
        raise ValueError(f"{sheet.origin} has no stations below its header in row {header[0].row}")
    if not _MAIN_COLUMNS.intersection(used):
        raise ValueError(
            f"{sheet.origin}, row {header[0].row}: there is no column 'cycle_time' or 'rate'"
        )
    if skipped:
        notes.append(f"Rows ignored as totals or remarks: {', '.join(map(str, skipped[:20]))}.")
    if ignored:
        labels = (shown(c.header.text or c.header.address.rstrip("0123456789")) for c in ignored)
        notes.append(f"Columns ignored: {', '.join(labels)}.")

    figures = [cell for key, column in used.items() if HOLDS[key] != TEXT for cell in column.cells]
    numbers = Numbers(figures, sheet.separator)
    records = [_record(sheet, row, used, numbers) for row in rows]
    return Records(sheet.origin, records, notes)


def _known(row: Row) -> set[str]:
    texts = [cell.text for cell in row[:MAX_COLUMNS] if cell.text and not cell.numeric]
    return {found.key for found in map(headers.meaning, texts) if found}


def _find_header(sheet: Sheet) -> tuple[int, bool]:
    """The position of the row most like a header, and whether it surely is one."""
    top = sheet.rows[: MAX_TITLE_ROWS + 1]
    counts = []
    for position, row in enumerate(top):
        known = _known(row)
        if len(known) > 1 and known & _MAIN_COLUMNS:
            return position, True
        counts.append(len(known))
    return counts.index(max(counts)), False


def _choose_sheet(path: Path, sheets: list[Sheet]) -> tuple[Sheet, int]:
    found = [(sheet, *_find_header(sheet)) for sheet in sheets]
    tables = [(sheet, start) for sheet, start, sure in found if sure]
    tables = [pair for pair in tables if pair[0].name.lower() in _PREFERRED_SHEETS] or tables
    if len(tables) > 1:
        names = ", ".join(repr(sheet.name) for sheet, _ in tables)
        raise ValueError(
            f"{path} has a line on several sheets ({names}); rename the one to read to 'Line', "
            "or name it with `sheet` in Python or in a TOML file"
        )
    if tables:
        return tables[0]
    sheet, start, _ = max(found, key=lambda item: len(_known(item[0].rows[item[1]])))
    sideways = _known([next(cell for cell in row if cell.text) for row in sheet.rows[:50]])
    if len(sideways) > 1 and sideways & _MAIN_COLUMNS:
        raise ValueError(
            f"{sheet.origin} has a column for each station; transpose it to a row for each"
        )
    if not _known(sheet.rows[start]) and not any(
        headers.suspicion(cell.text) for cell in sheet.rows[start][:20]
    ):
        raise ValueError(
            f"{sheet.origin} has no header row; a line file needs one such as "
            "station, cycle_time, buffer"
        )
    return sheet, start


def _joined_header(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Take in a second header row, of units or of parts such as `Mean` and `SD`."""
    below = rows[0][:MAX_COLUMNS] if rows else []
    extra = [c for c in below if not c.blank and c.text != cell_at(header, c.column).text]
    if not any(map(_qualifies, extra)) or any(c.numeric and not _qualifies(c) for c in extra):
        return header, rows
    joined = [cell_at(header, column) for column in range(1, max(len(header), len(below)) + 1)]
    for cell in extra:
        # An empty cell above is taken to be merged with the one to its left.
        above = next((c.text for c in reversed(header[: cell.column]) if c.text), "")
        options = (f"{above} {cell.text}", f"{above.split('(')[0]} {cell.text}", cell.text)
        text = next(filter(headers.meaning, options), options[0] if cell.column > 1 else above)
        joined[cell.column - 1] = joined[cell.column - 1]._replace(text=text)
    return joined, rows[1:]


def _qualifies(cell: Cell) -> bool:
    spelt = words(cell.text)
    return cell.column > 1 and (is_unit(spelt) or spelt in (*CLOCK_FORMS, "percent", "mean"))


def _width(row: Row) -> int:
    return max(cell.column for cell in row if cell.text)


def _station_rows(sheet: Sheet, header: Row, rows: list[Row]) -> tuple[list[Row], list[int]]:
    """The rows that are stations, and the numbers of those that are totals or remarks."""
    meanings = {cell.column: found for cell in header if (found := headers.meaning(cell.text))}
    figures = [column for column, found in meanings.items() if HOLDS[found.key] != TEXT]
    labels = [column for column, found in meanings.items() if found.key == "station"]
    with_figures = [
        row[0].row for row in rows if any(cell_at(row, column).numeric for column in figures)
    ]
    last = max(with_figures, default=math.inf)
    kept: list[Row] = []
    skipped = []
    for row in rows:
        first, *others = (cell.text for cell in row if cell.text)
        names = [text for column in labels if (text := cell_at(row, column).text)]
        if row[0].row in with_figures:
            unnamed = bool(labels) and not names
            summary = is_summary(names[0] if names else first) or (
                (unnamed or "total" in words(first).split()) and _sums(row, kept, figures)
            )
        elif len(_known(row)) > 1 and _known(row) & _MAIN_COLUMNS:
            raise ValueError(f"{sheet.origin}, row {row[0].row}: a second header; keep one table")
        else:
            sentence = row[0].row > last and (len(first.split()) > 3 or ": " in first + " ")
            filler = all(re.fullmatch("[-=_ ]+", text) for text in (first, *others))
            summary = is_summary(first) or sentence or filler or _REMARK.match(first) is not None
        if summary:
            skipped.append(row[0].row)
        else:
            kept.append(row)
    return kept, skipped


def _sums(row: Row, above: list[Row], columns: list[int]) -> bool:
    """Whether a figure in the row is the sum of several above it."""
    numbers = Numbers()
    for column in columns:
        with suppress(ValueError):
            cells = [cell for other in above if not (cell := cell_at(other, column)).blank]
            parts = [part for cell in cells if (part := numbers.quantity(cell)[0])]
            total = numbers.quantity(cell_at(row, column))[0]
            if len(parts) > 1 and math.isclose(sum(parts), total, rel_tol=1e-3):
                return True
    return False


def _check_widths(sheet: Sheet, header: Row, rows: list[Row]) -> None:
    """An unquoted `1,200` or `0,5` makes a row longer, and moves its values one column on."""
    if sheet.separator != "," or all(len(row) > len(header) for row in rows):
        return
    for row in (row for row in rows if len(row) > len(header)):
        for left, right in pairwise(row):
            if left.text.isdigit() and right.text.isdigit():
                raise ValueError(
                    f"{sheet.where(left)}: the row has more commas than the header. If a number "
                    f"such as {left.text},{right.text} holds one, write it with a decimal point "
                    "and no thousands separator; otherwise remove the extra comma"
                )


def _columns(header: Row, rows: list[Row]) -> list[Column]:
    columns = []
    for place in range(1, max(map(_width, [header, *rows])) + 1):
        title = cell_at(header, place)
        cells = [row[place - 1] for row in rows if place <= len(row) and not row[place - 1].blank]
        columns.append(Column(title, headers.meaning(title.text), cells))
    return columns


def _record(sheet: Sheet, row: Row, used: dict[str, Column], numbers: Numbers) -> Record:
    entries = {}
    for key, column in used.items():
        cell = cell_at(row, column.header.column)
        where = f"{sheet.where(cell)} (column {shown(column.header.text)})"
        entries[key] = Entry(key, cell, where, numbers, column.meaning and column.meaning.unit)
    return Record(f"{sheet.origin}, row {row[0].row}", entries)
