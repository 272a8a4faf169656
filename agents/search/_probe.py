"""Makes a search's requests, and records their results."""

from collections import Counter

import numpy as np

from simsel.agents.search._cube import Cube
from simsel.agents.search._record import Record
from simsel.core.method.request import Request, Steps
from simsel.core.method.run_view import RunView
from simsel.core.problem.problem import Problem

WORKERS = 8  # Requests come in multiples of this where they can, whatever `n_jobs` is.


def in_rounds(size: float) -> int:
    return WORKERS * max(round(size / WORKERS), 1)


def can_share_noise(problem: Problem, is_lattice: bool) -> bool:
    """Whether two points can be given the same random numbers."""
    return problem.repeatable and (problem.crn or not is_lattice)


class Probe:
    def __init__(self, run: RunView, cube: Cube, shares_noise: bool) -> None:
        self._run, self._cube, self.shares_noise = run, cube, shares_noise
        self.record = Record(len(cube.start), 1 + len(run.problem.constraints))

    @property
    def spent(self) -> int:
        return self._run.observations

    @property
    def success_rate(self) -> float:
        """The share of the budget that buys results, where failures are skipped and retried."""
        run = self._run
        skipped = run.failures.total() if run.problem.on_error == "skip" else 0
        return max(1 - skipped / max(run.observations, 1), 0.25)

    def affords(self, until: float) -> int:
        """The results, in whole rounds, that can be had before `until` observations are spent."""
        return int((until - self.spent) * self.success_rate) // WORKERS * WORKERS

    def observe(self, places: np.ndarray, blocks: np.ndarray) -> Steps[np.ndarray]:
        """One replication near each place. Those of a block share their random numbers."""
        return self._ask(self._cube.outward(places), blocks)

    def compare(self, points: np.ndarray, n: int) -> Steps[np.ndarray]:
        """The values of `n` fresh replications of each point, by point, replication and output."""
        values = yield from self._ask(points.repeat(n, axis=0), np.tile(np.arange(n), len(points)))
        return values.reshape(len(points), n, -1)

    def _ask(self, points: np.ndarray, blocks: np.ndarray) -> Steps[np.ndarray]:
        run, first = self._run, None
        if self.shares_noise:
            blocks = _without_repeats(points, blocks)
            first = run.fresh_replication() + blocks
        results = yield Request(points, 1, first)
        slacks = [each.slack(results.outputs[each.output]) for each in run.problem.constraints]
        values = np.hstack([results.rewards, *slacks])
        if run.dropped:
            values[[run.find(point) in run.dropped for point in points]] = np.nan
        self.record.add(self._cube.inward(points), values, blocks)
        return values


def _without_repeats(points: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """A point that is twice in a block would give the same result twice, so it gets a new block."""
    seen, names = Counter[tuple[int, bytes]](), []
    for point, block in zip(points, blocks.tolist(), strict=True):
        key = block, point.astype(np.float32).tobytes()
        names.append(block * len(points) + seen[key])
        seen[key] += 1
    return np.unique(names, return_inverse=True)[1]
