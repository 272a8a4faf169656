"""Replications of systems, from a file, a DataFrame, an array or a mapping."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simsel.display.text import label_text
from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables import doubts
from simsel.io.tables.cells import numbers, typed
from simsel.io.tables.layout import Choices, Layout, find_layout, given_columns
from simsel.io.tables.memory_tables import plain_table
from simsel.io.tables.metrics import metrics_as_columns
from simsel.io.tables.sources import source_table
from simsel.io.tables.steps import count_runs_once
from simsel.io.tables.summaries import expanded
from simsel.io.tables.table import Column, Format, Table, TableError, listed, rows_text, titles

_MOST_OUTPUTS = 40


@dataclass
class LongRows:
    """A table with a row for each run, and each row's system, even if its result is missing."""

    table: Table
    layout: Layout
    systems: np.ndarray


@dataclass
class Replications:
    """Each value has the place of its system among `labels`, and a number to be paired by."""

    labels: list[Any]
    systems: np.ndarray
    values: np.ndarray
    pairs: np.ndarray
    response: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    others: dict[str, np.ndarray] = field(default_factory=dict)  # Outputs, in the same order.
    is_summary: bool = False  # Whether only the values' means and variances are real.
    long: LongRows | None = None


def read_replications(source: Any, given: Choices, form: Format, paired: bool) -> Replications:
    """A format gives cells, a recogniser tidies a known tool's layout, and the rest is guessed."""
    table = source_table(source, form, replace(given, every_output=False) != Choices())
    if table is None:
        table = plain_table(source)
        found = _side_by_side(table, Layout("wide", table.columns, []))
    else:
        found = _interpreted(table, given, paired)
    found.warnings += doubts.identical_systems(found.labels, found.systems, found.values)
    return found


def _tidied(table: Table, given: Choices) -> tuple[Table, Choices]:
    """Undo the shapes that no tool owns: summaries, and metrics without a column of their own."""
    if any(column.role == "output" for column in table.columns) or given.layout == "wide":
        roles.leave_out_summaries(table)
        return table, given
    system = given_columns(table, "system", given.system)
    if summary := expanded(table, system, given.response):
        return summary, Choices()
    roles.leave_out_summaries(table)
    table = metrics_as_columns(table, given.response, system)
    if table.usual_response and table.usual_response not in table.named:
        return table, replace(given, response=None, layout="wide")
    return table, given


def _interpreted(table: Table, given: Choices, paired: bool) -> Replications:
    table, given = _tidied(table, given)
    if table.is_summary and paired:
        raise TableError("Means and standard deviations cannot be paired. Give the replications.")
    doubts.refuse_formulas(table, given.response)
    layout = find_layout(table, given)
    if layout.shape == "long" and given.replication != "none":
        _count_runs_once(table, layout, given)
    used = {*layout.results, *layout.system, *layout.counters, *layout.others}
    if layout.shape == "long":
        found = _stacked(table, layout, given, paired)
    else:
        if table.first_row_in_doubt and given.layout is None:
            raise TableError(
                f"Row {table.rows[0]} is all numbers, but unlike those below it.",
                ("header", int(table.rows[0]), "if it names the systems"),
                ("header", 0, "if it is a replication"),
            )
        found = _side_by_side(table, layout)
        if layout.shape == "wide" and layout.counters:
            alike = np.zeros(len(table.rows), dtype=np.int64)
            found.warnings += doubts.copies(table, layout.counters, alike, alike == 0)
    found.warnings[:0] = table.warnings + doubts.steps_as_runs(table)
    found.is_summary = table.is_summary
    if layout.counters:
        found.notes.append(
            f"Not systems, as they number the rows or runs: {titles(layout.counters)}."
        )
    if unused := [column for column in table.columns if column not in used]:
        found.notes.append(f"Not used: {titles(unused)}.")
    return found


def _count_runs_once(table: Table, layout: Layout, given: Choices) -> None:
    counters = [each for each in layout.counters if roles.numbers_replications(each)]
    counters = [each for each in counters if not called.is_called(called.ROW_NUMBER, each.name)]
    chosen = given_columns(table, "replication", given.replication)
    free = [c for c in table.columns if c not in (*layout.system, *layout.results, *chosen)]
    if not table.is_summary and (counters or chosen):
        count_runs_once(table, [*layout.system, *(chosen or counters)], free)
    elif given.system is None and layout.system and not roles.is_patterned(layout.system[0]):
        count_runs_once(table, [Column("", 0, np.zeros(len(table.rows)))], free)


def _results(table: Table, column: Column) -> np.ndarray:
    values = numbers(table, column)
    if (huge := abs(values) >= 1e150).any():
        raise TableError(
            f"Row {table.rows[huge.argmax()]} of {column.title} is {values[huge][0]:g}, of which "
            "no mean and variance can be taken. Correct the cell or leave it blank."
        )
    return values


def _side_by_side(table: Table, layout: Layout) -> Replications:
    """The wide layout, or its transpose."""
    columns = _without_row_summaries(table, layout.results)
    grid = np.array([_results(table, column) for column in columns])
    warnings = []
    if layout.shape == "wide":
        labels = [column.key for column in columns]
        names = listed([label_text(label, 40) for label in labels], 10)
        how = ", known by its number" * (columns[0].name == "")
        table.notes.append(f"A column for each system{how}: {names}.")
        warnings += doubts.last_row(table, grid)
    else:
        labels = list(range(1, len(table.rows) + 1))
        if layout.system:
            labels, places = _labels(table, layout.system)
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
    return Replications(
        labels, systems, grid[present], pairs, table.usual_response, table.notes, warnings
    )


