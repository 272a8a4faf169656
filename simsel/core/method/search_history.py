"""An even sample of a search's replications, of a fixed size, from which it is drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import Point, Space
from simsel.core.problem.variables import variables_of

_MOST_MARKS = 2000  # As many as a plot can show.
Mark = tuple[int, Point, float]  # The observations before it, its point and its reward.


class SearchHistory:
    """When it is full, every second mark goes, and marks are made half as often.

    Attributes:
        due: The number of observations after which the next mark is wanted.
        stride: The observations from one mark to the next.
    """

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self.due = 0
        self.stride = 1

    def add(
        self, spent: int, points: Sequence[Point], rewards: Sequence[float] | np.ndarray
    ) -> None:
        """Mark those that are due, of the observations after the first `spent`."""
        while self.due < spent + len(rewards):
            if len(self.marks) == _MOST_MARKS:
                self.marks = self.marks[::2]
                # An odd stride does not keep to one side of a method's pairs of points.
                self.stride = 2 * self.stride + 1
            place = max(self.due - spent, 0)
            self.marks.append((self.due, points[place], float(rewards[place])))
            self.due += self.stride


def history_columns(
    marks: Sequence[Mark], space: Space, problem: Problem, best: Point | None
) -> dict[str, Any]:
    """In the user's units, with a column of `coordinates` for each of the `variables`."""
    numbers, points, rewards = zip(*marks, strict=True)
    return {
        "replication": np.array(numbers) + 1,
        "output": problem.output(np.array(rewards)),
        "coordinates": np.array([space.coordinates_of(point) for point in points]),
        "variables": variables_of(space.actions),
        "best": None if best is None else space.coordinates_of(best),
    }
