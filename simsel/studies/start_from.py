"""Reads `start_from`, and sees that it fits the study before anything is simulated."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import Space
from simsel.core.problem.systems import named_parts
from simsel.core.report.report import Report, runs_of
from simsel.core.simulation.earlier_runs import EarlierRuns
from simsel.core.simulation.outputs import BadOutput, require_within
from simsel.core.simulation.slots import listed_system, present_study
from simsel.display.text import label_text
from simsel.io import journal
from simsel.io.result_journal import read_journal
from simsel.io.result_records import table_data, table_from
from simsel.io.tables.as_results import Wanted, read_results
from simsel.io.tables.table import TableError, listed
from simsel.results.system import System, name_of
from simsel.results.table import Result, ResultTable

_REPORT = b'"simsel.report"'


def read_earlier_runs(source: Any, space: Space, problem: Problem) -> EarlierRuns:
    names, varied = _setting_names(space)
    try:
        table = _own_results(source, space, problem)
        if table is None:
            needed = [name for name in (problem.objective, *problem.deciding_outputs) if name]
            table = read_results(source, Wanted(names, varied, needed, _has_systems(space)))
        _check_outputs(table, problem)
        if table.seed is None:
            _rename_as_in_study(table, space, names, varied)
        else:
            _check_settings(table, names)
    except ValueError as error:
        # The options of `analyze` cannot be given here, but its report can.
        is_open = isinstance(error, TableError) and error.remedies
        cause = error.cause if isinstance(error, TableError) else str(error)
        advice = (
            " Or read it with analyze and its options, and start from that report."
            if is_open
            else ""
        )
        raise ValueError(f"start_from does not fit this study: {cause}{advice}") from None
    return EarlierRuns(table)


def _own_results(source: Any, space: Space, problem: Problem) -> ResultTable | None:
    """Those of a report or a journal. None for any other table."""
    if (
        isinstance(source, list | tuple)
        and len(source) == 1
        and isinstance(source[0], str | os.PathLike)
    ):
        source = source[0]
    if isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file():
        path = Path(source).expanduser()
        with path.open("rb") as file:
            opening = file.read(200)
        if json.dumps(journal.FORMAT).encode() in opening:
            return read_journal(path.read_bytes(), present_study(space, problem.crn)).table
        if _REPORT in opening:
            source = Report.load(path)
    if not isinstance(source, Report):
        return None
    table = table_from(table_data(runs_of(source)))  # A copy.
    for place, cause in list(table.failures.items()):
        # Such a run shows the number that `on_error` gave it, which is no result.
        seeds = {place: table.foreign_seeds[place]} if place in table.foreign_seeds else {}
        table.overwrite(place, Result(failure=cause))
        table.foreign_seeds |= seeds
    return table


def _has_systems(space: Space) -> bool:
    """`estimate` of one model has only the system None."""
    return not (len(space.values) == 1 and space.values[0] is None)


def _setting_names(space: Space) -> tuple[list[str], list[str]]:
    """The names of all the study's settings, and of those that tell its systems apart."""
    if not space.listed:
        examples = [named_parts(x) or {} for x in space.examples[:1]]
        names = [str(name) for each in examples for name in each]
        choices = {name: getattr(space.actions[name], "values", ()) for name in names}
        return names, [name for name in names if len(choices[name]) != 1]
    settings = space.settings or []
    keys = list(dict.fromkeys(key for each in settings for key in each))
    varied = [key for key in keys if len({name_of(each.get(key)) for each in settings}) > 1]
    return list(map(str, keys)), list(map(str, varied))


def _check_settings(table: ResultTable, names: list[str]) -> None:
    theirs = list(dict.fromkeys(str(name) for each in table.systems for name in each.settings))
    if unknown := [name for name in theirs if name not in names]:
        raise ValueError(
            f"it has the setting {unknown[0]!r}, and the study has {listed(names) or 'none'}."
        )
    if table.systems and (missing := [name for name in names if name not in theirs]):
        raise ValueError(f"it lacks the setting {missing[0]!r}.")


