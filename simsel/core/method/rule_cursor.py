"""The position in a rule while it is being followed."""

from typing import Any

import numpy as np

from simsel._jit import dispatcher_of
from simsel.core.method.request import Rule
from simsel.core.method.running_stats import RunningStats
from simsel.core.simulation.outputs import Info
from simsel.rules import State


class RuleCursor:
    """The rows in the rule's queue from `head` to `tail` are due. After them, it is called again.

    Args:
        order: All rows, in the order of their first observations.
        rng: What the rule draws from.

    Attributes:
        row: The first row that is due.
        arrays: Those of the rule's `State`, in its order.
    """

    keep = True
    head: int
    tail: int

    def __init__(
        self, rule: Rule, stats: RunningStats, order: np.ndarray, rng: np.random.Generator
    ) -> None:
        size = len(order)
        if size == 0:
            raise ValueError("A Rule needs listed systems. In a space, yield a Request.")
        self.rule = rule
        self._stats = stats
        self._order = order
        self._rng = rng
        self._bound: object = None
        self._is_compiled = True  # Until the first call shows otherwise.
        self.use_memory(
            settings=np.require(rule.settings, float, ["C", "W"]).ravel(),
            scores=np.zeros(size),
            queue=np.zeros(max(max(int(rule.n0), 1) * size, int(rule.batch)), dtype=np.int64),
            tournament=np.zeros((2 * size, 2)),
        )

    def use_memory(
        self, settings: np.ndarray, scores: np.ndarray, queue: np.ndarray, tournament: np.ndarray
    ) -> None:
        """Set the arrays that the rule writes to."""
        self.queue = queue
        self.arrays = *self._stats.rewards.arrays[:3], settings, scores, queue, tournament

    def begin(self) -> None:
        self.move_to(0, self._queue_first_stage() or self._call_rule(-1, np.nan))

    def actions_due(self, most: int) -> list[Any]:
        rows = self.queue[self.head : min(self.tail, self.head + most)].tolist()
        return [self._stats.actions[row] for row in rows]

    def replications_due(self, most: int) -> None:
        """A rule names none: each system goes on with its next."""

    def rows_due(self, count: int) -> np.ndarray:
        return self.queue[self.head : self.head + count]

    def stretch(self) -> int:
        return 1

    def advance(self, row: Any, reward: float, info: Info) -> None:
        """Take an observation, even one that the rule did not ask for."""
        if row == self.row and self.head + 1 < self.tail:
            self.move_to(self.head + 1, self.tail)
            return
        tail = 0 if row == self.row else self._queue_first_stage()
        self.move_to(0, tail or self._call_rule(row, reward))

    def advance_columns(self, rewards: np.ndarray, info: Info) -> None:
        self.move_to(self.head + len(rewards) - 1, self.tail)
        self.advance(self.row, rewards.item(-1), {})

    def move_to(self, head: int, tail: int) -> None:
        self.head = head
        self.tail = tail
        self.row = self.queue.item(head)
        self.is_over = tail == 0
        size = len(self._order)
        if tail != 0 and not (0 < tail <= len(self.queue) and 0 <= self.row < size):
            raise ValueError(
                f"The rule returned {tail} and queued row {self.row}. It must queue rows from 0 to "
                f"{size - 1}, and return how many: at most {len(self.queue)}."
            )

    def compiled_rule(self) -> object:
        """The rule and its generator as compiled code takes them, or None for plain Python."""
        if self._bound is None and self._is_compiled:
            dispatcher = dispatcher_of(self.rule.function)
            self._is_compiled = dispatcher is not None
            if self._is_compiled:
                from simsel.core.method.rule_loop import binder, decide  # Loads numba.

                self._bound = binder(dispatcher)(self._rng)
                self._decide = decide
        return self._bound

    def _queue_first_stage(self) -> int:
        """Queue what each system lacks of `n0` observations, and return how many that is."""
        counts = self._stats.rewards.counts[self._order]
        size = 0
        for n in range(int(self.rule.n0)):
            rows = self._order[counts <= n]
            self.queue[size : size + len(rows)] = rows
            size += len(rows)
        return size

    def _call_rule(self, row: int, reward: float) -> int:
        if self._bound is not None or self.compiled_rule() is not None:
            return int(self._decide(self._bound, *self.arrays, row, reward))
        return int(self.rule.function(State(*self.arrays, row, reward), self._rng))
