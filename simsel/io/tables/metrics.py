"""Tables in which a metric could be taken for a system."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import numbers_and_words
from simsel.io.tables.layout import Choices, given_columns
from simsel.io.tables.summaries import is_statistic
from simsel.io.tables.table import Column, Offer, Table, TableError, listed, titles

_MOST_METRICS = 200  # More columns than this are systems.


def metrics_as_columns(table: Table, given: Choices) -> Table:
    """Spread a column of metrics' names, or pick one level of a header of several rows."""
    response = given.response
    if response not in table.named and response in (grid := metrics_in_names(table)):
        systems = {column: system for system, column in grid[response].items()}
        for column in table.columns:
            if column in systems:
                column.name = (systems[column], response)
            elif str(column.name).startswith(tuple(grid[response])):
                column.role = "other"  # Another metric of one of the systems.
    levels = [each for each in table.columns if isinstance(each.name, tuple)]
    if chosen := [each for each in levels if response is not None and response in each.name]:
        table.notes.append(f"Only the columns of {response} are used.")
        for column in chosen:
            rest = tuple(part for part in column.name if part != response)
            column.name = rest[0] if len(rest) == 1 else rest
            column.role = "picked"
        table.usual_response = response
        return table.remade(
            [c for c in table.columns if c in chosen or c not in levels], table.rows
        )
    value = next((c for c in table.columns if called.is_called(called.VALUE, c.name)), None)
    if value is None and response is not None and response not in table.named:
        value = table.columns[-1]
    named: list[Column] = []
    for option in "system", "task":
        with suppress(TableError):  # It may be one of the names that are about to become columns.
            named += given_columns(table, option, getattr(given, option))
    for column in table.columns:
        if value is None or value is column or column in named or not column.is_text:
            continue
        is_named = response is not None and response not in table.named
        if called.is_called(called.METRIC, column.name) or (is_named and response in column.cells):
            return _spread(table, column, value, response)
    return table


def metrics_in_names(table: Table) -> dict[object, dict[str, Column]]:
    """Return the columns by metric and system, where names such as fifo_wait join the two."""
    grid: dict[object, dict[str, Column]] = {}
    for column in table.columns[:_MOST_METRICS]:
        found = re.fullmatch(r"(.+)[_. ](\w+)", str(column.name))
        if found and roles.is_numeric(column) and not is_statistic(column):
            grid.setdefault(found[2], {})[found[1]] = column
    systems = [set(columns) for columns in grid.values()]
    return {
        metric: columns
        for metric, columns in grid.items()
        if len(columns) > 1 and systems.count(set(columns)) > 1
    }


def _spread(table: Table, metric: Column, value: Column, response: object) -> Table:
    import pandas as pd

    names = pd.unique(metric.cells).tolist()
    if response == value.name or (response is None and len(names) > 1):
        if len(names) == 1:
            return table
        results = [name for name in names if not called.is_called(called.REPLICATION, name)]
        raise TableError(
            f"{value.title} holds several metrics: {listed(names)}.",
            *(Offer({"response": name}) for name in results[:4]),
            Offer({"system": metric.key}),
        )
    # A unit belongs to the metric, and a row's number to the row. Neither names a run.
    keys = [
        each
        for each in table.columns
        if each not in (metric, value) and roles.n_distinct(each) < max(len(table.rows), 2)
        if roles.n_distinct(metric, each) > len(names) or roles.n_distinct(each) == 1
    ]
    if len(names) == 1:
        keys = [each for each in table.columns if each not in (metric, value)]
    again = pd.Series(metric.cells).groupby(roles.codes_of([metric, *keys])).cumcount().to_numpy()
    runs = roles.codes_of([*keys, Column("", 0, again)])
    firsts = np.unique(runs, return_index=True)[1]
    columns = [Column(each.name, 0, each.cells[firsts], each.role) for each in keys]
    columns += roles.spread(runs, metric.cells, value, metric.filled, None)
    table.is_long = True
    table.notes.append(f"Each {metric.title} becomes a column, with its values from {value.title}.")
    return table.remade(columns, table.rows[firsts])


def refuse_metrics(table: Table, columns: list[Column]) -> None:
    """Columns of unlike names and sizes are one scenario's metrics, and not rival systems."""
    if len(columns) > _MOST_METRICS:
        return
    names = [column.name for column in columns]
    if are_metrics(
        table, names, [numbers_and_words(table, each)[0][:1000].copy() for each in columns]
    ):
        name = next(each for each in names if called.MEASURES.search(_words(each)))
        if isinstance(name, tuple):
            name = next(part for part in name if called.MEASURES.search(_words(part)))
        raise TableError(
            f"{titles(columns)} look like different metrics, and not like rival systems.",
            Offer({"response": name}),
            Offer({"layout": "wide"}),
        )


def are_metrics(table: Table, names: list[Any], samples: list[np.ndarray]) -> bool:
    """Judge by names and sizes. If only the sizes differ, the table gets a warning."""
    if not 1 < len(names) <= _MOST_METRICS:
        return False
    kinds = [frozenset(called.MEASURES.findall(_words(name))) for name in names]
    sizes = [float(np.median(each[each > 0])) for each in map(abs, samples) if (each > 0).any()]
    with np.errstate(all="ignore"):
        ratio = np.float64(max(sizes, default=1)) / min(sizes, default=1)
    n_unlike = len(set(kinds) - {frozenset()})
    is_mostly_named = n_unlike > 1 and 2 * sum(map(bool, kinds)) >= len(kinds)
    if n_unlike == len(kinds) or (is_mostly_named and ratio > 2):
        return True
    if len(set(kinds)) > 1 and ratio > 20:
        return True
    if 50 < ratio < np.inf:
        table.warnings.append(
            f"The systems differ in size by a factor of {ratio:,.0f}. If they are different "
            "metrics, and not systems, this ranking means nothing."
        )
    return False


def _words(name: object) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", str(name)).lower()
