"""Replications of systems, from a file, a DataFrame, an array or a mapping."""

from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from simsel.display.text import label_text
from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables import doubts
from simsel.io.tables.advice import Adviser
from simsel.io.tables.assignment import assign_roles
from simsel.io.tables.cells import numbers
from simsel.io.tables.flattening import flattened
from simsel.io.tables.found import LongRows, Replications
from simsel.io.tables.labels import labels_of
from simsel.io.tables.layout import Choices, Layout, given_columns
from simsel.io.tables.memory_tables import plain_table
from simsel.io.tables.pairing import joined, pairs_of
from simsel.io.tables.sources import source_table
from simsel.io.tables.table import Column, Format, Table, TableError, listed, titles
from simsel.io.tables.task_means import task_means

__all__ = ["LongRows", "Replications", "read_replications"]

_MOST_OUTPUTS = 40
_FORMAT_OPTIONS = frozenset(field.name for field in fields(Format))
_MOST_ATTEMPTS = 40
_FEWEST_ATTEMPTS = 4
_CELLS_TO_ATTEMPT = 10_000_000  # Keeps the refusal of a large table to a few seconds.


def read_replications(source: Any, given: Choices, form: Format, paired: bool) -> Replications:
    """Read a table by the roles of its columns. A refusal offers only options that were tried."""
    has_choices = replace(given, every_output=False, is_for_a_study=False) != Choices()
    tables: dict[Format, Table | None] = {}

    def attempt(options: dict[str, Any]) -> Replications:
        of_file = {name: each for name, each in options.items() if name in _FORMAT_OPTIONS}
        of_columns = {name: each for name, each in options.items() if name not in of_file}
        own_form = replace(form, **of_file)
        if own_form not in tables:
            tables.clear()  # A large table should not be held twice.
            tables[own_form] = source_table(source, own_form, has_choices)
        table = tables[own_form]
        if table is not None:
            return _interpreted(table.copy(), replace(given, **of_columns), paired)
        if given.task is not None:
            raise TableError("task names a column, so the table must be a file or a DataFrame.")
        table = plain_table(source)
        return _with_doubts(_side_by_side(table, Layout("wide", table.columns, []))[0])

    try:
        return attempt({})
    except TableError as refusal:
        if not refusal.offers or given.is_for_a_study:
            raise
        n_cells = sum(len(each.rows) * len(each.columns) for each in tables.values() if each)
        affordable = _CELLS_TO_ATTEMPT // max(n_cells, 1)
        adviser = Adviser(attempt, min(max(affordable, _FEWEST_ATTEMPTS), _MOST_ATTEMPTS))
        raise adviser.with_tried_offers(refusal) from None


def _interpreted(table: Table, given: Choices, paired: bool) -> Replications:
    table, given = flattened(table, given)
    if table.is_summary and paired:
        raise TableError("Means and standard deviations cannot be paired. Give the replications.")
    doubts.refuse_formulas(table, given.response)
    layout = assign_roles(table, given)
    used = set(layout.columns)
    task_labels: list[Any] = []
    tasks = np.broadcast_to(0, len(table.rows))  # One task, which takes no memory.
    if layout.task:
        task_labels, tasks = labels_of(table, layout.task, "task")

    if layout.shape == "long":
        found, rows = _stacked(table, layout, given, paired, tasks)
    else:
        if table.first_row_in_doubt and given.layout is None:
            raise TableError(
                f"Row {table.rows[0]} is all numbers, but unlike those below it.",
                ("header", int(table.rows[0]), "if it names the systems"),
                ("header", 0, "if it is a replication"),
            )
        found, rows = _side_by_side(table, layout)
        if layout.shape == "wide" and layout.counters:
            found.warnings += doubts.copies(table, layout.counters, tasks, tasks >= 0)
    found.warnings[:0] = table.warnings + doubts.steps_as_runs(table) + doubts.mixed_units(table)
    found.is_summary = table.is_summary
    found.is_higher_better = table.is_higher_better
    if layout.counters:
        found.notes.append(
            f"Not systems, as they number the rows or runs: {titles(layout.counters)}."
        )
    if unused := [column for column in table.columns if column not in used]:
        found.notes.append(f"Not used: {titles(unused)}.")
    found = _with_doubts(found)
    if layout.task and len(found.values):
        return task_means(found, titles(layout.task), task_labels, tasks[rows])
    return found


def _with_doubts(found: Replications) -> Replications:
    is_absent = np.ones(len(found.labels), dtype=bool)
    is_absent[found.systems] = False
    absent = [label_text(found.labels[row], 40) for row in np.flatnonzero(is_absent)]
    found.warnings += doubts.systems_without_results(absent)
    found.warnings += doubts.identical_systems(found.labels, found.systems, found.values)
    return found


