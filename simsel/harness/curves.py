"""Mean scores at each checkpoint, summed as runs finish so that no run's curve need be kept."""

from typing import Any

import numpy as np

from simsel._jit import kernel
from simsel.harness.scoring import OF_A_STEP, SHARES, Scores
from simsel.stats.intervals import half_width, share_interval

_IS_OF_A_STEP = np.array([name in OF_A_STEP for name in Scores._fields])


class Curve:
    """One agent's runs on one environment."""

    def __init__(self) -> None:
        self.budgets = np.empty(0, dtype=np.int64)
        # The axes: the truth and its extremes; count, sum and squares; checkpoints; scores. One
        # more checkpoint than any run reached holds the runs' ends, for longer runs yet to come.
        self._sums = np.zeros((1, 3, 1, len(Scores._fields)))

    def add(self, budgets: np.ndarray, scores: np.ndarray, extremes: np.ndarray | None) -> None:
        if (more := len(budgets) - len(self.budgets)) > 0:
            self._sums = np.pad(self._sums, [(0, 0), (0, 0), (0, more), (0, 0)], mode="edge")
            self.budgets = budgets
        if extremes is not None and len(self._sums) == 1:
            self._sums = self._sums.repeat(3, axis=0)
        for place, sums in enumerate(self._sums):
            own = scores if place == 0 or extremes is None else extremes[place - 1]
            _add(sums, np.ascontiguousarray(own), _IS_OF_A_STEP)

    def estimates(self, name: str) -> tuple[Any, Any, Any]:
        """A score's means, and intervals that span those under each extreme of the truth."""
        sums = self._sums[:, :, :-1, Scores._fields.index(name)]
        means, lows, highs = zip(*(_estimate(name, *each) for each in sums), strict=True)
        return means[0], np.min(lows, axis=0), np.max(highs, axis=0)


def _estimate(name: str, counts: np.ndarray, totals: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Over the runs that have the score."""
    figures = np.full((3, len(counts)), np.nan)
    for n in map(int, np.unique(counts[counts > 0])):
        own = counts == n
        if name in SHARES:
            hits, places = np.unique(totals[own], return_inverse=True)
            figures[:, own] = np.array(share_interval(np.arange(n)[:, None] < hits))[:, places]
        else:
            mean, variance = totals[own] / n, np.maximum(squares[own], 0) / max(n - 1, 1)
            half = half_width(variance, n, 0.05) if n > 1 else np.nan
            figures[:, own] = mean, mean - half, mean + half
    return figures


@kernel
def _add(sums: np.ndarray, scores: np.ndarray, is_of_a_step: np.ndarray) -> None:
    """A run that has stopped keeps its answer, however much more is allowed, but takes no step."""
    for at in range(sums.shape[1]):
        for score in range(scores.shape[1]):
            value = scores[min(at, len(scores) - 1), score]
            if not (np.isnan(value) or (at >= len(scores) and is_of_a_step[score])):
                n, total = sums[0, at, score], sums[1, at, score]
                sums[0, at, score], sums[1, at, score] = n + 1, total + value
                if n > 0:
                    sums[2, at, score] += (value - total / n) ** 2 * n / (n + 1)
