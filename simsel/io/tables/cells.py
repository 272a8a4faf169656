"""Numbers and labels, as people and spreadsheets spell them."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from simsel.io.tables.table import Column, Table, TableError

_NANS = "nan", "nan(ind)", "nan(snan)", "nan(qnan)", "1.#ind", "1.#ind00", "1.#qnan", "1.#qnan0"
MISSING = frozenset(["", "-", "--", ".", "?", "na", "n/a", "#n/a", "<na>", "null", "none"]).union(
    sign + nan for sign in ("", "-", "+") for nan in _NANS
)
NO_VALUE_STORED = "#FORMULA!"
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:DIV/0|REF|VALUE|NUM|NULL|FORMULA)!)")
_TRUE = "true", "yes", "pass", "passed", "success", "correct", "win", "won", "wahr", "vrai"
_FALSE = "false", "no", "fail", "failed", "failure", "incorrect", "loss", "lost", "falsch", "faux"
_TRUTHS = dict.fromkeys(_TRUE, 1.0) | dict.fromkeys(_FALSE, 0.0)
MARK_NAMES = {".": "point", ",": "comma"}


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+)"
    return re.compile(
        rf"[-+]?(?:(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", ", '\u2019"),
    ",": str.maketrans(",", ".", ". '\u2019"),
}
_UNIT = re.compile(r" ?[%$€£¥] ?")
_NOT_PLAIN = re.compile(r"[^-+\deE.\n]")
_PADDED = re.compile(r"0\d+")


def _bare(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u221e", "inf")
    return _UNIT.sub("", cell).lower()


def marks_of(cell: str) -> str:
    """The decimal marks under which a cell is a number: none, one or both."""
    bare = _bare(cell)
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(bare))


def is_number(cell: str) -> bool:
    return bool(marks_of(cell))


def is_word(cell: str) -> bool:
    return not (cell.lower() in MISSING or is_number(cell) or SPREADSHEET_ERROR.fullmatch(cell))


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can have only one."""
    marked = (marks_of(cell) for cell in cells if "." in cell or "," in cell)
    return next((marks for marks in marked if len(marks) == 1), None)


def number_share(column: Column) -> float:
    """The share of numbers among the values of cells from all along the column."""
    if not column.is_text:
        return 1.0
    filled = column.cells[column.filled]
    places = np.unique(np.linspace(0, len(filled) - 1, min(len(filled), 24)).astype(int))
    sample = [cell for cell in filled[places] if cell.lower() not in MISSING]
    return sum(map(is_number, sample)) / len(sample) if sample else 1.0


def is_truth(column: Column) -> bool:
    """Whether its words are all such as true and false, or pass and fail."""
    if not column.is_text or column.cells[0].lower() not in _TRUTHS.keys() | MISSING:
        return False
    words = {cell.lower() for cell in set(column.cells)} - MISSING
    return bool(words) and words <= _TRUTHS.keys()


def truth_values(column: Column) -> np.ndarray:
    """Return 1 for true or a pass, 0 for the opposite, and NaN where a value is missing."""
    import pandas as pd

    codes, distinct = pd.factorize(column.cells)
    return np.array([_TRUTHS.get(cell.lower(), np.nan) for cell in distinct])[codes]


def numbers(table: Table, column: Column) -> np.ndarray:
    """A column as floats, with NaN where a value is missing. Anything else is refused."""
    values, words = numbers_and_words(table, column)
    if words.any():
        place = int(words.argmax())
        row, cell = table.rows.item(place), column.cells[place]
        cause = f"Row {row} of {column.title} holds {cell[:60]!r}, which is not a number."
        is_near_top = place < min(10, len(words) / 2) and table.is_file
        if is_near_top and not re.search(r"^#|\d", cell) and _may_be_header(table, place):
            raise TableError(
                f"{cause} A missing value is blank or NA.",
                ("header", row, "if that row holds the column names"),
            )
        raise TableError(f"{cause} Correct the cell or leave it blank.")
    return values


def _may_be_header(table: Table, place: int) -> bool:
    """Names are no numbers, and do not come again below."""
    cells = ((each.cells[place], each.cells[place + 1 :]) for each in table.columns)
    return all(
        isinstance(cell, str) and not is_number(cell) and (not cell or cell not in below)
        for cell, below in cells
    )


