"""The position in a request while it is being served."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from simsel._jit import kernel, plain_at_first
from simsel.core.method.request import Request, Results
from simsel.core.method.running_stats import RunningStats
from simsel.core.problem.problem import Problem
from simsel.core.simulation.outputs import Info

_INT = np.dtype(np.int64)


class RequestCursor:
    """A request, laid out with a place for each observation, in the order of serving.

    Args:
        limit: The most observations that can be served. One more is laid out, so that the budget
            and not the request is what ends the run.

    Attributes:
        order: For each place, the position of its action in `actions`. For listed systems that is
            the system's row.
        named: For each place, its replication, if the request names them.
        rewards: For each place, its reward once it has been served.
        head: The place that is due.
        row: The row of its system, or None for a point that is not kept.
        keep: Whether points get a row.
    """

    def __init__(self, request: Request, stats: RunningStats, limit: float) -> None:
        space = stats.space
        self._stats = stats
        self._n_actions = len(request.actions)
        self.keep = request.keep or space.recurs
        if space.listed:
            self.actions: Sequence[Any] = space.listed
            positions = _rows_of(request.actions, stats)
        else:
            self.actions = [space.point(action) for action in request.actions]
            positions = np.arange(self._n_actions)

        self._sizes: Any
        self._ends: list[Any] | None = None
        if space.listed and (type(request.n) is int or np.ndim(request.n) == 0):
            self._take_turns(positions, request.n, limit)
        else:
            self._serve_in_order(positions, request.n, limit)
        self.named = None if request.first is None else self._name(request.first)

        self.rewards = np.empty(len(self.order))
        self._info: Info = {}
        self.row: int | None = None
        self._position = -1
        self.move_to(0)

    def _take_turns(self, positions: np.ndarray, n: Any, limit: float) -> None:
        """Rows [3, 5] give 3, 5, 3, 5, so a run that is cut short has seen them equally."""
        rounds = n if type(n) is int and n >= 0 else _whole_numbers("n", n, 1)[0]
        if rounds * len(positions) > limit:
            rounds = math.ceil((limit + 1) / len(positions))
        self._sizes = rounds
        self.order = positions if rounds == 1 else positions[None].repeat(rounds, 0).ravel()

    def _serve_in_order(self, positions: np.ndarray, n: Any, limit: float) -> None:
        """Rows [3, 5] give 3, 3, 5, 5."""
        # Cap before expanding: a plan may ask for far more than the budget allows.
        ends = accumulate(_whole_numbers("n", n, len(positions)))
        self._ends = [min(end, limit + 1) for end in ends]
        self._sizes = [end - start for start, end in pairwise([0, *self._ends])]
        self.order = positions.repeat(self._sizes) if len(positions) else positions

    def _name(self, first: Any) -> np.ndarray:
        firsts = np.array(_whole_numbers("first", first, self._n_actions), dtype=np.int64)
        if self._ends is None:
            return (firsts + np.arange(self._sizes)[:, None]).ravel()
        starts = np.subtract(self._ends, self._sizes, dtype=np.int64)
        return np.arange(len(self.order)) + (firsts - starts).repeat(self._sizes)

    def actions_due(self, most: int) -> list[Any]:
        if most > 1 and self.stretch() >= most:
            return [self.actions[self._position]] * most
        positions = self.order[self.head : self.head + most].tolist()
        if isinstance(self.actions, range) and self.actions.start == 0:
            return positions
        return [self.actions[position] for position in positions]

    def replications_due(self, most: int) -> list[int] | None:
        """None if each system is to go on with its next."""
        return None if self.named is None else self.named[self.head : self.head + most].tolist()

    def rows_due(self, count: int) -> np.ndarray | None:
        """The rows of the next observations, or None if their points are not kept."""
        positions = self.order[self.head : self.head + count]
        if self._stats.space.listed:
            return positions
        if not self.keep:
            return None
        first, last = positions.item(0), positions.item(-1)
        if first == last:
            return np.full(count, self.row)
        rows = np.zeros(last + 1, dtype=np.int64)
        for position in np.unique(positions).tolist():
            rows[position] = self._stats.row_of_point(self.actions[position])
        return rows[positions]

    def stretch(self) -> int:
        """How many of the next observations are successive replications of one system."""
        if self._ends is not None:
            return int(self._ends[bisect_right(self._ends, self.head)] - self.head)
        return len(self.order) - self.head if self._n_actions == 1 else 1

    def advance(self, row: int | None, reward: float, info: Info) -> None:
        self.rewards[self.head] = reward
        if info:
            self._store(info, self.head)
        self.move_to(self.head + 1)

    def advance_columns(self, rewards: np.ndarray, info: Info) -> None:
        places = slice(self.head, self.head + len(rewards))
        self.rewards[places] = rewards
        if info:
            self._store(info, places)
        self.move_to(places.stop)

    def move_to(self, head: int) -> None:
        self.head = head
        self.is_over = head == len(self.order)
        if self.is_over or self.order.item(head) == self._position:
            return
        self._position = self.order.item(head)
        if self._stats.space.listed:
            self.row = self._position
        elif self.keep:
            self.row = self._stats.row_of_point(self.actions[self._position])

    def results(self, problem: Problem) -> Results:
        return Results((self.rewards, self._info), self._sizes, self._n_actions, problem)

    def _store(self, info: Mapping[str, Any], places: int | slice) -> None:
        """Keep the parts of `info` that a plan may read."""
        for part in "outputs", "gradients":
            if part in info:
                arrays = self._info.setdefault(part, {})
                for name, values in info[part].items():
                    self._write(arrays, name, places, values)
        if "inputs" in info:
            self._write(self._info, "inputs", places, info["inputs"])

    def _write(self, arrays: Info, name: str, places: int | slice, values: Any) -> None:
        if name not in arrays:
            shape = np.shape(values)[1:] if isinstance(places, slice) else np.shape(values)
            arrays[name] = np.full((len(self.order), *shape), np.nan)
        arrays[name][places] = values


def _rows_of(actions: Any, stats: RunningStats) -> np.ndarray:
    """The rows of listed systems. An array of valid actions is checked in compiled code."""
    rows = np.ascontiguousarray(actions)
    if rows.dtype == _INT and rows.ndim == 1 and rows.flags.writeable:
        if stats.actions.start:
            rows = rows - stats.actions.start
        if _are_all_rows(stats.spent, rows):
            return rows
    return np.array([stats.row(action) for action in actions], dtype=np.int64)


@plain_at_first
@kernel
def _are_all_rows(column: np.ndarray, rows: np.ndarray) -> bool:
    for row in rows:  # noqa: SIM110  # numba has no generator expressions.
        if not 0 <= row < len(column):
            return False
    return True


def _whole_numbers(name: str, value: Any, count: int) -> list[int]:
    """A whole number for each of `count` actions, from one for all or one for each."""
    if type(value) is int and 0 <= value < 2**53:
        return [value] * count
    numbers = np.asarray(value)
    if numbers.dtype.kind in "biuf" and numbers.shape in ((), (count,)):
        values = [numbers.item()] * count if numbers.ndim == 0 else numbers.tolist()
        if all(0 <= number < math.inf and number % 1 == 0 for number in values):
            return [int(number) for number in values]
    raise ValueError(
        f"A request's {name}={value!s:.80} must be a whole number, 0 or more: one for all of its "
        "actions, or one for each. Round up with numpy.ceil."
    )
