"""Small things that watch a run's observations, and decide nothing."""

import copy

import numpy as np
from gymnasium.utils.env_checker import data_equivalence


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

    WARNING = (
        "The environment's observations change, so it seems to have a state. The rewards of an "
        "action are then not independent replications: nothing is guaranteed, and the intervals "
        "may not hold. To compare policies, use simsel.episodes."
    )

    def __init__(self) -> None:
        self.has_state = False
        self.first: list[object] = []  # The first observation, once there is one.

    def notices(self, observation: object) -> bool:
        """Whether this is the first observation that differs."""
        if self.has_state:
            return False
        if not self.first:
            self.first.append(copy.deepcopy(observation))
        elif observation is not self.first[0]:
            self.has_state = not data_equivalence(observation, self.first[0], exact=True)
        return self.has_state
