"""Whether a table has a column for each system, a row for each, or a row for each replication."""

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables import factors
from simsel.io.tables.cells import numbers_and_words
from simsel.io.tables.layout import Layout, keys_of
from simsel.io.tables.metrics import are_metrics
from simsel.io.tables.summaries import is_spread_or_limit
from simsel.io.tables.table import Column, Offer, Table, TableError, listed, titles

_AS_WIDE = Offer({"layout": "wide"})
_AS_ROWS = Offer({"layout": "rows"})
_JUDGED_COLUMNS = 40  # Enough to tell the shape of a wider table by.


def find_shape(table: Table, layout: Layout, free: list[Column]) -> str:
    """Return "wide", "long" or "rows". `layout` has the roles that are known so far."""
    if layout.results:
        return "long"
    measures = [column for column in free if roles.is_numeric(column)]
    named = layout.system or [column for column in free if factors.names_systems(column)]
    labels = named or factors.row_labels(free)
    rest = [column for column in measures if column not in named]
    is_clock = bool(labels) and called.is_called(called.TIME, labels[0].name)

    if labels and len(rest) > 1 and roles.n_distinct(*labels) == len(table.rows):
        if all(map(_is_numbered, rest)):
            return "rows"
        if named or not is_clock:
            _refuse_one_row_each(table, labels, rest, bool(named))
    if named and not layout.system and not any(map(roles.restarts, layout.counters)):
        _refuse_like_columns(table, named[0], measures)
    if named or any(map(factors.is_text_factor, free)):
        return "long"
    if len(measures) == 1 and labels and not is_clock:
        return "long"
    return "long" if _has_numeric_factor(table, measures, layout) else "wide"


def _refuse_one_row_each(
    table: Table, labels: list[Column], measures: list[Column], are_systems: bool
) -> None:
    """The columns beside a label may be its replications, its outputs, or systems on a task."""
    results = factors.likeliest_results(measures)
    offers = [Offer({"response": each.key, "system": keys_of(labels)}) for each in results]
    if are_systems:
        offers = [Offer({"response": each.key}) for each in results]
    samples = [numbers_and_words(table, each)[0] for each in measures[:_JUDGED_COLUMNS]]
    may_be_alike = not are_metrics(table, keys_of(measures[:_JUDGED_COLUMNS]), samples)
    if are_systems:
        cause = f"Each system has one row, with numbers in {titles(measures)}."
        raise TableError(cause, *offers, _AS_ROWS)
    if may_be_alike:
        offers = [Offer({"task": labels[0].key}), _AS_ROWS, _AS_WIDE, offers[0]]
    raise TableError(f"{labels[0].title} has a label for each row.", *offers)


def _is_numbered(column: Column) -> bool:
    return str(column.name).isdecimal() or called.is_called(called.NUMBERED_RUN, column.name)


def _refuse_like_columns(table: Table, column: Column, measures: list[Column]) -> None:
    """Beside the counts of a Baseline, those of an Alternative are results too."""
    if column not in measures or len(measures) < 2 or not all(map(roles.is_whole, measures)):
        return
    is_design = roles.repeats_levels(column) and roles.is_patterned(column)
    if not is_design and not roles.counts_rows(table, column):
        raise TableError(
            f"{column.title} holds whole numbers in no order, as the other columns do.",
            Offer({"system": column.key}),
            _AS_WIDE,
        )


def _has_numeric_factor(table: Table, measures: list[Column], layout: Layout) -> bool:
    """Whether a table of numbers only is long. If it may be, the user must say."""
    if len(measures) < 2:
        return False
    judged = measures[:_JUDGED_COLUMNS]
    repeating = [column for column in judged if roles.repeats_levels(column)]
    designed = [column for column in repeating if _is_regular(column)]
    size = len(table.rows)
    is_varied = any(roles.n_distinct(each) > 0.6 * size for each in judged if each not in repeating)
    restarts = any(map(roles.restarts, layout.counters))
    if restarts and layout.task:
        restarts = roles.n_distinct(*layout.task, *layout.counters) < size

    is_one_setting = len(measures) == 2 and len(repeating) == 1 and is_varied
    if is_one_setting and (restarts or roles.is_patterned(repeating[0])):
        return True
    are_whole = all(map(roles.is_whole, measures))
    if not restarts and are_whole and designed == judged:
        return False  # If these were settings, no result would be left.
    if not restarts and not designed and are_whole:
        tops = [np.nan_to_num(abs(numbers_and_words(table, each)[0])).max() for each in judged]
        if layout.counters or max(tops) < 10 * min(tops):
            return False  # Small counts repeat by chance.

    suspects = []
    if len(measures) <= 20 and (is_varied or restarts):
        suspects = repeating
    elif size >= 12:
        suspects = [column for column in designed if not are_whole or roles.is_patterned(column)]
    if suspects:
        settings = [column for column in suspects if column in designed] or suspects
        settings = factors.find_factors(table, layout, settings) or settings
        offers = [Offer({"system": keys_of(settings)})]
        offers += [Offer({"system": column.key}) for column in settings[:2]]
        if not any(map(is_spread_or_limit, measures)):
            offers += [Offer({"task": keys_of(layout.task + settings), "layout": "wide"}), _AS_WIDE]
        raise TableError(f"The values of {titles(suspects)} repeat, as settings would.", *offers)
    return False


def _is_regular(column: Column) -> bool:
    """Whether its values come in a pattern, or equally often."""
    return roles.is_patterned(column) or np.ptp(np.bincount(roles.codes_of([column]))) == 0


def refuse_metrics_down_rows(table: Table, layout: Layout) -> None:
    """Rows of unlike names and sizes are one scenario's metrics, and not rival systems."""
    if factors.names_systems(layout.system[0]):
        return
    names = [str(cell) for cell in layout.system[0].cells]
    judged = layout.results[:_JUDGED_COLUMNS]
    grid = np.array([numbers_and_words(table, column)[0] for column in judged])
    if are_metrics(table, names, list(grid.T)):
        raise TableError(
            f"{listed(names)} look like different metrics, and not like rival systems.", _AS_ROWS
        )
