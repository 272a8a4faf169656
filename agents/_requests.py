"""Requests that several methods make."""

from typing import Any

import numpy as np

from simsel.core.method.request import Steps
from simsel.core.method.run_view import RunView

_LARGEST_REQUEST = 2**20  # In observations. It keeps memory flat however long a stage is.


def sample_each(run: RunView, n: int) -> Steps[np.ndarray]:
    """`n` rewards of every listed system, as a row for each."""
    sample = np.empty((len(run.order), int(n)))
    sample[run.order] = (yield run.request(run.order, int(n))).rewards
    return sample


def top_up(run: RunView, rows: np.ndarray, targets: Any) -> Steps[None]:
    """Sample `rows` together, each until its count is at least its target."""
    shortfalls = np.ceil(targets - run.rewards.counts[rows])
    while (is_short := shortfalls > 0).any():
        rows, shortfalls = rows[is_short], shortfalls[is_short]
        n = int(min(shortfalls.min(), max(_LARGEST_REQUEST // len(rows), 1)))
        yield run.request(rows, n)
        shortfalls -= n
