"""Rows that are no replications: steps of a run, events, and rows that have no number."""

import numpy as np

from simsel.display.text import counted
from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import numbers_and_words
from simsel.io.tables.layout import Choices, Layout, given_columns
from simsel.io.tables.table import Column, Table, TableError, rows_text

EVENT_LOG = (
    "It has a row for each event, and not for each replication. Sum up each replication in one "
    "row first."
)


def keep_last_steps(table: Table, run: list[Column], step: Column) -> None:
    """A run that was measured at every step is one replication, and its result is the last."""
    runs, steps = roles.codes_of(run), np.nan_to_num(numbers_and_words(table, step)[0])
    ends = np.full(runs.max() + 1, -np.inf)
    np.maximum.at(ends, runs, steps)
    table.leave_out(steps < ends[runs], "each run counts once, at its last step")
    if early := int(np.count_nonzero(ends < ends.max())):
        table.warnings.append(
            f"{counted(early, 'run')} of {len(ends):,} ended before {step.title} {ends.max():g}, "
            f"the first at {ends.min():g}. If they were cut short, their results are biased."
        )


def keep_last_if_steps(table: Table, layout: Layout, given: Choices) -> None:
    """If the columns that name a run repeat, a column of steps may say why."""
    run = _run_columns(table, layout, given)
    for clock in _clocks(table, layout, run):
        if roles.repeats_levels(clock) and roles.n_distinct(*run, clock) == len(table.rows):
            keep_last_steps(table, run, clock)
            return


def count_runs_once(table: Table, layout: Layout, given: Choices) -> None:
    """Keep the last step of each run, and refuse a log of events."""
    keep_last_if_steps(table, layout, given)
    run = _run_columns(table, layout, given)
    for clock in _clocks(table, layout, run):
        runs = roles.codes_of(run)
        order = np.argsort(runs, kind="stable")
        rises = np.diff(numbers_and_words(table, clock)[0][order])[np.diff(runs[order]) == 0]
        if len(rises) > 5 and (rises >= 0).all() and rises.any():
            raise TableError(
                f"{clock.title} rises within each run. {EVENT_LOG}",
                ("replication", "none", "if each row is an independent replication after all"),
            )


def _run_columns(table: Table, layout: Layout, given: Choices) -> list[Column]:
    """Return the columns that together name one run, or none if nothing says."""
    if given.replication is not None:
        counters = given_columns(table, "replication", given.replication)
    else:
        counters = [each for each in layout.counters if roles.numbers_replications(each)]
        counters = [each for each in counters if not called.is_called(called.ROW_NUMBER, each.name)]
    if counters and not table.is_summary:
        return [*layout.system, *layout.task, *counters]
    if given.system is None and layout.system and not roles.is_patterned(layout.system[0]):
        return [Column("", 0, np.zeros(len(table.rows)))]  # The "systems" may be kinds of event.
    return []


def _clocks(table: Table, layout: Layout, run: list[Column]) -> list[Column]:
    """Return the columns of steps or times, if a run has several rows."""
    taken = [*run, *layout.system, *layout.task, *layout.results]
    clocks = [each for each in table.columns if called.is_called(called.CLOCK, each.name)]
    clocks = [each for each in clocks if each not in taken and roles.is_numeric(each)]
    if not run or not clocks or roles.n_distinct(*run) == len(table.rows):
        return []
    return clocks


def leave_out_unnumbered(table: Table) -> None:
    """A row with no replication number may be a second header, or sum up the rows above it."""
    counter = next((c for c in table.columns if called.is_called(called.RUN, c.name)), None)
    if counter is None or not 0.5 <= counter.filled.mean() < 1 or not roles.is_whole(counter):
        return
    first = counter.filled.argmax()
    if numbers_and_words(table, counter)[0][first] in (0, 1):
        table.leave_out(np.arange(len(table.rows)) < first, "more of the header")
    numbers, blank = numbers_and_words(table, counter)[0], ~counter.filled
    if not blank.any():
        return
    numbered = np.flatnonzero(~blank)
    is_first = np.append(True, np.diff(numbers[numbered]) <= 0)
    starts, stops = numbered[is_first], numbered[np.roll(is_first, -1)] + 1
    summary = np.zeros(len(blank), dtype=bool)
    below = list(map(slice, stops, [*starts[1:], len(blank)]))
    always = len(below) > 1 and all(each.start < each.stop for each in below)
    results = [
        each for each in table.columns[:40] if each is not counter and roles.is_numeric(each)
    ]
    grid = np.array([numbers_and_words(table, each)[0] for each in results]).T
    for start, rows in zip(starts, below, strict=True):
        summary[rows] = always or (
            grid.ndim == 2
            and any(_is_mean(row, grid[start : rows.start]) for row in grid[rows][:9])
        )
    if (kept := blank & ~summary).any():
        table.warnings.append(
            f"There is no {counter.title} in {rows_text(table.rows[kept])}. Delete any such row "
            "that is no replication."
        )
    table.leave_out(summary, "a summary of other rows")


def _is_mean(row: np.ndarray, block: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        varies = block.std(axis=0) > 0
        return bool(varies.any()) and roles.sums_up(row[varies], block[:, varies], share=0.1)
