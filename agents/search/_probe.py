"""Makes a search's requests, and records their results."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import special

from simsel.agents.search._cube import Cube
from simsel.agents.search._record import Record
from simsel.core.assessment.question import Figure, question_from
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
    """A result has a value for each goal and each limit, turned so that higher is better.

    Attributes:
        repeats: The replications behind each result. A quantile needs several.
    """

    def __init__(self, run: RunView, cube: Cube, shares_noise: bool) -> None:
        self._run = run
        self._cube = cube
        self.shares_noise = shares_noise
        self.repeats = 1
        question = question_from(run.problem, None, run.alpha, run.order, None, run.outputs)
        self.n_goals = len(question.goals)
        self.n_limits = len(question.limits)
        self.figures = [goal.figure for goal in question.goals]
        self.figures += [limit.figure for limit in question.limits]
        are_costs = [goal.minimize for goal in question.goals]
        are_costs += [limit.side == "<=" for limit in question.limits]
        self._signs = np.array([Problem(minimize=is_cost).reward(1.0) for is_cost in are_costs])
        self._zeros = np.array([0.0] * self.n_goals + [each.threshold for each in question.limits])
        self.record = Record(len(cube.start), len(self.figures))

    @property
    def spent(self) -> int:
        return self._run.observations

    @property
    def success_rate(self) -> float:
        """The results that an observation buys, given the repeats and the failures to retry."""
        run = self._run
        skipped = run.failures.total() if run.problem.on_error == "skip" else 0
        return max(1 - skipped / max(run.observations, 1), 0.25) / self.repeats

    def affords(self, until: float) -> int:
        """The results, in whole rounds, that can be had before `until` observations are spent."""
        return int((until - self.spent) * self.success_rate) // WORKERS * WORKERS

    def observe(self, places: np.ndarray, blocks: np.ndarray) -> Steps[np.ndarray]:
        """One result near each place. Those of a block share their random numbers."""
        return self._ask(self._cube.outward(places), blocks)

    def compare(self, points: np.ndarray, n: int) -> Steps[np.ndarray]:
        """The values of `n` fresh results of each point, by point, result and figure."""
        values = yield from self._ask(points.repeat(n, axis=0), np.tile(np.arange(n), len(points)))
        return values.reshape(len(points), n, -1)

    def learn_held_runs(self) -> None:
        """Record the runs that the study held before the search began."""
        held = self._run.held_runs()
        if held is None:
            return
        points, replications, outputs = held
        if any(figure.quantile for figure in self.figures):  # A point's runs make one result.
            groups = np.unique(points, axis=0, return_inverse=True)[1]
        else:
            groups = np.arange(len(points))
        members = np.split(groups.argsort(kind="stable"), np.bincount(groups).cumsum()[:-1])
        firsts = np.array([runs[0] for runs in members])
        columns = [
            [_value_of(figure, [outputs[figure.output][n] for n in runs]) for runs in members]
            for figure in self.figures
        ]
        values = self._signs * (np.transpose(columns) - self._zeros)
        blocks = replications[firsts] if self.shares_noise else firsts
        self.record.add(self._cube.inward(points[firsts]), values, blocks)

    def _ask(self, points: np.ndarray, blocks: np.ndarray) -> Steps[np.ndarray]:
        run = self._run
        first = None
        if self.shares_noise:
            blocks = _without_repeats(points, blocks)
            first = run.fresh_replication() + blocks * self.repeats
        begun = run.observations
        results = yield Request(points, self.repeats, first)

        columns = []
        for figure in self.figures:
            if figure.quantile:
                columns.append(self._quantiles(figure, points, begun))
            elif figure.output is None:
                columns.append(run.problem.output(results.rewards.mean(axis=1)))
            else:
                columns.append(results.outputs[figure.output].mean(axis=1))
        values = self._signs * (np.transpose(columns) - self._zeros)
        if run.dropped:
            values[[run.find(point) in run.dropped for point in points]] = np.nan
        self.record.add(self._cube.inward(points), values, blocks)
        return values

    def _quantiles(self, figure: Figure, points: np.ndarray, begun: int) -> np.ndarray:
        """From the run's own sample, since only that has the values of an array."""
        rows, places = np.unique([self._run.row(point) for point in points], return_inverse=True)
        sample = self._run.sample_of(rows.tolist(), figure.output, slice(begun, None), False)
        parts = sample.parts or list(sample.values)
        values = [
            _value_of(figure, [parts[n] for n in np.flatnonzero(sample.rows == row).tolist()])
            for row in range(len(rows))
        ]
        return np.array(values)[places]


def _value_of(figure: Figure, replications: Sequence[np.ndarray | float]) -> float:
    """A mean or a quantile, from replications that are numbers or arrays."""
    if not figure.quantile:
        return float(np.mean([np.mean(each) for each in replications]))
    values = np.hstack([[], *replications])
    if len(values) < 2:
        return float(values[0]) if len(values) else math.nan
    if len(values) * min(figure.quantile, 1 - figure.quantile) >= 1:
        return float(np.quantile(values, figure.quantile))
    # So few values do not reach that far into the tail, but their spread says where it lies.
    return float(values.mean() + special.ndtri(figure.quantile) * values.std(ddof=1))


def _without_repeats(points: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """A point that is twice in a block would give the same result twice, so it gets a new block."""
    seen = Counter[tuple[int, bytes]]()
    names = []
    for point, block in zip(points, blocks.tolist(), strict=True):
        key = block, point.astype(np.float32).tobytes()
        names.append(block * len(points) + seen[key])
        seen[key] += 1
    return np.unique(names, return_inverse=True)[1]
