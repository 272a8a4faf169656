"""The one table of results. A result is a fact about a system and a replication."""

import math
from array import array
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simsel.results.system import System
from simsel.stats.samples import Sample

Address = tuple[int, int]  # A system's row in the table, and the number of a replication.
Name = str | None  # Of an output. None is that of a model which returns a bare number.
RETRY = 2**32  # What a retry adds to a replication's number, so that later ones stay paired.


class Result(NamedTuple):
    """What one replication gave.

    Attributes:
        output: A number, an array, or a mapping of those in which None is a gap. A replication
            that failed has none, unless only some of its outputs were at fault.
        failure: The cause, if it failed.
    """

    output: Any = None
    failure: str | None = None


class SearchMark(NamedTuple):
    """Where a search began.

    Attributes:
        question: A digest of what it searched for, or None if an earlier release did not say.
        n_held: The runs that the table had, not counting failures.
    """

    question: str | None
    n_held: int


class ResultTable:
    """Systems with their slots, their runs, and the trials that were handed out.

    The runs are kept by column. A run's place is its position in those columns.

    Attributes:
        seed, crn: Those of the study that made the runs. A table from another tool has no seed.
        stream_offset: Added to the number of every random stream. It keeps a study's own runs
            apart from those of a table whose random numbers are unknown.
        systems: Only ever added to. A system's row is its position here.
        rows, replications: The address of each run.
        outputs: A column for each output that is a number, with NaN where a run has none. A
            column may stop short of the last runs; `column` fills it up.
        other_outputs: By place, the outputs that are arrays or gaps.
        failures: By place, the cause of each failure.
        foreign_seeds: By place, the seed (or None) of each run that was made with other random
            numbers than those of its address.
        n_unneeded: In a report's table, how many of the last runs were held but not used.
        trials: By id, the address of each trial that was handed out.
        unplaced: By id, results that were told for trials whose address is unknown.
        searches: By a digest of its plan, each search that has added to the table.
    """

    def __init__(self, seed: int | None = None, crn: bool = False) -> None:
        self.seed = seed
        self.crn = crn
        self.stream_offset = 0
        self.systems: list[System] = []
        self.rows = array("q")
        self.replications = array("q")
        self.outputs: dict[Name, array[float]] = {}
        self.other_outputs: dict[int, dict[Name, Any]] = {}
        self.failures: dict[int, str] = {}
        self.foreign_seeds: dict[int, int | None] = {}
        self.n_unneeded = 0
        self.trials: dict[int, Address] = {}
        self.unplaced: dict[int, Result] = {}
        self.searches: dict[str, SearchMark] = {}
        self._rows_by_slot: dict[int, int] = {}
        self._rows_by_name: dict[tuple[str, bool], list[int]] = {}
        self._places: dict[Address, int] = {}
        self._n_indexed = 0

    def __len__(self) -> int:
        return len(self.rows)

    # Systems and their slots.

    def add_system(self, system: System) -> int:
        """Add a system, and return its row."""
        row = len(self.systems)
        self.systems.append(system)
        self._rows_by_slot.setdefault(system.slot, row)
        self._rows_by_name.setdefault((system.name, system.shares_stream), []).append(row)
        return row

    def replace_systems(self, systems: Sequence[System]) -> None:
        """Describe each row anew."""
        self.systems = []
        self._rows_by_slot = {}
        self._rows_by_name = {}
        for system in systems:
            self.add_system(system)

    def row_of_slot(self, slot: int) -> int | None:
        return self._rows_by_slot.get(slot)

    def rows_named(self, name: str, shares_stream: bool = False) -> Sequence[int]:
        """There are several if a study listed the same system more than once."""
        return self._rows_by_name.get((name, shares_stream), ())

    def stream_of(self, row: int) -> int:
        """The number of a system's random stream. That which all may share comes first."""
        system = self.systems[row]
        if self.crn or system.shares_stream:
            return self.stream_offset
        return self.stream_offset + system.slot + 1

    # Writing runs.

    def append(self, address: Address, result: Result) -> None:
        self.rows.append(address[0])
        self.replications.append(address[1])
        self._write(len(self.rows) - 1, result)

    def append_columns(
        self, rows: np.ndarray, replications: Sequence[int], outputs: Mapping[Name, np.ndarray]
    ) -> None:
        """Add runs that did not fail, and whose outputs are all floats."""
        for name, values in outputs.items():
            self._filled_column(name, len(self.rows)).frombytes(values.tobytes())
        self.rows.frombytes(rows.tobytes())
        self.replications.extend(replications)

    def put(self, address: Address, result: Result) -> int:
        """Set the result at an address, in place of any that it has. Returns its place."""
        place = self.place_of(address)
        if place is None:
            self.append(address, result)
            return len(self.rows) - 1
        self.overwrite(place, result)
        return place

    def overwrite(self, place: int, result: Result) -> None:
        for name in self.outputs:
            self._filled_column(name, place + 1)[place] = math.nan
        for by_place in self.other_outputs, self.failures, self.foreign_seeds:
            by_place.pop(place, None)
        self._write(place, result)

    def forget_failures(self) -> None:
        """Remove the runs that failed, so that they are made again."""
        if not self.failures:
            return
        kept = [place for place in range(len(self)) if place not in self.failures]
        moved = {old: new for new, old in enumerate(kept)}
        self.outputs = {name: array("d", self.column(name)[kept]) for name in self.outputs}
        self.rows = array("q", (self.rows[place] for place in kept))
        self.replications = array("q", (self.replications[place] for place in kept))
        self.other_outputs = _at_new_places(self.other_outputs, moved)
        self.foreign_seeds = _at_new_places(self.foreign_seeds, moved)
        self.failures = {}
        self._places = {}
        self._n_indexed = 0

    def name_bare_output(self, name: str) -> None:
        """Give a name to the output that had none."""
        if None in self.outputs:
            bare = self.column(None)
            merged = np.where(np.isnan(bare), self.column(name), bare)
            others = {
                key: column for key, column in self.outputs.items() if key not in (None, name)
            }
            self.outputs = {name: array("d", merged)}
            self.outputs.update(others)
        for outputs in self.other_outputs.values():
            if None in outputs:
                outputs[name] = outputs.pop(None)

    def _write(self, place: int, result: Result) -> None:
        if result.failure is not None:
            self.failures[place] = result.failure
        if result.output is None:
            return
        outputs = result.output if isinstance(result.output, dict) else {None: result.output}
        for name, value in outputs.items():
            if not isinstance(value, (float, int)):
                self.other_outputs.setdefault(place, {})[name] = value
                continue
            column = self._filled_column(name, place)
            if len(column) == place:
                column.append(value)
            else:
                column[place] = value

    def _filled_column(self, name: Name, length: int) -> "array[float]":
        column = self.outputs.get(name)
        if column is None:
            column = self.outputs[name] = array("d")
        if len(column) < length:
            column.extend([math.nan] * (length - len(column)))
        return column

    # Reading runs.

    def place_of(self, address: Address) -> int | None:
        # The index is made only here, so that a table which is only written needs none.
        while self._n_indexed < len(self.rows):
            self._places[self.address_at(self._n_indexed)] = self._n_indexed
            self._n_indexed += 1
        return self._places.get(address)

    def address_at(self, place: int) -> Address:
        return self.rows[place], self.replications[place]

    def result_at(self, place: int) -> Result:
        outputs: dict[Name, Any] = {}
        for name, column in self.outputs.items():
            if place < len(column) and not math.isnan(column[place]):
                outputs[name] = column[place]
        outputs.update(self.other_outputs.get(place, ()))
        output = outputs.get(None, outputs or None)
        return Result(output, self.failures.get(place))

    def get(self, address: Address) -> Result | None:
        place = self.place_of(address)
        return None if place is None else self.result_at(place)

    def column(self, name: Name, length: int | None = None) -> np.ndarray:
        """An output's value in each of the first `length` runs, or NaN."""
        values = np.full(len(self) if length is None else length, np.nan)
        written = self.outputs.get(name, array("d"))[: len(values)]
        values[: len(written)] = written
        return values

    def sample(self, name: Name, n_systems: int | None = None, length: int | None = None) -> Sample:
        """One output of all systems, without its gaps, from the first `length` runs."""
        size = len(self.systems) if n_systems is None else n_systems
        return self._sample(name, np.array(self.rows[:length]), size, self.crn)

    def sample_of(self, chosen: Sequence[int], name: Name, span: slice, is_paired: bool) -> Sample:
        """The same from a span of the runs, for the `chosen` rows, which are numbered anew."""
        rows = np.full(len(self), -1)
        numbers = {row: number for number, row in enumerate(chosen)}
        rows[span] = [numbers.get(row, -1) for row in self.rows[span]]
        return self._sample(name, rows, len(chosen), is_paired)

    def _sample(self, name: Name, rows: np.ndarray, size: int, is_paired: bool) -> Sample:
        """`rows` has the system of each run, or -1 to leave it out."""
        values = self.column(name, len(rows))
        places = np.flatnonzero(~np.isnan(values) & (rows >= 0))
        pairs = np.array(self.replications)[places] % RETRY if is_paired else None
        arrays = {
            place: outputs[name] for place, outputs in self.other_outputs.items() if name in outputs
        }
        parts = None
        if arrays:
            parts = [arrays.get(place, values[place : place + 1]) for place in places.tolist()]
        return Sample(rows[places], values[places], size, pairs, parts)


def _at_new_places(by_place: dict[int, Any], moved: dict[int, int]) -> dict[int, Any]:
    return {moved[place]: value for place, value in by_place.items() if place in moved}
