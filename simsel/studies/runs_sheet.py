"""A file of runs that `simsel ask` wrote and a person has filled in, read against its study."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simsel._compat.studies import SeedSearch
from simsel.core.simulation.errors import SimulationError
from simsel.core.simulation.streams import integer_seed
from simsel.display.text import counted, label_text
from simsel.io.tables.cells import NO_VALUE_STORED, SPREADSHEET_ERROR, numbers_and_words
from simsel.io.tables.table import Column, Table, TableError, listed
from simsel.parallel.processes import TaskFailure
from simsel.results.table import Address, Result
from simsel.studies.study_file import RESULT, StudyFile, settings_of

# A spreadsheet saves the digits that it shows: nine or more, or six for a tiny number.
_SAME_RESULT = 1e-7
_SAME_SETTING = 1e-5


@dataclass
class SheetContents:
    """What a file would add to its study.

    Attributes:
        results: By address, those that the study lacks.
        unplaced: By id, those of an earlier release's trials that have no settings and seed.
        half_filled: The rows that have only some of their results.
        has_more: Whether anything else was typed that the study does not keep, such as a remark.
    """

    results: dict[Address, Result] = field(default_factory=dict)
    unplaced: dict[int, Result] = field(default_factory=dict)
    half_filled: list[int] = field(default_factory=list)
    n_told_before: int = 0
    n_blank: int = 0
    has_more: bool = False


class RunsSheet:
    """Nothing here changes the study. A row that is wrong raises `TableError` with its number."""

    def __init__(self, file: StudyFile, table: Table) -> None:
        self._file = file
        self._study = file.study
        self._table = table
        known = "trial", "seed", *file.settings, *file.outputs
        spelling = {name.casefold(): name for name in known}  # Other tools change the case.
        self._columns: dict[str, Column] = {}
        for column in table.columns:
            name = str(column.name)
            name = name if name in known else spelling.get(name.casefold(), name)
            if self._columns.setdefault(name, column) is not column and name in known:
                raise TableError(f"Two columns are called {name}. Remove or rename one.")
        if "trial" not in self._columns:
            raise TableError("The file has no column trial. Keep that column of what ask wrote.")
        self._numbers = {name: self._numbers_in(name) for name in self._columns}
        self._settings = [name for name in file.settings if name in self._columns]
        self._typed = [
            name for name in self._columns if name not in ("trial", "seed", *file.settings)
        ]
        self._fitting: set[tuple[int, str, object]] = set()
        reach = 2 * (len(self._study.table) + len(table.rows)) + 100
        self._seed_search = SeedSearch(self._study.simulation.streams, reach)

    def contents(self) -> SheetContents:
        needed = self._needed_columns()
        is_filled = np.array([_has_value(self._columns[name]) for name in needed])
        has_text = (is_filled & np.isnan([self._numbers[name] for name in needed])).any(axis=0)
        is_finished = has_text | is_filled.all(axis=0)
        if len(needed) < len(self._file.outputs):
            is_finished = has_text
        is_begun = np.any([self._columns[name].filled for name in self._typed], axis=0)

        contents = SheetContents(has_more=self._has_more(needed))
        for place, address in enumerate(self._addresses()):
            if is_finished[place]:
                told = self._failure(place, needed) if has_text[place] else self._outputs(place)
                self._add(contents, place, address, told)
            elif is_begun[place]:
                contents.half_filled.append(self._table.rows[place])
            else:
                contents.n_blank += 1
        return contents

    # Which run each row is.

    def _addresses(self) -> Iterator[Address | None]:
        """None for a trial of an earlier release that has only its id."""
        study = self._study
        seeds = self._numbers.get("seed")
        for place, number in enumerate(self._numbers["trial"]):
            if not number.is_integer():
                raise self._refusal(place, "has no trial number. Restore it, or delete the row.")
            seed = math.nan if seeds is None else seeds[place]
            address = study.table.trials.get(int(number))
            if address is not None:
                self._check_row(place, address, seed)
            elif study.old_trials is None or int(number) not in study.old_trials.pending:
                raise self._not_asked_for(place, f"there is no trial {number:.0f}")
            elif not math.isnan(seed) and len(self._settings) == len(self._file.settings):
                address = self._old_address(place, int(seed))
            yield address

    def _check_row(self, place: int, address: Address, seed: float) -> None:
        row, replication = address
        table = self._study.table
        for name in self._settings:
            if not self._has_setting(place, row, name):
                value = label_text(settings_of(table.systems[row].x).get(name))
                raise self._not_asked_for(place, f"its trial has {name}={value}")
        if not math.isnan(seed):
            own = integer_seed(self._study.simulation.streams.at(table.stream_of(row), replication))
            if seed != own:
                raise self._not_asked_for(place, f"its trial has the seed {own}")

    def _has_setting(self, place: int, row: int, name: str) -> bool:
        cell = self._columns[name].cells[place]
        if (row, name, cell) not in self._fitting:
            value = settings_of(self._study.table.systems[row].x).get(name)
            if not _stands_for(cell, self._numbers[name][place], value):
                return False
            self._fitting.add((row, name, cell))
        return True

    def _old_address(self, place: int, seed: int) -> Address:
        """The run that has the row's settings and seed, whatever its id once meant."""
        study = self._study
        for row in self._rows_with_settings(place):
            replication = self._seed_search.replication_with(seed, study.table.stream_of(row))
            if replication is not None:
                return row, replication
        raise self._not_asked_for(place, "no run has those settings and that seed")

    def _rows_with_settings(self, place: int) -> Iterator[int]:
        study, space = self._study, self._study.simulation.space
        known = [row for row, _ in study.wanted] if not space.listed else []
        for row in dict.fromkeys([*known, *range(len(study.table.systems))]):
            if all(self._has_setting(place, row, name) for name in self._settings):
                yield row
        if not space.listed:  # The search may no longer come to this point.
            point = {}
            for name in self._settings:
                cell, number = self._columns[name].cells[place], self._numbers[name][place]
                choices = getattr(space.actions[name], "values", ())
                point[name] = next((c for c in choices if _stands_for(cell, number, c)), number)
            if space.holds(point):
                yield study.held.row_of(point)

    # What each row says.

    def _needed_columns(self) -> list[str]:
        """Those of the needed outputs that the file has. A column with no value is not in it."""
        outputs = self._file.outputs
        if outputs == [RESULT] and RESULT not in self._columns:  # It may have been renamed.
            numeric = [name for name in self._typed if not np.isnan(self._numbers[name]).all()]
            outputs = numeric if len(numeric) == 1 else outputs
        needed = [name for name in outputs if name in self._columns]
        if not needed:
            raise TableError(f"The file has no results in a column {outputs[0]!r}.")
        return needed

    def _is_bare(self) -> bool:
        return self._file.needed == [RESULT] and RESULT in self._columns

    def _has_more(self, needed: list[str]) -> bool:
        for name in set(self._typed) - set(needed):
            is_lost = self._is_bare() | np.isnan(self._numbers[name])
            if (self._columns[name].filled & is_lost).any():
                return True
        return False

    def _outputs(self, place: int) -> Any:
        if self._is_bare():
            return self._numbers[RESULT][place]
        values = {name: self._numbers[name][place] for name in self._typed}
        return {name: value for name, value in values.items() if not math.isnan(value)}

    def _failure(self, place: int, needed: list[str]) -> TaskFailure:
        name = next(
            name
            for name in needed
            if math.isnan(self._numbers[name][place]) and self._columns[name].cells[place]
        )
        return TaskFailure(f"{name} is {str(self._columns[name].cells[place])!r}, not a number.")

    def _add(self, contents: SheetContents, place: int, address: Address | None, told: Any) -> None:
        study = self._study
        if isinstance(told, dict) and address is not None:
            settings = settings_of(study.table.systems[address[0]].x)
            told |= {name: settings[name] for name in self._file.needed if name in settings}
        try:
            result = study.checked(address or (0, 0), told)
        except SimulationError as error:
            advice = " Correct the cell, or empty it if the run is still to come."
            if error.is_failure:
                advice += " If the run failed, tell this file again with --on-error skip."
            raise self._refusal(place, f"cannot be taken: {error.args[0]}{advice}") from None

        number = int(self._numbers["trial"][place])
        if address is None:
            earlier = contents.unplaced.get(number) or study.table.unplaced.get(number)
        else:
            earlier = contents.results.get(address) or study.table.get(address)
        if earlier is not None and _contradicts(result, earlier):
            raise self._refusal(
                place,
                f"gives trial {number} another result than {earlier.output}, which stands. Restore "
                "that, or delete the row.",
            )
        if earlier is not None and not _adds_to(result, earlier):
            contents.n_told_before += 1
        elif address is None:
            contents.unplaced[number] = result
        else:
            contents.results[address] = result

    def _numbers_in(self, name: str) -> list[float]:
        """NaN for a blank and for text. A setting may be written in any way."""
        column = self._columns[name]
        if name in self._file.settings:
            with suppress(TableError):
                return numbers_and_words(self._table, column)[0].tolist()
            return [math.nan] * len(column.cells)
        return numbers_and_words(self._table, column)[0].tolist()

    def _not_asked_for(self, place: int, cause: str) -> TableError:
        advice = "Restore the row as ask wrote it, or delete it."
        return self._refusal(place, f"is not a run that this study asked for: {cause}. {advice}")

    def _refusal(self, place: int, cause: str) -> TableError:
        return TableError(f"Row {self._table.rows[place]} {cause} Nothing was taken.")


