"""The one reader of files: it turns any format, as people really save it, into named cells."""

import csv
import io
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.display.text import counted, label_text
from simsel.io.tables import column_names as called
from simsel.io.tables.cells import MARK_NAMES, is_number, is_word, number_share, shown_mark
from simsel.io.tables.decoding import decode, read_bytes, tidy
from simsel.io.tables.limits import check_size
from simsel.io.tables.records import json_table, parquet_table
from simsel.io.tables.steps import leave_out_unnumbered
from simsel.io.tables.table import Column, Format, Table, TableError, rows_text, titles
from simsel.io.tables.table_head import (
    HEAD_ROWS,
    SEPARATORS,
    Head,
    Rows,
    find_head,
    find_separator,
    may_be_names,
    split_rows,
)
from simsel.io.tables.tools import netlogo
from simsel.io.tables.tools.pandas_levels import header_levels
from simsel.io.tables.workbook import sheet_text

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?|")


def read_table(path: str | os.PathLike[str], given: Format | None = None) -> Table:
    """The columns of a file. Titles, comments and repeated headers are left out, with a note."""
    path, given = Path(path), given or Format()
    if given.header is not None:
        checks.whole("header", given.header, least=0)
    decimal = _sign("decimal", given.decimal, {name: mark for mark, name in MARK_NAMES.items()})
    data, name = read_bytes(path), label_text(path.name)
    if data.startswith(b"PAR1"):
        return _described(parquet_table(data), f"Read {name} as Parquet")
    if data.startswith(b"PK\x03\x04"):
        text, sheet = sheet_text(data, given.sheet)
        kind = f"a workbook, sheet {label_text(sheet)!r}"
        return _text_table(path, given, decimal, tidy(text), ",", kind)
    text, encoding = decode(data, given.encoding)
    if fenced := re.fullmatch(r"\s*```json\s(.*)```\s*", text, re.DOTALL):
        text = fenced[1]
    if re.match(r'[\s\ufeff]*(\{\s*["}]|\[\s*([\[{\]]|-?\d[^\]\n]*[,\n]))', text):
        return _described(json_table(text.lstrip("\ufeff")), f"Read {name} as JSON")
    del data  # A large file should not be held twice.
    return _text_table(path, given, decimal, *_as_text(tidy(text), encoding, given, decimal))


def _described(table: Table, opening: str) -> Table:
    table.notes.insert(0, f"{opening}: {counted(len(table.rows), 'row')}.")
    return table


def _text_table(
    path: Path, given: Format, decimal: str | None, text: str, separator: str, kind: str
) -> Table:
    rows = split_rows(text, separator)
    place, levels = netlogo.header_place(rows), list[object]()
    if given.header is None and (stacked := header_levels(rows)):
        head, levels = stacked
        kind += ", with a header of several rows"
    elif place is None:
        head = find_head(rows, given)
    elif netlogo.is_spreadsheet(rows[place]):
        text = netlogo.spreadsheet_as_table(split_rows(text, separator, None)[place:], separator)
        rows, head = split_rows(text, separator), Head(0, 1)
        kind += ", a BehaviorSpace spreadsheet (its rows are counted as in the table form)"
    else:
        head, kind = Head(place, place + 1), f"{kind}, a BehaviorSpace table"
    body = [row for row in rows[head.start :] if row]
    if not body and len(rows) < HEAD_ROWS:
        raise TableError(f"{path.name} has no rows of values.")
    table = Table([], np.arange(0), is_file=True, separator=separator, decimal=decimal)
    table.usual_decimal = _usual_decimal(body, separator)
    names = [] if head.header is None else _names(rows[head.header], body)
    _fill(table, text, head.start, names, body)
    if head.header is None and given.header is None:
        _refuse_split_decimals(rows, head, body, given)
        table.first_row_in_doubt = may_be_names(body)
    _leave_out_remarks(table, names)
    if len(table.rows):
        leave_out_unnumbered(table)
    for column, level in zip(table.columns, levels, strict=False):
        column.name = level
    _check_unnamed(table, names, path)
    where = "no header" if head.header is None else f"names in row {head.header + 1}"
    opening = [
        f"Read {label_text(path.name)} as {kind}: {where}, {counted(len(table.rows), 'row')}."
    ]
    skipped = [at + 1 for at, row in enumerate(rows[: head.start]) if row and at != head.header]
    if skipped and not levels:
        start = label_text(" ".join(rows[skipped[0] - 1]).strip(), 40)
        opening.append(f"Skipped {rows_text(skipped)} above the values: {start!r}.")
    table.notes[:0] = opening
    return table


