"""Any table that `analyze` reads, as a table of results with all its outputs."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import numbers
from simsel.io.tables.layout import Choices
from simsel.io.tables.replications import LongRows, Replications, read_replications
from simsel.io.tables.sources import source_table
from simsel.io.tables.table import Column, Format, TableError, listed
from simsel.results.system import System, name_of
from simsel.results.table import Name, ResultTable

# The columns that simsel's own tables have, besides settings and outputs.
_LABELS = "system", "x"
_BARE_OUTPUTS = "output", "result"
_FAILURE = "failure"


@dataclass(frozen=True)
class Wanted:
    """The names of a study's settings, of those that vary, and of the outputs that it needs."""

    settings: list[str]
    varied: list[str]
    outputs: list[str]
    has_systems: bool  # False for `estimate` of one model, where each column is an output.


def read_results(source: Any, wanted: Wanted) -> ResultTable:
    """The table's systems are those of the file, and it has no seed."""
    table = source_table(source, Format(), has_choices=_has_columns(source, wanted))
    if table and not wanted.has_systems:
        others = [column for column in table.columns if _folded(column.name) != "system"]
        table = table.remade([Column("system", 0, np.zeros(len(table.rows))), *others], table.rows)
    names = {_folded(column.name): column.name for column in table.columns} if table else {}
    system = [names[_folded(name)] for name in wanted.settings if _folded(name) in names]
    if not all(_folded(name) in names for name in wanted.varied):
        system = [names[name] for name in _LABELS if name in names][:1] or system
    elif not system:
        system = [names[name] for name in _LABELS if name in names][:1]
    response = next((name for name in wanted.outputs if name not in wanted.settings), None)

    def read(response: str | None) -> Replications:
        choices = Choices(system or None, response, every_output=True, is_for_a_study=True)
        return read_replications(table or source, choices, Format(), paired=False)

    try:
        found = read(response)
    except TableError:
        if response is None or _folded(response) in names:
            raise
        found = read(None)  # A table with a column for each system does not name its output.
    if found.is_summary:
        raise TableError("It has means and spreads, and not the runs themselves.")
    if found.long is not None:
        _refuse_unknown_settings(found.long, wanted)
    return results_of(found, wanted)


def results_of(found: Replications, wanted: Wanted | None = None) -> ResultTable:
    """Without a study, the runs are those that have a value of the response."""
    table = ResultTable()
    long = found.long
    for slot, label in enumerate(found.labels):
        x = label
        if long is not None and len(long.layout.system) == 1:
            name = long.layout.system[0].name
            is_setting = wanted is None or _folded(name) in map(_folded, wanted.settings)
            if (
                is_setting
                and not called.is_called(called.SYSTEM, name)
                and name not in ("", "x", "file")
            ):
                x = {name: label}
        table.add_system(System(name_of(x), label, x, slot))
    if long is None:
        table.append_columns(found.systems, found.pairs.tolist(), {found.response: found.values})
        return table

    outputs = _outputs(long, wanted)
    causes = _column_called(long, _FAILURE)
    has_failed = causes.filled if causes and causes.is_text else np.zeros(len(long.systems), bool)
    is_run = ~np.isnan(numbers(long.table, long.layout.results[0]))
    if wanted is not None:
        is_run = has_failed | np.any([~np.isnan(values) for values in outputs.values()], axis=0)
        outputs = {name: np.where(has_failed, np.nan, each) for name, each in outputs.items()}
    systems = long.systems[is_run].astype(np.int64)
    replications = _whole_numbers(long, called.RUN, is_run)
    if replications is None:
        replications = _turns(systems)
    table.append_columns(systems, replications, {k: v[is_run] for k, v in outputs.items()})
    if wanted is not None:
        table.foreign_seeds = dict(enumerate(_whole_numbers(long, called.SEED, is_run) or ()))
        for place in np.flatnonzero(has_failed[is_run]).tolist():
            table.failures[place] = str(causes.cells[is_run][place]) if causes else ""
    return table