def numbers_and_words(table: Table, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """A column as floats, and a mask of the cells that are neither numbers nor missing."""
    import pandas as pd

    if not column.is_text:
        return column.cells.astype(float), np.zeros(len(column.cells), dtype=bool)
    codes, distinct = pd.factorize(column.cells)
    mark = table.decimal or shown_mark(distinct) or _unshown_mark(table, column, distinct)
    values, words = np.full(len(distinct), np.nan), np.zeros(len(distinct), dtype=bool)
    others = _convert_plain(distinct, mark, values)
    percents = 0
    for place in others:
        bare = _bare(distinct[place])
        if _NUMBER[mark].fullmatch(bare):
            values[place] = float(bare.translate(_TO_PLAIN[mark]))
            percents += "%" in distinct[place]
        elif is_number(bare):
            raise TableError(
                f"Row {table.rows[(codes == place).argmax()]} of {column.title} holds "
                f"{distinct[place]!r}, but the decimal mark of that column is a "
                f"{MARK_NAMES[mark]}. Write all its numbers one way."
            )
        else:
            words[place] = distinct[place].lower() not in MISSING
    if 0 < percents < np.count_nonzero(np.nan_to_num(values)):
        raise TableError(f"Only some numbers of {column.title} have a %. Write all one way.")
    for note, applies in {
        "Numbers have decimal commas.": mark == ",",
        "Percentages keep their scale: 12% is 12.": percents,
    }.items():
        if applies and note not in table.notes:
            table.notes.append(note)
    return values[codes], words[codes]


def _convert_plain(cells: np.ndarray, mark: str, values: np.ndarray) -> np.ndarray:
    """Fill in `values` wherever a block of cells is plain numbers. Returns the other places."""
    pending = np.ones(len(cells), dtype=bool)
    for start in range(0, len(cells), 1000):
        block = slice(start, start + 1000)
        text = "\n".join(cells[block])
        if mark == ",":
            text = text.replace(".", "?").replace(",", ".")
        if not _NOT_PLAIN.search(text):
            with contextlib.suppress(ValueError):
                values[block] = [float(cell or "nan") for cell in text.split("\n")]
                pending[block] = False
    return np.flatnonzero(pending)


def _unshown_mark(table: Table, column: Column, cells: np.ndarray) -> str:
    """The mark of a column in which each could also divide thousands, as in 1,234."""
    marked = [cell for cell in cells if ("." in cell or "," in cell) and is_number(cell)]
    if not marked:
        return "."
    mark = "," if "," in marked[0] else "."
    if table.usual_decimal:
        return table.usual_decimal
    if mark == "." and table.separator != ";":
        return mark
    # A fixed three decimals shows in every number, but a thousands mark only in large ones.
    if table.separator == ";" and all(mark in cell for cell in cells if is_number(cell)):
        note = f"The {MARK_NAMES[mark]} in numbers such as {marked[0]} is read as the decimal mark."
        table.notes += [note] * (not any(each[:25] == note[:25] for each in table.notes))
        return mark
    raise TableError(
        f"Row {table.rows[(column.cells == marked[0]).argmax()]} of {column.title} holds "
        f"{marked[0]!r}, whose {MARK_NAMES[mark]} may mark decimals or thousands.",
        ("decimal", MARK_NAMES[mark], "for decimals"),
        ("decimal", "point" if mark == "," else "comma", "for thousands"),
    )


def typed(table: Table, column: Column) -> np.ndarray:
    """A column as Python values that print as they were typed: 4 is an int, and 007 is text."""
    import pandas as pd

    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    if not column.is_text:
        values = [_whole_if_possible(value) for value in distinct.tolist()]
    elif any(_PADDED.fullmatch(cell) for cell in distinct):
        return column.cells
    elif all(cell.lower() in ("true", "false") for cell in distinct):
        values = [cell.lower() == "true" for cell in distinct]
    elif all(cell == "" or _is_quantity(table, cell) for cell in distinct):
        floats = np.empty(len(distinct))
        floats[codes] = numbers(table, column)
        values = [
            int(cell) if cell.isdecimal() and len(cell) < 99 else _whole_if_possible(value)
            for cell, value in zip(distinct, floats.tolist(), strict=True)
        ]
    else:
        values = [_same_when_printed(cell) for cell in distinct]
    return np.array(values, dtype=object)[codes]


def _is_quantity(table: Table, cell: str) -> bool:
    marks = marks_of(cell)
    is_list = marks == "," == table.separator and "," not in (table.decimal, table.usual_decimal)
    return bool(marks) and not is_list and not _UNIT.search(cell)


def _whole_if_possible(value: Any) -> Any:
    if value != value:
        return ""
    return int(value) if isinstance(value, float) and value % 1 == 0 < 1e15 - abs(value) else value


def _same_when_printed(cell: str) -> Any:
    for kind in int, float:
        with contextlib.suppress(ValueError):
            if str(kind(cell)) == cell and cell.lower() not in MISSING:
                return kind(cell)
    return cell
