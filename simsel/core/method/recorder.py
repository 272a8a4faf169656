"""Listens to a run, and keeps its raw replications in a table of results."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import Point, Space, point_key
from simsel.core.simulation.held import HeldResults
from simsel.core.simulation.outputs import Info
from simsel.core.simulation.slots import listed_system, point_system
from simsel.results.system import System
from simsel.results.table import Name, Result, ResultTable
from simsel.stats.samples import Sample

MOST_KEPT = 1_000_000  # So that memory has a limit, unless the answer rests on the replications.
_NO_ROW = -1


class Recorder:
    """The runs in the order of booking. They only grow, so a report needs only their number.

    While the run lasts, the table has the run's own rows and calls the objective None. `finished`
    makes of it a table that stands alone.

    Attributes:
        values: What the model is given for each listed system, if that is known.
        is_whole: False once a replication was left out for want of room.
        objective: The name of the objective, which may be that of the model's only output.
        passing_points: By place, the points that have no row.
    """

    def __init__(
        self, problem: Problem, seed: int, values: Sequence[object], is_needed: bool
    ) -> None:
        self._problem = problem
        self.values = values
        self.limit = math.inf if is_needed else MOST_KEPT
        self.table = ResultTable(seed, problem.crn)
        self.is_whole = True
        self.objective = problem.objective
        self.passing_points: dict[int, Point] = {}

    def add(
        self, row: int | None, action: Point, replication: int, reward: float, info: Info
    ) -> None:
        place = len(self.table)
        if place >= self.limit:
            self.is_whole = False
            return
        failure = info.get("failure")
        is_skipped = failure is not None and self._problem.on_error == "skip"
        outputs = {None: math.nan if is_skipped else self._problem.output(reward)}
        for name, value in info.get("outputs", {}).items():
            outputs[name] = float(value)
        self.table.append((_NO_ROW if row is None else row, replication), Result(outputs, failure))
        self.objective = info.get("objective", self.objective)
        if row is None:
            self.passing_points[place] = action
        if "values" in info:  # The objective is an array, and the reward is its mean.
            self.table.other_outputs[place] = {None: info["values"]}
        if "arrays" in info:
            self.table.other_outputs.setdefault(place, {}).update(info["arrays"])

    def add_columns(
        self,
        rows: np.ndarray | None,
        actions: Sequence[Point],
        replications: Sequence[int],
        rewards: np.ndarray,
        info: Info,
    ) -> None:
        first = len(self.table)
        room = int(min(len(rewards), self.limit - first))
        self.is_whole &= room == len(rewards)
        if rows is None:
            rows = np.full(room, _NO_ROW)
            self.passing_points.update(enumerate(actions[:room], first))
        outputs: dict[Name, np.ndarray] = {None: self._problem.output(rewards[:room])}
        for name, values in info.get("outputs", {}).items():
            outputs[name] = values[:room].astype(float, copy=False)
        self.table.append_columns(rows[:room], replications[:room], outputs)

    def sample(self, name: Name, n_systems: int, length: int | None = None) -> Sample:
        """An output of the systems that have a row, in the user's units. None is the objective."""
        return self.table.sample(
            None if name == self._problem.objective else name, n_systems, length
        )

    def finished(
        self, length: int, space: Space, actions: Sequence[Point], held: HeldResults | None
    ) -> ResultTable:
        """The first `length` runs with their systems, given the action of each row."""
        table = ResultTable(self.table.seed, self.table.crn)
        table.rows = self.table.rows[:length]
        table.replications = self.table.replications[:length]
        for name in self.table.outputs:
            table.outputs[name] = array("d", self.table.column(name, length).tobytes())
        for place, outputs in self.table.other_outputs.items():
            if place < length:
                table.other_outputs[place] = dict(outputs)
        table.failures = {at: cause for at, cause in self.table.failures.items() if at < length}
        if self._problem.estimates and len(table.outputs) > 1:
            del table.outputs[None]  # All outputs have names, and none is the objective.
        elif self.objective is not None:
            table.name_bare_output(self.objective)

        points = list(actions)
        rows_by_key = (
            {} if space.listed else {point_key(each): at for at, each in enumerate(points)}
        )
        for place, point in self.passing_points.items():
            if place < length:
                table.rows[place] = rows_by_key.setdefault(point_key(point), len(points))
                if table.rows[place] == len(points):
                    points.append(point)
        for row, action in enumerate(points):
            table.add_system(self._system(row, action, space))
        if held is not None:
            held_rows = [held.row_of(action) for action in points]
            _take_streams(table, held_rows, held.table)
            _add_unneeded(table, held_rows, held.table)
        if self.objective is not None:  # Again, for held runs that were bare numbers.
            table.name_bare_output(self.objective)
        return table

    def _system(self, row: int, action: Any, space: Space) -> System:
        if not space.listed:
            return replace(point_system(space, *space.locate(action), self.table.crn), label=action)
        label = (self._problem.labels or space.listed)[row]
        return listed_system(label, (self.values or space.listed)[row], row)


def _take_streams(table: ResultTable, held_rows: list[int], held: ResultTable) -> None:
    """Give each system the slot that it has among the held results, and mark the foreign runs."""
    table.stream_offset = held.stream_offset
    for system, held_row in zip(table.systems, held_rows, strict=True):
        system.slot = held.systems[held_row].slot
        system.is_point = held.systems[held_row].is_point
    for place in range(len(table) if held.foreign_seeds else 0):
        row, replication = table.address_at(place)
        held_place = held.place_of((held_rows[row], replication))
        if held_place in held.foreign_seeds:
            table.foreign_seeds[place] = held.foreign_seeds[held_place]


def _add_unneeded(table: ResultTable, held_rows: list[int], held: ResultTable) -> None:
    """Add the held runs that were not used, so that a study which starts from here has them too."""
    rows = {held_row: row for row, held_row in enumerate(held_rows)}
    for held_row, system in enumerate(held.systems):
        if held_row not in rows:
            rows[held_row] = table.add_system(replace(system))
    for held_place in range(len(held)):
        held_row, replication = held.address_at(held_place)
        if table.place_of((rows[held_row], replication)) is None:
            place = table.put((rows[held_row], replication), held.result_at(held_place))
            table.n_unneeded += 1
            if held_place in held.foreign_seeds:
                table.foreign_seeds[place] = held.foreign_seeds[held_place]
