"""Tells a factor, whose values were chosen before the runs, from what the runs gave."""

import re

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import is_truth, numbers_and_words
from simsel.io.tables.layout import Layout
from simsel.io.tables.summaries import is_spread_or_limit, is_statistic
from simsel.io.tables.table import Column, Table

_MOST = 0.8  # The share of cells that counts as nearly all, leaving room for lost runs.
_BY_CHANCE = 0.001  # A pattern that chance gives less often than this is taken to be real.
# The variance of a design's counts over their mean is the share of runs that were lost. Chance
# gives about 1, or as little as 0.37 where the cells are so small that the empty ones go unseen.
_UNEVENNESS = 0.25
_FEW_LEVELS = 12  # A design seldom tries more values of one setting.
_MOST_COLUMNS = 200  # Each takes a pass over the rows.


def names_systems(column: Column) -> bool:
    """By its name. A `model` whose numbers are all different fractions is a system itself."""
    if called.is_called(called.METHOD, column.name):
        return not roles.is_numeric(column) and not is_truth(column)
    return called.is_called(called.SYSTEM, column.name) and _can_be_labels(column)


def names_tasks(column: Column) -> bool:
    return called.is_called(called.TASK, column.name) and _can_be_labels(column)


def _can_be_labels(column: Column) -> bool:
    return not roles.is_numeric(column) or roles.is_whole(column) or roles.repeats_levels(column)


def is_text_factor(column: Column) -> bool:
    if roles.is_numeric(column):
        return False
    filled = column.cells[column.filled]
    if len(filled) == len(column.cells):
        n_levels = roles.n_distinct(column)
        is_free_text = n_levels > max(_MOST * len(filled), 1000)
        return 1 < n_levels < len(filled) and not is_free_text
    # With blanks it holds remarks, unless it starts each block, as merged cells do.
    is_dense = len(filled) > _MOST * len(column.cells)
    return len(set(filled)) > 1 and (is_dense or (column.place < 2 and column.filled[0]))


def row_labels(free: list[Column]) -> list[Column]:
    """Return the first column that varies, if it has a label for each row."""
    for column in free:
        if roles.n_distinct(column) == 1:
            continue
        is_label = not roles.is_numeric(column) or names_systems(column)
        if is_label and not roles.has_measurements(column) and not roles.restarts(column):
            return [column]
        break
    return []


def likeliest_results(measures: list[Column]) -> list[Column]:
    """Return the few that a refusal should offer. They decide no reading."""

    def unlikeliness(column: Column) -> tuple[bool, ...]:
        return (
            roles.n_distinct(column) == 1 or called.is_called(called.SETTING, column.name),
            is_spread_or_limit(column),
            not called.MEASURES.search(str(column.name).lower()),
            roles.repeats_levels(column),
        )

    return sorted(measures[:_MOST_COLUMNS], key=unlikeliness)[:3]


def find_factors(table: Table, layout: Layout, free: list[Column]) -> list[Column]:
    """Return the factors that divide the rows of one system and task.

    One that follows from those before it, as the size of a data set does, is not among them.
    """
    free = [column for column in free if _may_be_factor(column)][:_MOST_COLUMNS]
    if not free:
        return []
    free.sort(key=lambda column: (not names_tasks(column), roles.is_numeric(column)))
    groups = _groups(table, layout.system + layout.task)
    counters = [column for column in layout.counters if roles.restarts(column)]
    found = []
    for column in free:
        levels = Column("", 0, roles.codes_of([column]))
        sizes = np.bincount(levels.cells)
        if sizes[sizes > 1].sum() < sizes.sum() / 2:
            continue  # Measurements, or a label for each run.
        cells = Column("", 0, roles.codes_of([groups, levels]))
        if cells.cells.max() > groups.cells.max() and _is_factor(column, groups, cells, counters):
            found.append(column)
            groups = cells
    return found


def _groups(table: Table, columns: list[Column]) -> Column:
    if not columns:
        return Column("", 0, np.zeros(len(table.rows), dtype=np.int64))
    # A merged cell has its label in the first row of its block only.
    return Column("", 0, roles.codes_of(roles.unmerged(columns)))


def _may_be_factor(column: Column) -> bool:
    if column.role is not None:
        return column.role in ("setting", "source")
    kinds = called.CLOCK, called.DATE, called.OUTCOME, called.UNIT
    if any(called.is_called(kind, column.name) for kind in kinds):
        return False
    return not roles.numbers_replications(column) and not is_statistic(column)


