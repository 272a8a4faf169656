"""What a run has seen of each system."""

import math
from typing import Any

import numpy as np

from simsel.core.problem.spaces import Point, Space, index_of, point_key
from simsel.core.simulation.outputs import Info
from simsel.stats.moments import Moments

_FIRST_ROWS = 16  # In a space. The arrays double whenever they are full.


class RunningStats:
    """Counts, means and variances. A row is a system's place in the arrays.

    Listed systems all have a row from the start, and a point gets one when it is first met, so the
    arrays may be longer than `actions`.

    Attributes:
        actions: The action of each row.
        rewards, outputs: The moments of the reward, and of each other output by its name.
        spent: The replications that each row has cost, failed ones included.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self.actions: Any = space.listed or []
        self.rewards = Moments(len(self.actions) or _FIRST_ROWS)
        self.outputs: dict[str, Moments] = {}
        self.spent = np.zeros(len(self.rewards.counts), dtype=np.int64)
        self.rows_by_key: dict[int, int] = {}

    def find(self, action: object) -> int | None:
        """The action's row, if it has one."""
        if self.space.listed:
            return self.row(action)
        return self.rows_by_key.get(point_key(self.space.point(action)))

    def row(self, action: object) -> int:
        """The action's row, which is added if need be."""
        if self.space.listed:
            return index_of(action, len(self.actions), self.actions.start)
        return self.row_of_point(self.space.point(action))

    def row_of_point(self, point: Point) -> int:
        """`row`, for a point that is already in its standard form."""
        row = self.rows_by_key.setdefault(point_key(point), len(self.actions))
        if row == len(self.actions):
            self.actions.append(point)
        if row == len(self.spent):
            self.spent = np.append(self.spent, np.zeros_like(self.spent))
            for moments in self.rewards, *self.outputs.values():
                moments.grow(len(self.spent))
        return row

    def add(self, row: int, reward: float, info: Info) -> None:
        self.rewards.add(row, reward)
        if info:
            for name, value in info.get("outputs", {}).items():
                moments = self._moments_of(name)
                if not math.isnan(value):  # A gap counts for nothing.
                    moments.add(row, float(value))

    def add_columns(self, rows: np.ndarray, rewards: np.ndarray, info: Info) -> None:
        self.rewards.add_each(rows, rewards)
        for name, values in info.get("outputs", {}).items():
            self._moments_of(name).add_each(rows, values)

    def clear(self, row: int) -> None:
        for moments in self.rewards, *self.outputs.values():
            moments.clear(row)

    def _moments_of(self, name: str) -> Moments:
        if name not in self.outputs:
            self.outputs[name] = Moments(len(self.spent))
        return self.outputs[name]