def _results(table: Table, column: Column) -> np.ndarray:
    values = numbers(table, column)
    if (huge := abs(values) >= 1e150).any():
        raise TableError(
            f"Row {table.rows[huge.argmax()]} of {column.title} is {values[huge][0]:g}, of which "
            "no mean and variance can be taken. Correct the cell or leave it blank."
        )
    return values


def _side_by_side(table: Table, layout: Layout) -> tuple[Replications, np.ndarray]:
    """Read the wide layout or its transpose. In the first, also return the row of each value."""
    columns = _without_row_summaries(table, layout.results)
    grid = np.array([_results(table, column) for column in columns])
    warnings = []
    if layout.shape == "wide":
        labels = [column.key for column in columns]
        names = listed([label_text(label, 40) for label in labels], 10)
        how = ", known by its number" if columns[0].name == "" else ""
        table.notes.append(f"A column for each system{how}: {names}.")
        warnings += doubts.last_row(table, grid)
        empty = [name for name in table.empty if not called.is_called(called.OUTCOME, name)]
        warnings += doubts.systems_without_results(empty)
    else:
        labels = list(range(1, len(table.rows) + 1))
        if layout.system:
            labels, places = labels_of(table, layout.system)
            labels = [labels[place] for place in places]
        table.notes.append(f"A row for each system, with replications in {titles(columns)}.")
        grid = grid.T
    texts = [label_text(label) for label in labels]
    if len(set(texts)) < len(texts):
        twice = max(texts, key=texts.count) if len(texts) < 2000 else "the same"
        raise TableError(f"Two systems are called {twice!r}. Give each a name of its own.")
    present = ~np.isnan(grid)
    # Blanks at the end are only unequal counts. One before a value, or a NaN, is a lost run.
    written = np.array([column.filled for column in columns])
    written = written if layout.shape == "wide" else written.T
    gaps = ~present & np.logical_or.accumulate(written[:, ::-1], axis=1)[:, ::-1]
    rows = table.rows[gaps.any(axis=0 if layout.shape == "wide" else 1)]
    warnings += doubts.missing(int(gaps.sum()), rows)
    if not (present | gaps).all():
        table.notes.append("The counts are unequal: some systems' last cells have no value.")
    systems, pairs = np.nonzero(present)
    found = Replications(
        labels, systems, grid[present], pairs, table.usual_response, table.notes, warnings
    )
    return found, pairs


def _without_row_summaries(table: Table, columns: list[Column]) -> list[Column]:
    """A column called Mean or Total is a system, unless it is just that of the others."""
    last = columns[-1]
    if len(columns) > 2 and called.is_called(called.SUMMARY, last.name):
        others = np.array([numbers(table, column) for column in columns[:-1]])
        if roles.sums_up(numbers(table, last), others):
            table.notes.append(f"Left out {last.title}: a summary of the other columns.")
            return columns[:-1]
    return columns


def _stacked(
    table: Table, layout: Layout, given: Choices, paired: bool, tasks: np.ndarray
) -> tuple[Replications, np.ndarray]:
    """Read the long layout. Also return which rows have a value."""
    response = layout.results[0]
    values = _results(table, response)
    labels, systems = [response.key], np.zeros(len(values), dtype=np.int64)
    if layout.system:
        labels, systems = labels_of(table, layout.system)
    source = f"the system in {titles(layout.system)}" if layout.system else "one system"
    table.notes.append(f"A row for each replication: {source}, the result in {response.title}.")
    present = ~np.isnan(values)
    warnings = doubts.missing(int((~present).sum()), table.rows[~present]) + doubts.near_labels(
        labels
    )
    for column in layout.system:
        if called.is_called(called.REPLICATION, column.name):
            warnings.append(f"{column.title} names the systems, but seems to number replications.")
    counters = layout.counters
    is_named = given.replication not in (None, "none")
    if is_named:
        counters = [joined(given_columns(table, "replication", given.replication))]
    groups = systems * (tasks.max() + 1) + tasks if layout.task else systems
    warnings += doubts.repeated_seeds(layout.counters, groups)
    pairs = systems
    if paired:
        pairs = pairs_of(table, counters, groups, present, is_named)
    copies = doubts.copies(table, counters, groups, present) if counters and not paired else []
    warnings += copies
    name = str(response.name) or None
    others = {}
    for column in layout.others[:_MOST_OUTPUTS]:
        with suppress(TableError):  # An output that decides nothing may hold anything.
            others[column.title] = _results(table, column)[present]
    layout.others[:] = [column for column in layout.others if column.title in others]
    found = Replications(
        labels,
        systems[present],
        values[present],
        pairs[present],
        name,
        table.notes,
        warnings,
        others,
        long=LongRows(table, layout, systems),
        has_copies=bool(copies),
    )
    return found, present
