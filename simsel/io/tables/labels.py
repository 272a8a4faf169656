"""The labels of systems or tasks, from the columns that name them."""

from typing import Any

import numpy as np

from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import typed
from simsel.io.tables.table import Column, Table, TableError, rows_text


def labels_of(
    table: Table, columns: list[Column], what: str = "system"
) -> tuple[list[Any], np.ndarray]:
    """Return the labels, and each row's place among them. A blank setting is None."""
    filled = roles.unmerged(columns)
    for column, written in zip(filled, columns, strict=True):
        if column is not written:
            table.notes.append(f"A blank in {column.title} stands for the label above it.")
    _refuse_unnamed_rows(table, filled, what)
    settings = [Column(each.name, each.place, typed(table, each)) for each in filled]
    codes = roles.codes_of(settings)
    firsts = np.unique(codes, return_index=True)[1]
    if len(firsts) < roles.n_distinct(*filled):
        table.notes.append(f"Labels that are the same number, as 1.1 and 1.10 are, are one {what}.")

    values = [[None if cell == "" else cell for cell in each.cells[firsts]] for each in settings]
    rows = list(zip(*values, strict=True))
    if all(isinstance(value, int | float) for row in rows for value in row):
        order = sorted(range(len(rows)), key=rows.__getitem__)
        rows = [rows[place] for place in order]
        codes = np.argsort(order)[codes]
    if len(columns) == 1:
        return ["None" if row[0] is None else row[0] for row in rows], codes
    return [dict(zip((each.key for each in columns), row, strict=True)) for row in rows], codes


def _refuse_unnamed_rows(table: Table, columns: list[Column], what: str) -> None:
    """Rows with no label at all are a system only if there are about as many as another has."""
    is_blank = ~np.logical_or.reduce([column.filled for column in columns])
    if not is_blank.any():
        return
    sizes = np.bincount(roles.codes_of(columns)[~is_blank])
    sizes = sizes[sizes > 0]
    n_blank = is_blank.sum()
    is_usual = len(sizes) and sizes.min() <= 2 * n_blank and n_blank <= 1.5 * sizes.max()
    if what == "task" or n_blank < 2 or not is_usual:
        raise TableError(
            f"{columns[0].title} names no {what} in {rows_text(table.rows[is_blank])}. Fill it in, "
            "or delete the row."
        )
    table.notes.append(f"A blank in {columns[0].title} is the setting None.")