def _check_outputs(table: ResultTable, problem: Problem) -> None:
    names = {*table.outputs, *(name for each in table.other_outputs.values() for name in each)}
    if not names:
        return
    shown = listed(sorted(name or "a bare number" for name in names))
    needed = list(problem.deciding_outputs)
    if problem.objective is not None and names != {None}:
        needed.insert(0, problem.objective)
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"it lacks the output {missing[0]!r}. It has {shown}.")
    free = names - set(problem.deciding_outputs)
    if problem.objective is None and len(free) != 1 and not problem.estimates:
        raise ValueError(f"it has the outputs {shown}. Set objective to the one to optimise.")
    if problem.output_range:
        name = problem.objective if problem.objective in names else free.pop()
        try:
            require_within(table.column(name), problem.output_range, "a result")
        except BadOutput as error:
            system = label_text(table.systems[table.rows[error.offset]].label)
            raise ValueError(f"for system {system}, {error}") from None


def _rename_as_in_study(
    table: ResultTable, space: Space, names: list[str], varied: list[str]
) -> None:
    """Give each system of another tool's table the name of the study's system that it means."""
    spelling = {name.casefold(): name for name in names}
    by_key = _listed_by_key(space, varied) if space.listed else {}
    systems = []
    for system in table.systems:
        settings = {spelling.get(str(k).casefold(), str(k)): v for k, v in system.settings.items()}
        if unknown := [name for name in settings if name not in names]:
            raise ValueError(
                f"it has the setting {unknown[0]!r}, and the study has {listed(names) or 'none'}."
            )
        if settings and (missing := [name for name in varied if name not in settings]):
            raise ValueError(f"it lacks the setting {missing[0]!r}.")
        if space.listed:
            position = _position_of(system.label, settings, by_key, space, varied)
            if len(table.systems) == 1 and not _has_systems(space):
                position = 0
            name = f"not in the study {system.slot}"
            if position is not None:
                label = (space.labels or space.values)[position]
                name = listed_system(label, space.values[position], 0).name
            systems.append(System(name, system.label, system.x, system.slot))
        else:
            fixed = {n: space.actions[n].values[0] for n in names if n not in varied}
            x = fixed | settings if settings else system.x
            systems.append(System(name_of(x), x, x, system.slot))
    table.replace_systems(systems)


def _listed_by_key(space: Space, varied: list[str]) -> dict[object, list[int]]:
    """The positions of the study's systems, under each thing that a table may call them."""
    by_key: dict[object, list[int]] = {}
    kinds: list[Any] = [space.labels or space.values, space.values]
    if space.settings:
        by_name = [{str(name): value for name, value in each.items()} for each in space.settings]
        kinds.append([{name: each.get(name) for name in varied} for each in by_name])
        if len(varied) == 1:
            kinds.append([each.get(varied[0]) for each in by_name])
    for kind in kinds:
        found: dict[object, list[int]] = {}
        for position, value in enumerate(kind):
            found.setdefault(_loose_key(value), []).append(position)
            if isinstance(value, Mapping):  # A cell may hold all its settings, as a report does.
                found.setdefault(_loose_key(label_text(value)), []).append(position)
        by_key = found | by_key
    return by_key


def _position_of(
    label: object,
    settings: Mapping[str, object],
    by_key: Mapping[object, list[int]],
    space: Space,
    varied: list[str],
) -> int | None:
    if not settings:
        return by_key.get(_loose_key(label), [None])[0]
    for position in by_key.get(_loose_key({name: settings[name] for name in varied}), ()):
        own = {str(name): value for name, value in (space.settings or ())[position].items()}
        if all(_loose_key(own.get(name)) == _loose_key(value) for name, value in settings.items()):
            return position
    return None


def _loose_key(value: object) -> object:
    """The same for a value and for what a file makes of it."""
    if isinstance(value, Mapping):
        return frozenset((str(name), _loose_key(part)) for name, part in value.items())
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int):
        return str(int(value))
    text = "" if value is None else label_text(value).removeprefix("'").replace(" ", "")
    if text.casefold() in ("true", "false"):
        return str(int(text.casefold() == "true"))
    return str(int(value)) if isinstance(value, float) and value.is_integer() else text
