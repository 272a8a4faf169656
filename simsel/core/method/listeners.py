"""Small things that watch a run's observations, and decide nothing."""

import copy
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from simsel.core.problem.problem import Problem


class Trace:
    """The rows and rewards of the next `size` observations, from which the harness scores a run.

    Attributes:
        rows: -1 for a point that is not kept.
        length: How many have been written.
    """

    def __init__(self, size: int) -> None:
        self.rows = np.full(size, -1)
        self.rewards = np.full(size, np.nan)
        self.length = 0

    def add(self, rows: int | np.ndarray | None, rewards: float | np.ndarray) -> None:
        """One observation or many. Once the trace is full, it takes no more."""
        if self.length < len(self.rows):
            places = slice(self.length, self.length + np.size(rewards))
            self.rows[places] = -1 if rows is None else rows
            self.rewards[places] = rewards
            self.length = places.stop


class StateWatch:
    """Notices an environment whose observations differ, since its rewards may depend on them."""

    def __init__(self) -> None:
        self.has_state = False
        self.first: list[object] = []  # The first observation, once there is one.

    def see(self, observation: object) -> None:
        if not self.first:
            self.first.append(copy.deepcopy(observation))
        elif not self.has_state and observation is not self.first[0]:
            self.has_state = not _are_equal(observation, self.first[0])


def _are_equal(first: object, second: object) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return first.tobytes() == second.tobytes()  # Far quicker than the general test.
    return bool(data_equivalence(first, second, exact=True))


class MeansWatch:
    """Reads the true means before each step, for scoring. No agent sees them.

    Args:
        holder: The environment or wrapper that has the `true_means` of the coming step.
        first_action: That of the first mean.
    """

    def __init__(self, holder: Any, problem: Problem, first_action: int) -> None:
        self._holder = holder
        self._best_of = min if problem.minimize else max
        self._first_action = first_action
        self._first = self._means()
        self._gaps: list[float] = []
        self.has_changed = False

    def see(self, action: Any) -> None:
        means = self._means()
        self.has_changed = self.has_changed or means != self._first
        self._gaps.append(abs(self._best_of(means) - means[action - self._first_action]))

    def take_gaps(self) -> list[float]:
        """By how much each action since the last call fell short of its step's best."""
        gaps = self._gaps
        self._gaps = []
        return gaps

    def _means(self) -> list[float]:
        return np.asarray(self._holder.true_means).tolist()
