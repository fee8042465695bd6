"""How soon a file past a limit is refused."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from openpyxl import Workbook

import linetune
from benchmarks.common import cpu_seconds


def refusal(path: Path) -> None:
    with suppress(ValueError):
        linetune.read(path)
        raise AssertionError(f"{path.name} was not refused")


def run() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as name:
        table, huge, workbook = (Path(name, file) for file in ("a.csv", "b.csv", "c.xlsx"))
        table.write_text("station,cycle_time\n" + "".join(f"S{i},1\n" for i in range(900_000)))
        huge.write_bytes(b"station,cycle_time\n" + b"Saw,1\n" * 20_000_000)
        book = Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in [("station", "cycle_time"), *((f"S{i}", 1) for i in range(50_000))]:
            sheet.append(row)
        book.save(workbook)
        files = {
            "900,000 rows of CSV": table,
            "120 MB of CSV": huge,
            "50,000 rows of xlsx": workbook,
        }
        for what, path in files.items():
            yield what, f"{cpu_seconds(partial(refusal, path)):.2f} s"