def _sign(option: str, value: str | None, signs: dict[str, str]) -> str | None:
    if value is None or value in signs.values():
        return value
    if value not in signs and value != r"\t":
        raise TableError(
            f"The {option} {value!r} is none of {', '.join(signs)}.",
            (option, "comma", "or another of them"),
        )
    return signs.get(value, "\t")


def _as_text(text: str, encoding: str, given: Format, decimal: str | None) -> tuple[str, str, str]:
    """The text, its separator, and what kind of file it was."""
    check_size(text.count("\n"), 1)
    if re.match(r"\s*<\??\w+[ >]", text):
        raise TableError("The file is XML or HTML, not a table. Save it as CSV.")
    text = _unquoted(text)
    separator = _sign("separator", given.separator, SEPARATORS) or find_separator(text, decimal)
    name = next((name for name, sign in SEPARATORS.items() if sign == separator), repr(separator))
    parts = f" with {name}s between cells" if separator in text else ""
    if separator == " ":
        text = re.sub(r"(?m)^# (?=.*\n *[-+\d])", "", text, count=1)
    return text, separator, f"{encoding} text{parts}"


def _unquoted(text: str) -> str:
    """Some programs put each whole row in one pair of quotes, as NetLogo 7 can."""
    if '""' not in text[:10_000]:
        return text
    rows = split_rows(text, ",")
    if any(len(row) > 1 for row in rows) or sum('"' in row[0] for row in rows if row) < 2:
        return text
    return "\n".join("".join(row) for row in split_rows(text, ",", None))


def _usual_decimal(body: Rows, separator: str) -> str | None:
    marks = {shown_mark([cell]) for row in body[:50] for cell in row[:40]} - {None}
    if marks == {","} and separator == ",":
        return None  # A quoted "1,2" may as well be a list.
    return marks.pop() if len(marks) == 1 else None


def _names(header: list[str], body: Rows) -> list[str]:
    names = [" ".join(name.split()) for name in header]
    names[0] = re.sub(r"^#+ *(?!of )(?=[^#\s])", "", names[0])  # NumPy writes it as a comment.
    numbered = [row[0] for row in body] == [str(n + 1) for n in range(len(body))]
    if numbered and names[0] and {len(row) for row in body} == {len(names) + 1}:
        is_counter = called.is_called(called.REPLICATION, names[0])
        return names if is_counter else ["", *names]  # R writes no name above its row numbers.
    return names


def _fill(table: Table, text: str, start: int, names: list[str], body: Rows) -> None:
    import pandas as pd

    # Blank cells at the ends of the rows need columns too.
    lines = text[:3_000_000].split("\n", start + HEAD_ROWS)[start:][:HEAD_ROWS]
    width = max(len(names), *map(len, body), 1)
    if table.separator != " ":
        width += max(
            (len(line) - len(line.rstrip(table.separator + ' "')) for line in lines), default=0
        )
    check_size(text.count("\n"), min(width, max(len(names), *map(len, body), 1)))
    # Text is slow and large, so where a long file's column is plainly numbers pandas converts it.
    fast = [place for place in range(width) if _is_plain(table, body, place)]
    frame = _parse(text, table.separator, start, width + 1, fast)
    for place, cells in frame.items():
        if cells.dtype.kind not in "iuf":
            codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
            cells = np.array([*(str(cell).strip() for cell in distinct), ""], dtype=object)[codes]
        name = names[place] if place < len(names) else ""
        table.columns.append(Column(name, place, np.asarray(cells)))
    table.rows = start + 1 + np.arange(len(frame))


def _is_plain(table: Table, body: Rows, place: int) -> bool:
    if len(body) < HEAD_ROWS / 2 or table.decimal == ",":
        return False
    cells = [row[place] for row in body[:50] if place < len(row)]
    return all(map(_PLAIN_NUMBER.fullmatch, cells)) and shown_mark(cells) == "."


