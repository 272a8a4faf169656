"""The columns that number rows or replications, which are never systems or results."""

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables import factors
from simsel.io.tables.layout import Choices, Layout
from simsel.io.tables.table import Column, Offer, Table, TableError

_FEW_ROWS = 5  # Fewer small numbers than this may count 1, 2, 3 by chance.


def find_counters(
    table: Table, named: Layout, free: list[Column], given: Choices, has_outputs: bool
) -> list[Column]:
    """Return them with those best for pairing first."""
    if given.replication == "none":
        return []
    found = [column for column in free if roles.numbers_replications(column)]
    found.sort(key=_pairing_order)
    if named.counters:
        return named.counters + found
    has_response = has_outputs or bool(named.results)
    if named.system and has_response and found:
        return found

    others = [column for column in free if column not in found]
    counting = [column for column in others if _counts(table, column)]
    if len(table.rows) < _FEW_ROWS:
        has_rival = any(roles.is_whole(each) and roles.is_numeric(each) for each in others[1:])
        counting = [each for each in counting if each.name == "" or not has_rival]
    runs = [each for each in found if called.is_called(called.REPLICATION, each.name)]
    if any(map(roles.restarts, runs)):
        counting = [each for each in counting if not roles.restarts(each)]  # Those are settings.
    rest = [each for each in others if each not in counting and not factors.names_systems(each)]
    if not has_response and not any(map(roles.is_numeric, rest)):
        return found

    if others and others[0].name == "" and any(column.name != "" for column in table.columns):
        index = others[0]  # As pandas writes it, with no name.
        if roles.is_whole(index) and roles.is_numeric(index):
            counting.append(index)
    return list(dict.fromkeys(found + counting))


def _pairing_order(column: Column) -> list[bool]:
    return [not called.is_called(kind, column.name) for kind in (called.SEED, called.REPLICATION)]


def _counts(table: Table, column: Column) -> bool:
    """Whether it runs 1, 2, 3, and its name gives it no other role."""
    if called.is_called(called.SYSTEM, column.name) or not roles.counts_rows(table, column):
        return False
    has_other_role = factors.names_tasks(column) or called.is_called(called.SETTING, column.name)
    return not (has_other_role and roles.restarts(column))


def refuse_cycles(counters: list[Column]) -> None:
    """With nothing else to tell systems apart, 1, 2, 3, 1, 2, 3 may do so."""
    for column in counters:
        if not roles.numbers_replications(column) and roles.restarts(column):
            raise TableError(
                f"The whole numbers of {column.title} start again and again.",
                Offer({"system": column.key}),
                Offer({"replication": column.key}),
            )


def refuse_rising(table: Table, results: list[Column]) -> None:
    """Seeds, or replication numbers with gaps, must not pass for a system's results."""
    if len(table.rows) <= _FEW_ROWS or len(results) < 2:
        return
    rising = []
    for column in results[0], results[-1]:
        steps = roles.steps_of(table, column)
        if steps is not None and np.all(steps > 0):
            rising.append(column)
    if len(rising) == 1:
        key = rising[0].key
        raise TableError(
            f"The whole numbers of {rising[0].title} only ever rise.",
            Offer({"replication": key}),
            Offer({"task": key}),
            Offer({"replication": "none"}),
        )
