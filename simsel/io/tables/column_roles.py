"""What a column is for, judged by its name and its values."""

import re

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables.cells import is_number, number_share, numbers_and_words
from simsel.io.tables.limits import check_size
from simsel.io.tables.table import Column, Table

_WHOLE = re.compile(r"\d+(?:[.,]0+)?|\d(?:[.,]\d+)?[eE]\+?\d+|\d+(?:[,. ]\d{3})+|")
_AMOUNT = re.compile(r"\(?[-+]?\d+([.,]\d+)? ?[^\W\d]*\)?")


def codes_of(columns: list[Column]) -> np.ndarray:
    """Numbers the distinct rows of these columns from 0, as they first appear."""
    import pandas as pd

    codes = np.zeros(len(columns[0].cells), dtype=np.int64)
    for column in columns:
        own, distinct = pd.factorize(column.cells, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0] if len(columns) > 1 else own
    return codes


def n_distinct(*columns: Column) -> int:
    return int(codes_of(list(columns)).max()) + 1


def restarts(column: Column) -> bool:
    """Whether any value comes again."""
    return n_distinct(column) < len(column.cells)


def unmerged(columns: list[Column]) -> list[Column]:
    """Fill in merged cells, which save a label in the first row of its block only."""
    result = []
    outer = None  # Where the blocks of the last merged column start.
    for column in columns:
        filled = column.filled
        is_merged = bool(filled[0]) and not filled.all()
        if is_merged and outer is not None:
            is_merged = bool(filled[outer].all())
        elif is_merged:
            is_merged = len(set(column.cells[filled])) == filled.sum()
            # A setting with few blanks is one that some of the systems do not have.
            is_merged &= len(columns) == 1 or 2 * filled.sum() <= len(filled)
        if is_merged:
            outer = filled
            column = Column(column.name, column.place, column.cells[filled][np.cumsum(filled) - 1])
        result.append(column)
    return result


def repeats(columns: list[Column]) -> np.ndarray:
    """Which rows of these columns have come before."""
    codes = codes_of(columns)
    return codes <= np.maximum.accumulate(np.append(-1, codes[:-1]))


def texts(column: Column) -> np.ndarray:
    return (
        column.cells
        if column.is_text
        else np.where(column.filled, column.cells.astype(str), "").astype(object)
    )


def spread(
    runs: np.ndarray, names: np.ndarray, values: Column, chosen: np.ndarray, role: str | None
) -> list[Column]:
    """A column for each of the `chosen` rows' names, with a row for each run."""
    import pandas as pd

    codes, distinct = pd.factorize(names[chosen])
    check_size(size := int(runs.max()) + 1, len(distinct))
    grid = np.full(
        (len(distinct), size), "" if values.is_text else np.nan, object if values.is_text else float
    )
    grid[codes, runs[chosen]] = values.cells[chosen]
    return [Column(name, 0, cells, role) for name, cells in zip(distinct, grid, strict=True)]


def sums_up(values: np.ndarray, parts: np.ndarray, share: float = 0.01) -> bool:
    """Whether they are the sums or the means of the parts, to a share of the parts' spread."""
    with np.errstate(all="ignore"):  # Infinite cells are refused later, with their row.
        tolerance, totals = share * parts.std(axis=0), (parts.sum(0), parts.mean(0))
        return any((abs(values - each) < tolerance).all() for each in totals)


def is_numeric(column: Column) -> bool:
    return number_share(column) >= 0.5


def has_amounts(column: Column) -> bool:
    """Whether it holds any number, be it only as in 12 min."""
    return number_share(column) > 0 or any(map(_AMOUNT.fullmatch, column.cells[:50]))


def has_measurements(column: Column) -> bool:
    """Whether its text is all fractions with something added, as 12.5 min is."""
    found = map(_AMOUNT.fullmatch, column.cells[:50])
    return not is_numeric(column) and all(each and each[1] for each in found)