def _parse(text: str, separator: str, start: int, width: int, fast: list[int]) -> Any:
    import pandas as pd

    # Before 3.1, pandas drops the last digits of a long number unless it is told not to.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exactly = {"float_precision": "round_trip"} if is_old else {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # It is then read as text.
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return pd.read_csv(
                # The first line fixes the width, so that pandas pads short rows and cuts none.
                io.BytesIO(_below(text, separator, start, width).encode()),
                sep=separator,
                header=0,
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(set(range(width)) - set(fast), object),
                keep_default_na=False,
                na_values=dict.fromkeys(fast, ("",)),
                skip_blank_lines=False,
                skipinitialspace=True,
                **exactly,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        found = re.search(r"(line|row) (\d+)", str(error))
        row = start + (int(found[2]) - (found[1] == "line") if found else 1)
        if "EOF" in str(error):
            raise TableError(f"A quote in row {row} is never closed. Correct the row.") from None
        raise TableError(_too_many_cells(row)) from None


def _below(text: str, separator: str, start: int, width: int) -> str:
    lines = io.StringIO(text[:3_000_000])
    reader = csv.reader(iter(lines.readline, ""), delimiter=separator, skipinitialspace=True)
    for _ in range(start):
        next(reader)
    return separator.join("x" * width) + "\n" + text[lines.tell() :]


def _too_many_cells(row: int) -> str:
    return (
        f"Row {row} has more cells than the table has columns. Put quotes around a cell that holds "
        "the separator, or name the extra column."
    )


def _refuse_split_decimals(rows: Rows, head: Head, body: Rows, given: Format) -> None:
    """One column of numbers such as 12,5 splits into two of whole numbers."""
    above = [row for row in rows[: head.start] if row]
    is_split = all(len(row) <= 2 and re.fullmatch(r"-?\d+", "".join(row)) for row in body)
    if is_split and above and max(map(len, body)) == 2 and not (given.decimal or given.separator):
        raise TableError(
            f"Below {above[-1][0][:60]!r} are either two columns, or one with decimal commas.",
            ("decimal", "comma", "for one"),
            ("header", 0, "for two"),
        )


def _leave_out_remarks(table: Table, names: list[str]) -> None:
    import pandas as pd

    counts = np.asarray(sum(column.filled.astype(np.int32) for column in table.columns))
    table.keep(counts > 0)
    counts = counts[counts > 0]
    first = next((column for column in table.columns if column.filled.any()), table.columns[0])
    if not first.is_text:
        return
    codes, distinct = pd.factorize(first.cells)
    marked = np.flatnonzero(np.array([cell[:1] in ("#", "`") for cell in distinct], bool)[codes])
    remarks, repeats = np.zeros((2, len(codes)), dtype=bool)
    for place in marked:
        cell, *others = (str(column.cells[place]) for column in table.columns[first.place :])
        is_comment = re.match(r"```|#+( |$)", cell) is not None
        remarks[place] = is_comment and not any(is_number(other) for other in others)
    named = [column for column in table.columns if column.name and column.is_text]
    if named and (first.cells == first.name).any() and (named[0].cells == named[0].name).any():
        repeats = np.logical_and.reduce([column.cells == column.name for column in named])
        repeats &= any(map(is_word, names))
    # Lone words that a blank row parts from the table above are its footnote.
    last = len(codes)
    while last > 2 and counts[last - 1] == 1 < counts[0] and is_word(first.cells[last - 1]):
        last -= 1
        remarks[last:] |= table.rows[last] > table.rows[last - 1] + 1
    table.leave_out(remarks, "comments")
    table.leave_out(repeats[~remarks], "the header again")


def _check_unnamed(table: Table, names: list[str], path: Path) -> None:
    """Drop empty columns, and refuse numbers that spill past the header."""
    if len(table.rows) == 0:
        raise TableError(f"{path.name} has no rows of values.")
    empty = [column for column in table.columns if not column.filled.any()]
    if named := [column for column in empty if column.name]:
        table.notes.append(f"Ignored, as empty: {titles(named)}.")
        table.empty = [column.title for column in named]
    table.columns = [column for column in table.columns if column.filled.any()]
    for column in table.columns:
        if names and column.place >= len(names) and number_share(column) > 0:
            raise TableError(_too_many_cells(table.rows[column.filled.argmax()]))
