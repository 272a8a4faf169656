"""Tables as CSV files that are safe to open in a spreadsheet."""

import csv
import io
import math
import os
from collections.abc import Callable, Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any

from simsel.display.text import label_text

if TYPE_CHECKING:
    import pandas as pd


def write_csv(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write the columns, without the index. Infinite and missing numbers are blank, as in JSON.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(_cells(frame.columns, _starts_like_a_formula))
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        writer.writerows(_cells(row, _starts_like_a_formula) for row in rows)


def runs_csv(rows: Iterable[Iterable[Any]], for_spreadsheet: bool) -> str:
    """Settings are fed to a simulator, so one such as -O2 stays as it is.

    Only text with which a spreadsheet could call something gets an apostrophe, and only in a file.
    """
    text = io.StringIO()
    if for_spreadsheet:
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows(_cells(row, _could_call_something) for row in rows)
    else:  # For a script, which may well split at the commas.
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(_cells(row, lambda _: False) for row in rows)
    return text.getvalue()


def _starts_like_a_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))


def _could_call_something(text: str) -> bool:
    has_sign = text.lstrip().startswith(("+", "-"))
    return _starts_like_a_formula(text) and (not has_sign or any(mark in text for mark in "(|!"))


def _cells(row: Iterable[Any], needs_apostrophe: Callable[[str], bool]) -> list[Any]:
    cells: list[Any] = []
    for value in row:
        if value is None:
            cells.append("")
        elif isinstance(value, int | Real):
            cells.append(value if math.isfinite(value) else "")
        else:
            text = label_text(value)
            cells.append(f"'{text}" if needs_apostrophe(text) else text)
    return cells
