"""One table from a file, a DataFrame, or several of either."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simsel.display.text import counted, label_text
from simsel.io.tables import column_roles as roles
from simsel.io.tables.limits import MAX_FILES, check_size, too_large
from simsel.io.tables.lists import lists_as_rows
from simsel.io.tables.memory_tables import frame_table
from simsel.io.tables.table import Column, Format, Table, TableError, listed
from simsel.io.tables.table_file import read_table
from simsel.io.tables.tools import recognised

_SUFFIX = re.compile(
    r"(\.monitor)?\.(csv|tsv|tab|txt|dat|xlsx|jsonl?|ndjson|parquet)(\.gz)?$", re.I
)
_NUMBERED = re.compile(
    r"(?P<before>.+?)[-_ ./]+(?P<counter>seed|run|rep|trial|fold)"
    r"[-_ =]?(?P<number>\d+)(?P<after>.*)",
    re.I,
)


def source_table(source: Any, form: Format, has_choices: bool) -> Table | None:
    """None for an array, or a mapping from label to values, which need no interpreting."""
    import pandas as pd

    def is_table(part: object) -> bool:
        return isinstance(part, str | os.PathLike | pd.DataFrame)

    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return recognised(frame_table(source))
    if is_table(source) and not os.path.isdir(source):
        return recognised(read_table(source, form))
    if is_table(source):
        source = _files_in(Path(source))
    if isinstance(source, Mapping):
        if source and all(map(is_table, source.values())):
            return _stacked({label_text(name): part for name, part in source.items()}, form)
        is_of_columns = has_choices or "split0_test_score" in source or "params" in source
        return source_table(pd.DataFrame(source), form, True) if is_of_columns else None
    if (
        isinstance(source, list | tuple)
        and source
        and all(isinstance(each, str | os.PathLike) for each in source)
    ):
        if len(source) == 1:
            return source_table(source[0], form, has_choices)
        return _stacked(_by_name([Path(each) for each in source]), form)
    return None


def _files_in(folder: Path) -> list[Path]:
    """Its own tables or, if it has none, those of the folders in it."""
    for pattern in "*", "*/*":
        paths = [
            each for each in folder.glob(pattern) if _SUFFIX.search(each.name) and each.is_file()
        ]
        if paths := [
            each for each in paths if not each.name.lower().startswith((".", "~$", "readme"))
        ]:
            return sorted(paths)
    raise TableError(f"The folder {folder} holds no CSV, .xlsx, JSON or Parquet file.")


def _by_name(paths: list[Path]) -> dict[str, Path]:
    """Each is named by the parts of its path that differ from the others'."""
    if len(paths) > MAX_FILES:
        raise too_large("list of files", f"{MAX_FILES:,}")
    parts = [(*path.absolute().parent.parts, _SUFFIX.sub("", path.name)) for path in paths]
    shared = set.intersection(*map(set, parts))
    names = ["/".join(part for part in each if part not in shared) or each[-1] for each in parts]
    if len(set(names)) < len(names):
        raise TableError(
            f"Two of the files are called {max(names, key=names.count)}. Leave one out."
        )
    return dict(zip(names, paths, strict=True))


def _stacked(parts: Mapping[str, Any], form: Format) -> Table:
    """One below the other, with each one's name in a first column."""
    tables, known, size = list[Table](), dict[object, dict[int, Column]](), 0
    for name, part in parts.items():
        try:
            table = source_table(part, form, True)
        except TableError as error:
            raise TableError(f"In {name}: {error.cause}", *error.remedies) from None
        assert table is not None
        table = lists_as_rows(table, None)
        roles.leave_out_summaries(table)
        for column in table.columns:
            key = str(column.name).casefold() or column.place
            if known.setdefault(key, {}).setdefault(len(tables), column) is not column:
                raise TableError(f"In {name}: two columns are called {column.title}.")
        tables.append(table)
        check_size(size := size + len(table.rows), len(known))
    sizes = [len(table.rows) for table in tables]
    columns = _name_columns(list(parts), set(known))
    for column in columns:
        column.cells = column.cells.repeat(sizes)
    for own in known.values():
        first = next(iter(own.values()))
        is_text = any(each.is_text for each in own.values())
        cells = [own.get(n) or Column("", 0, np.full(size, np.nan)) for n, size in enumerate(sizes)]
        joined = np.concatenate([roles.texts(each) if is_text else each.cells for each in cells])
        columns.append(Column(first.name, 0, joined, first.role))
    rows = [
        f"{row} of {name}" for name, table in zip(parts, tables, strict=True) for row in table.rows
    ]
    whole = tables[0].remade(columns, np.array(rows, dtype=object))
    whole.notes = [
        f"Read {counted(len(parts), 'table')}, with {counted(size, 'row')}: {listed(list(parts))}.",
        *_told(parts, (table.notes[1:] for table in tables)),
    ]
    whole.warnings = _told(parts, (table.warnings for table in tables))
    whole.is_file = whole.first_row_in_doubt = False
    return whole


def _name_columns(names: list[str], taken: set[object]) -> list[Column]:
    """Return the files' names as columns: fifo_seed3 gives the file fifo and the seed 3."""
    title = "source" if "file" in taken else "file"
    matches = [found for name in names if (found := _NUMBERED.fullmatch(name))]
    stems = [found["before"] + found["after"] for found in matches]
    if len(matches) < len(names) or not 1 < len(set(stems)) < len(names):
        return [Column(title, 0, np.array(names, dtype=object), "source")]
    counter = matches[0]["counter"].lower()
    if counter in taken:
        counter = f"{title} {counter}"
    numbers = np.array([found["number"] for found in matches], dtype=object)
    return [
        Column(title, 0, np.array(stems, dtype=object), "source"),
        Column(counter, 0, numbers, "replication"),
    ]


def _told(names: Iterable[str], remarks: Iterable[list[str]]) -> list[str]:
    """Each remark once, with the tables that it is about."""
    about: dict[str, list[str]] = {}
    for name, own in zip(names, remarks, strict=True):
        for remark in own:
            about.setdefault(remark, []).append(name)
    return [f"In {listed(tables, 3)}: {remark}" for remark, tables in about.items()]
