"""The position in a request or a rule when failed replications are to be skipped."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from simsel.core.method.failures import TRIES_OF_A_POINT, FailurePolicy
from simsel.core.method.request_cursor import RequestCursor
from simsel.core.method.rule_cursor import RuleCursor
from simsel.core.method.running_stats import RunningStats
from simsel.core.problem.spaces import point_key
from simsel.core.simulation.outputs import Info
from simsel.results.table import RETRY


class RetryCursor:
    """Asks again for each replication that failed, so that the method gets all that it wants.

    A round is all that the `inner` cursor has due. Its retries come in waves, each after all of the
    last, so their order is the same for any number of workers. A system that has only ever failed
    is given up between two waves, and the method is then told, at no cost, that it is hopeless.

    Args:
        name_replications: Gives the replications of a round that names none, if the run needs that
            to keep common random numbers in step.

    Attributes:
        answers: By its place in the round, the reward and info of each replication that worked.
        wave: The places that are being asked for, from `head` on.
    """

    row: int | None

    def __init__(
        self,
        inner: RequestCursor | RuleCursor,
        stats: RunningStats,
        policy: FailurePolicy,
        name_replications: Callable[[Sequence[Any]], Sequence[int]] | None,
    ) -> None:
        self.inner = inner
        self.keep = inner.keep
        self._stats = stats
        self._policy = policy
        self._name_replications = name_replications

    def begin(self) -> None:
        self.load_round()
        self.find_next()

    def actions_due(self, most: int) -> list[Any]:
        return [self._actions[place] for place in self.wave[self.head : self.head + most]]

    def replications_due(self, most: int) -> list[int] | None:
        if self.named is None:
            return None
        return [self.named[place] for place in self.wave[self.head : self.head + most]]

    def stretch(self) -> int:
        return 1

    def advance(self, row: int | None, reward: float, info: Info) -> None:
        if row != self.row:  # A rule takes any action, and then decides anew.
            if "failure" not in info:
                self.inner.advance(row, reward, info)
            self.begin()
            return
        place = self.wave[self.head]
        self.head += 1
        key = point_key(self._actions[place])
        if "failure" not in info:
            self.answers[place] = reward, info
            self._has_worked.add(key)
        else:
            self._failures[key] += 1
            if self.named is not None:
                self.named[place] += RETRY
        self.find_next()

    def load_round(self) -> None:
        self.is_over = self.inner.is_over
        self._actions = [] if self.is_over else self.inner.actions_due(sys.maxsize // 2)
        self.named = self.inner.replications_due(len(self._actions))
        if self.named is None and self._name_replications is not None:
            self.named = list(self._name_replications(self._actions))
        self.answers: dict[int, tuple[float, Info]] = {}
        self.wave: list[int] = []
        self.head = 0
        self._failures: Counter[int] = Counter()  # In this round, by the point's key.
        self._has_worked: set[int] = set()

    def find_next(self) -> None:
        """Begin new waves and rounds until a replication is due, or the inner cursor is over."""
        while self.head == len(self.wave) and not self.is_over:
            for place, action in enumerate(self._actions):
                if place not in self.answers and self._is_given_up(action):
                    self.answers[place] = self._policy.stand_in(self._row_of(action))
            self.wave = [place for place in range(len(self._actions)) if place not in self.answers]
            self.head = 0
            if not self.wave:
                for place in range(len(self._actions)):
                    self.inner.advance(self.inner.row, *self.answers[place])
                self.load_round()
        self.row = None if self.is_over else self._row_of(self._actions[self.wave[self.head]])

    def _row_of(self, action: object) -> int | None:
        return self._stats.row(action) if self.keep else None

    def _is_given_up(self, action: Any) -> bool:
        if self._stats.space.listed:
            return self._policy.gives_up(self._stats.row(action))
        key = point_key(action)
        if key in self._has_worked or self._failures[key] < TRIES_OF_A_POINT:
            return False
        return not (self.keep and self._policy.has_worked(self._stats.find(action)))
