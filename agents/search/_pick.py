"""The choice of one finalist, and an estimate of it that owes nothing to that choice."""

import math

import numpy as np

from simsel.agents.search._probe import Probe
from simsel.agents.search._record import filled, ranking
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Steps
from simsel.core.method.run_view import RunView
from simsel.stats.intervals import half_width

_CLEAR_LEAD = 1.5  # In standard errors.


def race(probe: Probe, points: np.ndarray, until: int) -> Steps[np.ndarray]:
    """Halving, in which the first point stays unless another is clearly better."""
    values = np.empty((len(points), 0, probe.record.values.shape[1]))
    for rounds_left in (2, 1)[len(points) <= 4 :]:
        each = int((until - probe.spent) * probe.success_rate) // (rounds_left * len(points))
        if each < 2:
            break
        values = np.hstack([values, (yield from probe.compare(points, each))])
        kept = np.sort(ranking(_handicapped(values))[: 3 if rounds_left > 1 else 1])
        points = points[kept]
        values = values[kept]
    return points[0]


def _handicapped(values: np.ndarray) -> np.ndarray:
    """The first point has a model behind it, so it alone gets the benefit of the doubt."""
    means = values.mean(axis=1)
    known = filled(values)
    root = math.sqrt(values.shape[1])
    leads = known[..., 0] - known[0, :, 0]
    means[:, 0] -= _CLEAR_LEAD * leads.std(axis=1, ddof=1) / root
    errors = known[..., 1:].std(axis=1, ddof=1) / root
    means[0, 1:] += 2 * errors[0]
    means[1:, 1:] -= errors[1:]
    return means


class Pick:
    """A point as it was chosen. Only the replications that come later make its estimate.

    They are read from the run's books, since a budget or a time limit may end the request.
    """

    def __init__(self, run: RunView, row: int, candidates: list[int] | None) -> None:
        self.row = row
        self._candidates = candidates
        self._before = (0, 0.0, 0.0) if row in run.dropped else self._totals(run)
        self._after: tuple[int, float, float] | None = None

    def close(self, run: RunView) -> None:
        """Whether a search comes back to the point depends on its luck, so no more may count."""
        self._after = self._totals(run)

    def is_ready(self, run: RunView) -> bool:
        return math.isfinite(self.estimate(run)[1]) and self.row not in run.dropped

    def estimate(self, run: RunView) -> tuple[float, float]:
        """The mean reward, and half the width of its interval."""
        old, old_mean, old_squares = self._before
        total, mean, squares = self._after or self._totals(run)
        if (new := total - old) == 0:
            return mean, math.inf
        shift = (mean - old_mean) * old / new
        squares = max(squares - old_squares - shift * (mean - old_mean) * total, 0.0)
        if new > 1 and squares <= 1e-9 * old_squares:  # All were equal, but for rounding.
            return mean + shift, _room_for_a_rare_event(run, new)
        return mean + shift, float(half_width(squares / max(new - 1, 1), new, run.alpha))

    def conclude(self, run: RunView, answer: Answer) -> None:
        answer.row = self.row
        answer.estimate = self.estimate(run)
        answer.candidates = self._candidates or None

    def _totals(self, run: RunView) -> tuple[int, float, float]:
        """The count, the mean and the sum of squares about it."""
        count, mean, variance = (each.item(self.row) for each in run.rewards.arrays[:3])
        return int(count), mean if count else 0.0, variance * (count - 1) if count > 1 else 0.0


def _room_for_a_rare_event(run: RunView, count: int) -> float:
    """The chance that so many equal results can miss, times the usual jump at other points."""
    variances = run.rewards.arrays[2][: len(run.actions)]
    seen = variances[np.isfinite(variances) & (variances > 0)]
    jump = 2 * math.sqrt(np.median(seen)) if len(seen) else 0.0
    return jump * (1 - (run.alpha / 2) ** (1 / count))