def _is_factor(column: Column, groups: Column, cells: Column, counters: list[Column]) -> bool:
    """`groups` numbers the rows by the roles so far, and `cells` by those and this column."""
    if column.role == "setting" or names_tasks(column):
        return True
    n_rows = len(column.cells)
    if counters and roles.n_distinct(groups, *counters) == n_rows:
        return False  # Each row is a numbered run already, and this column only describes it.
    if column.role == "source":
        is_shared = cells.cells.max() + 1 > roles.n_distinct(column)
        return bool(counters) or (is_shared and not _are_numbered_alike(column))
    if _is_designed(column, groups, cells):
        return True
    is_repeated = 2 * (cells.cells.max() + 1) <= n_rows
    if counters and is_repeated and roles.n_distinct(cells, *counters) == n_rows:
        return True  # It is what tells apart the runs that have the same number.
    if roles.is_numeric(column) or is_truth(column):
        return called.is_called(called.SETTING, column.name)
    return bool(column.filled.mean() > _MOST)


def _are_numbered_alike(files: Column) -> bool:
    """Whether they are batches of runs, as job1 and job2 are."""
    return len({re.sub(r"\d+", "", name) for name in set(files.cells)}) == 1


def _is_designed(column: Column, groups: Column, cells: Column) -> bool:
    """Whether its values are spread over the groups too regularly to be results."""
    from scipy.special import chdtr

    sizes = np.bincount(cells.cells)
    n_groups = groups.cells.max() + 1
    n_levels = roles.n_distinct(column)
    is_crossed = n_groups > 1 and len(sizes) >= _MOST * n_groups * n_levels
    if sizes.mean() < 1.5:
        # With about a row for each value, the groups must have the same values. A few small
        # counts can do that by chance, but then some of them repeat.
        return bool(is_crossed and (sizes.mean() < 1.15 or len(sizes) > _FEW_LEVELS))
    if n_levels > _FEW_LEVELS and not is_crossed and not roles.is_whole(column):
        return False  # Measurements come in equal numbers if the rows were written twice.
    by_group = cells.cells[np.argsort(groups.cells, kind="stable")]
    if sizes.min() > 1 and np.count_nonzero(np.diff(by_group)) + 1 == len(sizes):
        return True  # Each value fills one block of rows.

    # The lower tail of a chi-squared test: are the counts more equal than chance leaves them?
    group_of = np.empty(len(sizes), dtype=np.int64)
    group_of[cells.cells] = groups.cells
    expected = (np.bincount(groups.cells) / np.bincount(group_of))[group_of]
    statistic = ((sizes - expected) ** 2 / expected).sum()
    is_in_most_groups = (np.bincount(group_of) > 1).mean() >= 0.5 or sizes.min() == sizes.max()
    degrees = len(sizes) - n_groups
    # Results that are fractions seldom repeat at all, so those need less evidence.
    chance = _BY_CHANCE if roles.is_whole(column) else 0.05
    is_even = statistic <= _UNEVENNESS * degrees and chdtr(degrees, statistic) < chance
    return bool(is_in_most_groups and is_even)


def n_shared(system: list[Column], task: list[Column]) -> int:
    """Return the number of tasks that every system has."""
    system = roles.unmerged(system)
    task = roles.unmerged(task)
    tasks = roles.codes_of(task)[~roles.repeats(system + task)]
    return int(np.count_nonzero(np.bincount(tasks) == roles.n_distinct(*system)))


def doubtful_outputs(table: Table, layout: Layout) -> list[str]:
    """Warn of an output that could be a setting: it has few values, and the results follow it."""
    if not layout.others:
        return []
    groups = _groups(table, layout.system + layout.task)
    counters = [column for column in layout.counters if roles.restarts(column)]
    if counters and roles.n_distinct(groups, *counters) == len(table.rows):
        return []
    values = numbers_and_words(table, layout.results[0])[0]
    for column in layout.others[:_MOST_COLUMNS]:
        if column.role is not None or roles.n_distinct(column) > _FEW_LEVELS:
            continue
        if _explains(values, groups.cells, roles.codes_of([groups, column])):
            return [
                f"{column.title} is taken for an output, but it has few values and the results "
                "depend on it. If it is a setting or a task, name it as one: pooling over it can "
                "pick the wrong system."
            ]
    return []


def _explains(values: np.ndarray, groups: np.ndarray, cells: np.ndarray) -> bool:
    """The F test of whether the cells within each group have different means."""
    from scipy.special import fdtrc

    is_known = np.isfinite(values)

    def fit(codes: np.ndarray) -> tuple[np.float64, int]:
        codes = codes[is_known]
        counts = np.bincount(codes)
        means = np.bincount(codes, values[is_known]) / np.maximum(counts, 1)
        return ((values[is_known] - means[codes]) ** 2).sum(), int(np.count_nonzero(counts))

    with np.errstate(all="ignore"):
        coarse, n_groups = fit(groups)
        fine, n_cells = fit(cells)
        between = n_cells - n_groups
        within = is_known.sum() - n_cells
        ratio = (coarse - fine) / between / (fine / within)
    return bool(fdtrc(between, within, ratio) < _BY_CHANCE)
