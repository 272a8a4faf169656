"""Finds a study's systems in a table of results, and gives each new one a slot."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from simsel._compat.journals import PresentStudy
from simsel.core.problem.spaces import Mixed, Space
from simsel.core.problem.systems import is_plain, named_parts
from simsel.core.simulation.fingerprint import describe_systems
from simsel.display.text import label_text, unaddressed
from simsel.results.system import System, name_of
from simsel.results.table import ResultTable

# As a share of a coordinate's size. Rounding moves a point by about 1e-15, and the smallest step
# of a finite difference is about 1e-8.
_SAME_POINT = 1e-11


def listed_system(label: object, x: object, slot: int) -> System:
    """Plain data is known by its value, and any other object also by its label."""
    parts = named_parts(x)
    settings_or_x = x if parts is None else parts
    name = name_of(settings_or_x if is_plain(x) else [label, x])
    return System(name, label, settings_or_x, slot)


def point_system(space: Space, key: int, x: object, crn: bool) -> System:
    """A point's slot is its key, so that it does not depend on when the point was found."""
    coordinates = space.coordinates_of(x).tolist() if isinstance(space, Mixed) else None
    name = name_of(x if is_plain(x) else [x, coordinates])
    shares_stream = not (space.recurs or crn)
    return System(name, x, x, key, True, shares_stream, coordinates)


def present_study(space: Space, crn: bool) -> PresentStudy:
    """What is needed to understand a journal of an earlier release."""
    labels = space.labels or space.values

    def listed(position: int) -> System:
        return listed_system(labels[position], space.values[position], position)

    def point(line: Mapping[str, Any]) -> System:
        action = np.array(line["coordinates"]) if "coordinates" in line else line["x"]
        return point_system(space, *space.locate(action), crn)

    description = "" if space.listed else describe_systems(space)
    return PresentStudy(description, labels, space.values, listed, point)


class Slots:
    """The table's row for each system of a study, whatever order either lists them in.

    Attributes:
        added: The rows that were added here, and that a journal has yet to describe.
    """

    def __init__(self, space: Space, table: ResultTable) -> None:
        self._space = space
        self._table = table
        self.added: list[int] = []
        self._rows: dict[int, int] = {}  # By the system's key in the space.
        self._located: dict[int, tuple[int, object] | None] = {}  # Each row's key and x.
        self._n_earlier = len(table.systems)
        if space.listed:
            self._place_listed_systems()

    def row_of(self, key: int, x: object) -> int:
        """A point that is new gets a row."""
        if key not in self._rows:
            system = point_system(self._space, key, x, self._table.crn)
            rows = self._table.rows_named(system.name, system.shares_stream)
            if not (rows or self._space.recurs):
                rows = self._rows_near(system)
            if not rows and self._table.row_of_slot(key) is not None:
                # Another space had other settings at these coordinates.
                system.slot = _hashed(f"{system.name} {system.shares_stream}")
            self._link(key, x, rows[0] if rows else self._add(system))
        return self._rows[key]

    def locate(self, row: int) -> tuple[int, object] | None:
        """The key and x of the table's system in this study, or None if it is no part of it."""
        if row not in self._located and not self._space.listed:
            self._located[row] = self.as_point(self._table.systems[row])
        return self._located.get(row)

    def _rows_near(self, point: System) -> list[int]:
        """The row of an earlier point that differs only in its last digits, if there is one.

        A search that is resumed on another processor rounds differently, and must repeat no run.
        """
        if self._earlier_points is None:
            return []
        rows, scales, tree = self._earlier_points
        distance, nearest = tree.query(self._space.coordinates_of(point.x) / scales, p=np.inf)
        return [rows[nearest]] if distance <= _SAME_POINT else []

    @cached_property
    def _earlier_points(self) -> tuple[list[int], np.ndarray, Any] | None:
        """Their rows, the size of each coordinate, and a tree of them in those units."""
        shares_stream = not self._table.crn
        located = {
            row: self.locate(row)
            for row in range(self._n_earlier)
            if self._table.systems[row].shares_stream == shares_stream
        }
        vectors = {
            row: self._space.coordinates_of(each[1]) for row, each in located.items() if each
        }
        if not vectors:
            return None
        from scipy.spatial import KDTree

        points = np.array(list(vectors.values()))
        scales = np.fmax(abs(points).max(axis=0), np.finfo(float).tiny ** 0.5)
        return list(vectors), scales, KDTree(points / scales)

    def _place_listed_systems(self) -> None:
        space, table = self._space, self._table
        labels = space.labels or space.values
        systems = [listed_system(*each, 0) for each in zip(labels, space.values, strict=True)]
        # Systems with the same settings first keep to their labels, and then to their order.
        for by_label in (True, False) if table.systems else ():
            for key, system in enumerate(systems):
                if key not in self._rows:
                    self._claim(key, system, by_label)

        next_slot = 1 + max((each.slot for each in table.systems if not each.is_point), default=-1)
        for key, system in enumerate(systems):
            if key not in self._rows:
                system.slot = next_slot
                next_slot += 1
                self._link(key, space.values[key], self._add(system))

    def _claim(self, key: int, system: System, by_label: bool) -> None:
        """Give a listed system the first free row that has its name."""
        rows = self._table.rows_named(system.name)
        for row in rows:
            held = self._table.systems[row]
            fits = not by_label or len(rows) == 1 or _text(held.label) == _text(system.label)
            if fits and row not in self._located:
                held.label = system.label
                held.x = system.x
                self._link(key, self._space.values[key], row)
                return

    def as_point(self, system: System) -> tuple[int, object] | None:
        """The key and x of the point that has a system's settings, if the space has one."""
        forms = [system.x]
        if system.coordinates is not None:
            forms.append(np.array(system.coordinates))
        for form in filter(self._space.holds, forms):
            key, x = self._space.locate(form)
            if point_system(self._space, key, x, self._table.crn).name == system.name:
                return key, x
        return None

    def _add(self, system: System) -> int:
        row = self._table.add_system(system)
        self.added.append(row)
        return row

    def _link(self, key: int, x: object, row: int) -> None:
        self._rows[key] = row
        if self._located.get(row) is None:
            self._located[row] = key, x


def _text(label: object) -> str:
    return label_text(label, naming=unaddressed)


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little") >> 1
