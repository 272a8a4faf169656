"""Lists inside records. Where they hold the replications, each item becomes a row."""

from itertools import chain

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import numbers_and_words
from simsel.io.tables.limits import check_size
from simsel.io.tables.memory_tables import cells_of
from simsel.io.tables.summaries import is_statistic
from simsel.io.tables.table import Column, Table

_ROUNDING = 1e-3  # How far a record's own mean, as it was printed, may be from that of its list.


def lists_as_rows(table: Table, response: object) -> Table:
    """Return the table with a row for each item, or as it is if its lists are not the results.

    A list may as well be a setting, such as the sizes of layers, or the history of one run.
    """
    lists = table.lists
    table.lists = []
    numeric = [each for each in lists if _holds_numbers(each)]
    chosen = [each for each in lists if response is not None and _is_called(each, response)]
    if not chosen and response not in table.named and not _has_run_numbers(table):
        chosen = _summed_up(table, numeric)
        if not chosen and not _has_own_results(table, numeric):
            chosen = numeric
    if not chosen:
        if numeric:
            names = ", ".join(each.title for each in numeric[:6])
            table.notes.append(f"Lists that are not used, unless named as the response: {names}.")
        return table

    main = max(chosen, key=lambda column: sum(map(len, column.cells)))
    lengths = [len(items) for items in main.cells]
    sizes = np.maximum(lengths, 1)  # A record with no items is a system whose runs are missing.
    kept = [each for each in table.columns if not _describes_the_list(each, main)]
    parallel = [each for each in lists if [len(items) for items in each.cells] == lengths]
    check_size(int(sizes.sum()), len(kept) + len(parallel))
    columns = [Column(each.name, 0, each.cells.repeat(sizes), each.role) for each in kept]
    for each in parallel:
        items = list(chain.from_iterable(items or [None] for items in each.cells))
        name = response if each is main and _is_called(each, response) else each.name
        columns.append(Column(name, 0, cells_of(items)))
        if each is main and len(chosen) == 1:
            table.usual_response = name
    if main.role == "nested":
        table.warnings.append(
            f"{main.title} holds several lists for one system, as for the forks of a benchmark. "
            "If the values of one list are alike, the intervals are too narrow."
        )
    table.notes.append(f"Each item of {main.title} is a row.")
    table.is_long = True
    return table.remade(columns, table.rows.repeat(sizes))


def _is_called(column: Column, name: object) -> bool:
    return name in (column.name, column.name.rpartition(".")[2])


def _holds_numbers(column: Column) -> bool:
    if max(map(len, column.cells)) < 2:
        return False
    items = chain.from_iterable(column.cells)
    return all(item is None or isinstance(item, int | float) for item in items)


def _has_run_numbers(table: Table) -> bool:
    """Whether each record is one run, so that its lists follow that run through time."""
    return any(roles.numbers_runs(each) and roles.n_distinct(each) > 1 for each in table.columns)


def _is_measured(column: Column) -> bool:
    is_setting = roles.repeats_levels(column) or called.is_called(called.SETTING, column.name)
    return not is_setting and not roles.is_whole(column)


def _has_own_results(table: Table, numeric: list[Column]) -> bool:
    """Whether the records have numbers that are likelier results than their lists are."""
    varied = [c for c in table.columns if roles.is_numeric(c) and roles.n_distinct(c) > 1]
    if any(map(_is_measured, varied)):
        return True
    items = chain.from_iterable(chain.from_iterable(each.cells for each in numeric))
    return bool(varied) and not any(isinstance(item, float) for item in items)


def _summed_up(table: Table, numeric: list[Column]) -> list[Column]:
    """Return the longest list whose mean stands beside it in the records."""
    if not numeric:
        return []
    scalars = [numbers_and_words(table, c)[0] for c in table.columns if roles.is_numeric(c)]
    for column in sorted(numeric, key=lambda each: -sum(map(len, each.cells))):
        known = [[item for item in items if item is not None] for items in column.cells]
        means = np.array([sum(items) / len(items) if items else np.nan for items in known])
        is_varied = any(len(set(items)) > 1 for items in known)
        shares = [np.isclose(each, means, rtol=_ROUNDING, atol=0).mean() for each in scalars]
        if is_varied and max(shares, default=0) >= 0.5:  # A failed run may have no mean.
            return [column]
    return []


def _describes_the_list(column: Column, main: Column) -> bool:
    """Whether it is a figure about the list, such as its median, and no setting."""
    if not roles.is_numeric(column) or str(column.name).startswith(("param", "config")):
        return False
    parent = main.name.rpartition(".")[0]
    if parent and str(column.name).startswith(f"{parent}."):
        return True
    return is_statistic(column)
