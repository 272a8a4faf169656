"""Parts of the methods that drop systems on a schedule set by the budget."""

import numpy as np

from simsel.agents._requests import top_up
from simsel.core.method.request import Steps
from simsel.core.method.run_view import RunView


def best_of(run: RunView, rows: np.ndarray, n: int) -> np.ndarray:
    """The `n` rows with the best means. They keep their random order, which settles later ties."""
    best_first = np.argsort(-run.rewards.means[rows], kind="stable")
    return rows[np.sort(best_first[:n])]


def share_the_rest(run: RunView, rows: np.ndarray) -> Steps[None]:
    """Ask for just more than is left, so that the budget ends the run."""
    yield from top_up(run, rows, run.rewards.counts[rows] + run.left // len(rows) + 1)