def _without_row_summaries(table: Table, columns: list[Column]) -> list[Column]:
    """A column called Mean or Total is a system, unless it is just that of the others."""
    last = columns[-1]
    if len(columns) > 2 and called.is_called(called.SUMMARY, last.name):
        others = np.array([numbers(table, column) for column in columns[:-1]])
        if roles.sums_up(numbers(table, last), others):
            table.notes.append(f"Left out {last.title}: a summary of the other columns.")
            return columns[:-1]
    return columns


def _stacked(table: Table, layout: Layout, given: Choices, paired: bool) -> Replications:
    """The long layout."""
    response = layout.results[0]
    values = _results(table, response)
    labels, systems = [response.key], np.zeros(len(values), dtype=np.int64)
    if layout.system:
        labels, systems = _labels(table, layout.system)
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
    if given.replication not in (None, "none"):
        counters = [_joined(given_columns(table, "replication", given.replication))]
    warnings += doubts.repeated_seeds(layout.counters, systems)
    if given.system is None:
        _refuse_mixed_systems(table, layout, systems)
    pairs = systems
    if paired:
        pairs = _pairs(table, counters, systems, present)
    elif counters:
        warnings += doubts.copies(table, counters, systems, present)
    name = str(response.name) or None
    others = {}
    for column in layout.others[:_MOST_OUTPUTS]:
        with suppress(TableError):  # An output that decides nothing may hold anything.
            others[column.title] = _results(table, column)[present]
    layout.others[:] = [column for column in layout.others if column.title in others]
    return Replications(
        labels,
        systems[present],
        values[present],
        pairs[present],
        name,
        table.notes,
        warnings,
        others,
        long=LongRows(table, layout, systems),
    )


def _joined(columns: list[Column]) -> Column:
    """One column that numbers the combinations of several, such as a repeat and a fold."""
    if len(columns) == 1:
        return columns[0]
    is_filled = np.logical_and.reduce([column.filled for column in columns])
    name = " and ".join(column.title for column in columns)
    return Column(name, 0, np.where(is_filled, roles.codes_of(columns), np.nan))


def _labels(table: Table, columns: list[Column]) -> tuple[list[Any], np.ndarray]:
    """The systems, and each row's place among them."""
    settings = [
        Column(each.name, each.place, typed(table, _filled(table, each))) for each in columns
    ]
    codes = roles.codes_of(settings)
    firsts = np.unique(codes, return_index=True)[1]
    if len(firsts) < roles.n_distinct(*[each for each in columns if each.filled.all()] or settings):
        table.notes.append("Labels that are the same number, as 1.1 and 1.10 are, are one system.")
    rows = list(zip(*(column.cells[firsts].tolist() for column in settings), strict=True))
    if all(isinstance(value, int | float) for row in rows for value in row):
        order = sorted(range(len(rows)), key=rows.__getitem__)
        rows, codes = [rows[place] for place in order], np.argsort(order)[codes]
    if len(columns) == 1:
        return [row[0] for row in rows], codes
    return [dict(zip((each.key for each in columns), row, strict=True)) for row in rows], codes


def _filled(table: Table, column: Column) -> Column:
    """Merged cells save a label in the first row of its block only."""
    filled = column.filled
    if filled.all():
        return column
    if not filled[0] or len(set(column.cells[filled])) < filled.sum():
        raise TableError(
            f"{column.title} names no system in {rows_text(table.rows[~filled])}. Fill it in, or "
            "delete the row."
        )
    table.notes.append(f"A blank in {column.title} stands for the label above it.")
    return Column(column.name, column.place, column.cells[filled][np.cumsum(filled) - 1])


def _refuse_mixed_systems(table: Table, layout: Layout, systems: np.ndarray) -> None:
    """A setting that tells apart the rows of one system and replication may be part of it."""
    counters = [each for each in layout.counters if called.is_called(called.REPLICATION, each.name)]
    known = [Column("", 0, systems), *counters]
    if counters and roles.n_distinct(*known) == len(systems):
        return
    used = layout.system + layout.counters + layout.results
    groups = roles.n_distinct(*known)
    settings = [
        column
        for column in table.columns
        if column not in used and column.role in (None, "source")
        if column.filled.all() and roles.repeats_levels(column)
        if (counters or not roles.is_numeric(column)) and roles.n_distinct(*known, column) > groups
    ]
    if settings:
        keys = [column.key for column in layout.system]
        raise TableError(
            f"Rows of one system differ in {titles(settings)}.",
            ("system", keys + [column.key for column in settings], "to tell them apart"),
            *[("system", keys, "to pool them")] * bool(keys),
        )


def _pairs(table: Table, counters: list[Column], systems: np.ndarray, present: np.ndarray) -> Any:
    import pandas as pd

    problems = []
    named = [each for each in counters if called.is_called(called.RUN, each.name)]
    for column in [*counters, *[_joined(named)] * (len(named) > 1)] if named else counters:
        keys = Column(column.name, column.place, typed(table, column))
        codes = roles.codes_of([keys])
        if not column.filled[present].all():
            blank = rows_text(table.rows[present & ~column.filled])
            problems.append(f"{column.title} is blank in {blank}.")
        elif twice := doubts.repeated_run(table, [keys], systems, present):
            problems.append(twice)
        elif systems.any() and codes.max() + 1 == len(codes):
            problems.append(f"No two systems share a value of {column.title}.")
        else:
            table.notes.append(f"Replications are paired by {column.title}.")
            return codes
    if any(called.is_called(called.REPLICATION, column.name) for column in counters):
        raise TableError(
            f"The replications cannot be paired. {problems[0]}",
            ("replication", "none", "to match them by their order"),
        )
    table.notes.append("Replications are paired by their order within each system.")
    return pd.Series(systems).groupby(systems).cumcount().to_numpy()