def is_whole(column: Column) -> bool:
    if column.is_text:
        return all(_WHOLE.fullmatch(cell) for cell in column.cells[:50] if is_number(cell))
    head = column.cells[:50]
    return bool((head == np.floor(head))[head == head].all())


def numbers_replications(column: Column) -> bool:
    """Whether its name says so. A `trial` of 3.7 is rather the result of a system called that."""
    if column.role == "replication" or called.is_called(called.SEED, column.name):
        return True
    is_named = any(
        called.is_called(each, column.name) for each in (called.REPLICATION, called.ROW_NUMBER)
    )
    if column.is_text and not is_named:
        return all(called.is_called(called.NUMBERED_RUN, cell) for cell in column.cells[:50]) and (
            n_distinct(column) == len(column.cells)
        )
    return is_named and is_whole(column) and not _counts_effort(column)


def numbers_runs(column: Column) -> bool:
    """Whether it is called a run or a seed. A column of `runs` says how many there were."""
    return called.is_called(called.REPLICATION, column.name) and str(column.name)[-1] not in "sS"


def _counts_effort(column: Column) -> bool:
    """Whether it says how many `iterations` or `samples` a run had, and not which run it is."""
    if not called.is_called(called.RUN, column.name) or numbers_runs(column):
        return False
    return column.place > 0 and not {"0", "1", "0.0", "1.0"} & set(map(str, column.cells[:1000]))


def steps_of(table: Table, column: Column) -> np.ndarray | None:
    """The steps between the values of a column of whole numbers; None for any other."""
    if len(column.cells) < 3 or not is_whole(column) or not is_numeric(column):
        return None
    steps = np.diff(numbers_and_words(table, column)[0])
    return None if np.isnan(steps).any() else steps


def counts_rows(table: Table, column: Column) -> bool:
    """Whether it runs 1, 2, 3 and so on, perhaps shuffled or starting again."""
    steps = steps_of(table, column)
    if steps is None:
        return False
    if (steps == 1).all():
        return True
    values = numbers_and_words(table, column)[0]
    if len(values) < 6 or values.min() not in (0, 1):
        return False
    restarts = values[1:][steps != 1]
    is_cycle = (restarts == values.min()).all() and len(restarts) < len(values) / 3
    is_shuffled = len(values) > 7 and (np.diff(np.sort(values)) == 1).all()
    return bool(is_shuffled or (is_cycle and values.max() > 1 and values[0] == values.min()))


def repeats_levels(column: Column) -> bool:
    """Whether it has a few values that each come again, as a column of settings has."""
    sizes = np.bincount(codes_of([column])[column.filled])
    total = sizes.sum()
    return bool(sizes[sizes > 1].sum() >= 0.8 * total >= sizes.max(initial=1))


def is_patterned(column: Column) -> bool:
    """Whether its values come in blocks or in turn, as designs do and measurements do not."""
    codes = codes_of([column])
    in_turn = codes == np.arange(len(codes)) % (codes.max() + 1)
    return bool((np.diff(codes) >= 0).all() or in_turn.all())


def leave_out_summaries(table: Table) -> None:
    """Rows such as Mean or Total: at the bottom, or wherever a replication's number should be."""
    import pandas as pd

    summary = np.zeros(len(table.rows), dtype=bool)
    for column in table.columns[:40]:
        if not column.is_text:
            continue
        cells = column.cells
        if called.is_called(called.REPLICATION, column.name):
            codes, distinct = pd.factorize(cells)
            is_summary = [not cell.isdecimal() and _names_summary(cell) for cell in distinct]
            summary |= np.array(is_summary)[codes]
            continue
        # A system may be called Average, but then it has several rows.
        last = len(cells) - 1
        while last > 1 and _names_summary(cells[last]) and (cells == cells[last]).sum() == 1:
            summary[last] = True
            last -= 1
    if not summary.all():
        table.leave_out(summary, "a summary of other rows")


def _names_summary(cell: str) -> bool:
    return called.is_called(called.SUMMARY, cell)
