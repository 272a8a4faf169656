"""Which replications of different systems belong together."""

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables import doubts
from simsel.io.tables.cells import typed
from simsel.io.tables.table import Column, Offer, Table, TableError, rows_text


def joined(columns: list[Column]) -> Column:
    """Return one column that numbers the combinations of several, such as a repeat and a fold."""
    if len(columns) == 1:
        return columns[0]
    is_filled = np.logical_and.reduce([column.filled for column in columns])
    name = " and ".join(column.title for column in columns)
    return Column(name, 0, np.where(is_filled, roles.codes_of(columns), np.nan))


def pairs_of(
    table: Table, counters: list[Column], groups: np.ndarray, present: np.ndarray, is_named: bool
) -> np.ndarray:
    """Return a number for each row. `groups` numbers the systems, or each system on each task.

    The order of the rows never stands in for a column that the user named (`is_named`), or that
    is called a replication.
    """
    import pandas as pd

    runs = [each for each in counters if called.is_called(called.RUN, each.name)]
    candidates = [*counters, joined(runs)] if len(runs) > 1 else counters
    problems = []
    for column in candidates:
        keys = Column(column.name, column.place, typed(table, column))
        codes = roles.codes_of([keys])
        if not column.filled[present].all():
            blank = rows_text(table.rows[present & ~column.filled])
            problems.append(f"{column.title} is blank in {blank}.")
        elif twice := doubts.repeated_run(table, [keys], groups, present):
            problems.append(twice)
        elif groups.any() and codes.max() + 1 == len(codes):
            problems.append(f"No two systems share a value of {column.title}.")
        else:
            table.notes.append(f"Replications are paired by {column.title}.")
            return codes
    if is_named:
        as_tasks = Offer({"task": counters[0].key, "replication": None})
        raise TableError(f"The replications cannot be paired. {problems[0]}", as_tasks)
    if any(called.is_called(called.REPLICATION, column.name) for column in counters):
        raise TableError(
            f"The replications cannot be paired. {problems[0]}",
            Offer({"replication": "none"}, "if their order matches them"),
        )
    table.notes.append("Replications are paired by their order within each system.")
    return pd.Series(groups).groupby(groups).cumcount().to_numpy()
