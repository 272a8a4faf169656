"""What a run does about replications that fail: retry, give up a system, or abort."""

import math
from collections import Counter

import numpy as np

from simsel.core.method.running_stats import RunningStats
from simsel.core.problem.problem import Problem
from simsel.core.simulation.outputs import Info

# A system that fails half the time is wrongly given up once in a million runs.
_TRIES_OF_A_SYSTEM = 20
TRIES_OF_A_POINT = 2  # A search has many other points to try.
_MOST_IN_A_ROW = 500  # For a system that has worked before.
_HOPELESS = 2.0**100  # A power of two, so that its mean is exact and its variance 0.


class FailurePolicy:
    """Counts failures under `on_error`. Under "raise" the first ends the run, and none gets here.

    Attributes:
        counts: The failures of each row. Those of points that are not kept are under None.
        streaks: The same, since each row last worked.
        first_cause: Why the first failed.
        worst_reward: Of the replications that worked.
        dropped: The rows that were given up. Their statistics hold only stand-ins.
    """

    def __init__(self, problem: Problem, stats: RunningStats) -> None:
        self._problem = problem
        self._stats = stats
        self.is_active = problem.on_error != "raise"
        self.skips = problem.on_error == "skip"
        self.counts: Counter[int | None] = Counter()
        self.streaks: Counter[int | None] = Counter()
        self.first_cause = ""
        self.worst_reward = math.inf
        self.dropped: set[int] = set()

    def admits(self, row: int | None, reward: float, info: Info) -> bool:
        """Note how a replication went, and say whether it belongs in the statistics."""
        if "failure" in info:
            self.first_cause = self.first_cause or info["failure"]
            self.counts[row] += 1
            self.streaks[row] += 1
            return not self.skips
        self.streaks[row] = 0
        self.worst_reward = min(self.worst_reward, reward)
        if row in self.dropped and not self._stats.space.listed:
            # A point is given up after few tries. It works after all, so its stand-ins must go.
            self.dropped.remove(row)
            self._stats.clear(row)
        return True

    def gives_up(self, row: int) -> bool:
        """Whether a listed system has failed so often, and never worked, that it is given up."""
        if row in self.dropped:
            return True
        return not self.has_worked(row) and self.counts[row] >= _TRIES_OF_A_SYSTEM

    def has_worked(self, row: int | None) -> bool:
        if row is None or row in self.dropped:
            return False
        return bool(self._stats.rewards.counts[row] > 0)

    def aborts(self, row: int | None, observations: int) -> bool:
        """Whether this row's failure ends the run: it has stopped working, or none ever did."""
        listed = self._stats.space.listed
        tries = _TRIES_OF_A_SYSTEM * len(listed) if listed else _MOST_IN_A_ROW
        if observations >= tries and self.counts.total() == observations:
            return not listed or all(map(self.gives_up, range(len(listed))))
        return self.has_worked(row) and self.streaks[row] >= _MOST_IN_A_ROW

    def stand_in(self, row: int | None) -> tuple[float, Info]:
        """Give up a row, and book for it a result that no method will want more of.

        In a space that is only the worst so far, so that a search is steered away, not thrown off.
        """
        problem, space = self._problem, self._stats.space
        badness = _HOPELESS if space.listed else 0.0
        reward = -_HOPELESS
        if not space.listed:
            reward = self.worst_reward if self.worst_reward < math.inf else 0.0

        outputs = {
            each.output: badness if each.minimize else -badness for each in problem.objectives
        }
        for limit in problem.constraints:
            if limit.output in problem.optional_outputs:  # It may be a setting.
                continue
            miss = badness or abs(limit.threshold) or 1.0
            outputs[limit.output] = limit.threshold + (miss if limit.side == "<=" else -miss)
        outputs.pop(problem.objective or "", None)
        info: Info = {"outputs": outputs}
        if problem.gradients:
            info["gradients"] = dict.fromkeys(problem.gradients, np.zeros(space.dimension))

        if row is not None:
            self.dropped.add(row)
            self._stats.add(row, reward, info)
        return reward, info