def remarks_on(contents: SheetContents) -> list[str]:
    """What telling a file did."""
    remarks = [f"Took {counted(len(contents.results), 'result')}."]
    if contents.n_told_before:
        remarks.append(f"{contents.n_told_before:,} had been told before.")
    if contents.n_blank:
        remarks.append(f"{counted(contents.n_blank, 'row')} had no result yet.")
    if contents.half_filled:
        rows = listed([str(row) for row in contents.half_filled])
        remarks.append(
            f"Still pending, for an empty cell or a formula with no saved value: row {rows}."
        )
    return remarks


def _has_value(column: Column) -> np.ndarray:
    """A formula that was never calculated has none yet."""
    if not column.is_text:
        return column.filled
    is_formula = [cell == NO_VALUE_STORED or cell.startswith("=") for cell in column.cells]
    return column.filled & ~np.array(is_formula)


def _stands_for(cell: Any, number: float, value: object) -> bool:
    """Whether a cell may be what ask wrote for a value, after a spreadsheet has saved it."""
    if cell == "" or cell != cell or SPREADSHEET_ERROR.fullmatch(str(cell)):
        return True  # It says nothing either way.
    if isinstance(value, str):
        with suppress(ValueError):  # Such as 007, which becomes 7.
            if float(value) == number:
                return True
    if isinstance(value, bool):
        return number == value or str(cell).casefold() == str(value).casefold()
    if isinstance(value, int | float):
        is_whole = float(value).is_integer() and abs(value) < 1e11
        return number == value if is_whole else math.isclose(number, value, rel_tol=_SAME_SETTING)
    texts = ["".join(text.split()).lstrip("'=") for text in (str(cell), label_text(value))]
    is_flag = texts[1].casefold() in ("true", "false")
    return texts[0].casefold() == texts[1].casefold() if is_flag else texts[0] == texts[1]


def _as_mapping(result: Result) -> Mapping[str | None, Any]:
    outputs = result.output if isinstance(result.output, dict) else {None: result.output}
    return {name: value for name, value in outputs.items() if value is not None}


def _contradicts(new: Result, earlier: Result) -> bool:
    """A failure contradicts a result, but a result may take the place of a failure."""
    if earlier.failure is not None:
        return False
    if new.failure is not None:
        return True
    now, then = _as_mapping(new), _as_mapping(earlier)
    shared = now.keys() & then.keys()
    return not all(np.allclose(now[name], then[name], _SAME_RESULT, 0) for name in shared)


def _adds_to(new: Result, earlier: Result) -> bool:
    if earlier.failure is not None:
        return new.failure is None
    return bool(_as_mapping(new).keys() - _as_mapping(earlier).keys())