def _outputs(long: LongRows, wanted: Wanted | None) -> dict[Name, np.ndarray]:
    """Every output that is numbers, under the study's spelling. Text in a needed one is refused."""
    table, layout = long.table, long.layout
    needed = {_folded(name): name for name in wanted.outputs} if wanted else {}
    outputs: dict[Name, np.ndarray] = {}
    for column in table.columns:
        name = _folded(column.name)
        if name in needed or column in layout.results:
            outputs[needed.get(name, str(column.name))] = numbers(table, column)
        elif column in layout.others and name not in (*_LABELS, _FAILURE):
            with suppress(TableError):
                outputs[str(column.name)] = numbers(table, column)
    if len(outputs) == 1 and not needed.keys() & set(map(_folded, outputs)):
        ((only, values),) = outputs.items()
        if _folded(only) in (*_BARE_OUTPUTS, ""):
            return {None: values}
    return outputs


def _refuse_unknown_settings(long: LongRows, wanted: Wanted) -> None:
    """Runs that differ in a setting which the study does not have must not be pooled."""
    table, layout = long.table, long.layout
    known = {*map(_folded, wanted.settings + wanted.outputs), *_LABELS, _FAILURE}
    unknown = []
    if wanted.varied:
        unknown = [each for each in layout.system if not called.is_called(called.SYSTEM, each.name)]
        unknown = [each for each in unknown if each.role != "source"]
    systems = Column("", 0, long.systems)
    for column in table.columns:
        is_free = column not in (*layout.system, *layout.results, *layout.counters)
        if is_free and column.role in (None, "setting") and _splits_like_a_setting(column, systems):
            unknown.append(column)
    if unknown := [column for column in unknown if _folded(column.name) not in known]:
        raise TableError(
            f"It has the setting {unknown[0].title!r}, and the study has "
            f"{listed(wanted.settings) or 'none'}. Rename that column, or keep only the rows that "
            "belong to this study and remove it."
        )


def _splits_like_a_setting(column: Column, systems: Column) -> bool:
    """Whether it has a few values that divide a system's runs, by design and not by chance."""
    if not (column.filled.all() and roles.repeats_levels(column)):
        return False
    sizes = np.bincount(roles.codes_of([systems, column]))
    if len(sizes) == roles.n_distinct(systems):
        return False
    is_balanced = sizes.min() == sizes.max() > 1
    is_designed = is_balanced or roles.is_patterned(column) or column.role == "setting"
    return bool(is_designed or not roles.is_numeric(column))


def _whole_numbers(long: LongRows, kind: Any, is_run: np.ndarray) -> list[int] | None:
    """The first column of that kind that numbers the runs, if it is filled with whole numbers."""
    columns = [each for each in long.layout.counters if called.is_called(kind, each.name)]
    # The column "trial" of simsel ask numbers all runs, and not those of each system.
    columns.sort(key=lambda column: _folded(column.name) == "trial")
    for column in columns:
        with suppress(TableError):
            values = numbers(long.table, column)[is_run]
            if ((values >= 0) & (values < 2**53) & (values % 1 == 0)).all():
                return values.astype(np.int64).tolist()
    return None


def _turns(systems: np.ndarray) -> list[int]:
    """Each run's position among those of its system."""
    order = np.argsort(systems, kind="stable")
    turns = np.empty(len(systems), dtype=np.int64)
    turns[order] = np.arange(len(systems)) - np.searchsorted(systems[order], systems[order])
    return turns.tolist()


def _column_called(long: LongRows, name: str) -> Column | None:
    return next((each for each in long.table.columns if _folded(each.name) == name), None)


def _has_columns(source: Any, wanted: Wanted) -> bool:
    """Whether a mapping is one of columns, and not one from label to values."""
    return isinstance(source, dict) and any(
        name in source for name in wanted.settings + wanted.outputs
    )


def _folded(name: object) -> str:
    return str(name).casefold()
