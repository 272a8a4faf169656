"""Writes the runs that `simsel ask` wants, and never over anything that was typed."""

import csv
import io
import shutil
import sys
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simsel.cli.files import say_how_read
from simsel.display.text import counted
from simsel.io.csv_export import runs_csv
from simsel.io.files import replace_file
from simsel.io.tables.table import TableError

if TYPE_CHECKING:
    from simsel.studies.study_file import StudyFile


def is_safe_to_replace(path: Path | None) -> bool:
    """Whether it is new or empty, or a file of runs in which nothing is filled in."""
    if path is None or not path.is_file():
        return True
    header, *rows = _rows_of(path) or [["trial", "seed"]]
    if header[0] != "trial" or "seed" not in header:
        return False
    return not any(cell.strip() for row in rows for cell in row[header.index("seed") + 1 :])


def is_file_of_runs(path: Path | None) -> bool:
    if path is None or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(20).lstrip(b'\xef\xbb\xbf"').lower().startswith(b"trial")


def protect_what_was_typed(path: Path | None, file: "StudyFile", study: Path) -> None:
    """Refuse a file with results that the study lacks, and copy one that has remarks."""
    from simsel.io.tables.table_file import read_table
    from simsel.studies.runs_sheet import RunsSheet

    if path is None or is_safe_to_replace(path):
        return
    try:
        contents = RunsSheet(file, read_table(path)).contents()
    except TableError as error:
        raise ValueError(
            f"{path} is not replaced, since the study does not hold what is in it. Name another "
            f"file, or mend this one and tell it: {error.cause.removesuffix(' Nothing was taken.')}"
        ) from None
    if untold := len(contents.results) + len(contents.unplaced):
        raise ValueError(
            f"{path} is not replaced, since it has {counted(untold, 'result')} not yet told. Name "
            f"another file, or first run: simsel tell {study} {path}"
        )
    if contents.half_filled:
        raise ValueError(
            f"{path} is not replaced, since row {contents.half_filled[0]} is only partly filled "
            "in. Name another file, or finish that row and tell it."
        )
    if contents.has_more:
        names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(1))
        copy = shutil.copy2(path, next(name for name in names if not name.exists()))
        say_how_read([f"{path} has cells that the study does not keep, so it is copied to {copy}."])


def write_runs(rows: list[list[Any]], path: Path | None) -> None:
    if path is not None:
        # Without a byte-order mark, Excel reads UTF-8 as the local code page.
        replace_file(path, runs_csv(rows, for_spreadsheet=True).encode("utf-8-sig"))
        return
    text = runs_csv(rows, for_spreadsheet=False)
    try:
        sys.stdout.write(text)
    except UnicodeEncodeError:  # A setting must not be changed to fit, so all is sent as UTF-8.
        sys.stdout.buffer.write(text.encode())


def _rows_of(path: Path) -> list[list[str]]:
    text = path.read_bytes().decode("utf-8-sig", "replace")
    try:
        return [row for row in csv.reader(io.StringIO(text, newline="")) if row]
    except csv.Error:
        return [[text]]
