"""A small line, and ways to put it and others in files."""

import io
import zipfile

from openpyxl import Workbook

from des_models.distributions import Distribution
from des_models.line import Line, Station

CLEAN = """\
station,cycle_time,distribution,cv,mtbf,mttr,buffer
Säge,42.5,lognormal,0.2,3600,240,2
Drill,90,constant,,5400,600,4
Pack,36,exponential,,,,
"""
STATIONS = (
    Station("Säge", Distribution("lognormal", 42.5, 0.2), mtbf=3600, mttr=240, buffer=2),
    Station("Drill", 90, mtbf=5400, mttr=600, buffer=4),
    Station("Pack", Distribution("exponential", 36)),
)
LINE = Line(STATIONS)
LINE_IN_SECONDS = Line(STATIONS, time_unit="s")
ROWS = [
    ["station", "cycle_time", "distribution", "cv", "mtbf", "mttr", "buffer"],
    ["Säge", 42.5, "lognormal", 0.2, 3600, 240, 2],
    ["Drill", 90, "constant", None, 5400, 600, 4],
    ["Pack", 36, "exponential"],
]


def saved(folder, content, name="line.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(rows=ROWS, edit=None):
    """The bytes of an xlsx file. `edit` may change its first sheet."""
    book = Workbook()
    for row in rows:
        book.active.append(row)
    if edit:
        edit(book.active)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def repacked(content, change):
    """A workbook with `change` applied to the bytes of each of its parts."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return packed.getvalue()
