"""Counts each system's ties as its observations come in, without keeping them."""

from typing import Any

import numpy as np

from simsel._jit import kernel, plain_at_first
from simsel.stats.shapes import ROUNDING, vote


class Ties:
    """A running vote on each system's commonest value.

    Attributes:
        departures: As in `Shapes`. They are never too many, so the bounds err on the safe side.
    """

    def __init__(self, n_systems: int) -> None:
        self.departures = np.zeros(n_systems, dtype=np.int64)
        self.is_empty = True
        self._commonest = np.zeros(n_systems)
        self._votes = np.zeros(n_systems, dtype=np.int64)
        self._cancelled = np.zeros(n_systems, dtype=np.int64)

    def add(self, rows: np.ndarray, rewards: np.ndarray) -> None:
        self.is_empty = False
        _count(self.departures, self._commonest, self._votes, self._cancelled, rows, rewards)


@plain_at_first
@kernel
def _count(
    departures: Any, commonest: Any, votes: Any, cancelled: Any, rows: Any, rewards: Any
) -> None:
    for place, row in enumerate(rows):
        before = votes[row]
        value = rewards[place]
        commonest[row], votes[row] = vote(commonest[row], before, value, ROUNDING * abs(value))
        cancelled[row] += votes[row] < before
        # Each departure from a majority's value cancels one vote for it. Values that all differ
        # leave one vote at most.
        has_majority = votes[row] > 1
        departures[row] = cancelled[row] if has_majority else 2 * cancelled[row] + votes[row]
