"""What a method may know of its run, as `self.run_`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simsel._pickling import reduced
from simsel.core.method.request import Request
from simsel.core.method.run import Run
from simsel.core.problem.problem import Problem
from simsel.core.simulation.errors import SimulationError
from simsel.stats.intervals import half_width
from simsel.stats.moments import Moments
from simsel.stats.samples import Sample


class RunView:
    """All that the built-in methods use of a run. docs/extending.md lists each member.

    A row is a system's place in the arrays. Nothing here books an observation or ends the run.
    """

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def problem(self) -> Problem:
        return self._run.problem

    @property
    def alpha(self) -> float:
        """The chance of error of the report's intervals."""
        return self._run.alpha

    @property
    def observations(self) -> int:
        """What has been spent."""
        return self._run.observations

    @property
    def left(self) -> float:
        """What remains of the budget."""
        return self._run.left

    @property
    def stopped(self) -> str | None:
        """Why the run ended, or None while it goes on."""
        return self._run.stopped

    @property
    def actions(self) -> Any:
        """The action of each row."""
        return self._run.stats.actions

    @property
    def order(self) -> np.ndarray:
        """The rows of listed systems in a random order, in which ties favour no position."""
        return self._run.order

    @property
    def rewards(self) -> Moments:
        """The `counts`, `means`, `variances` and `cubes` of each row's rewards."""
        return self._run.stats.rewards

    @property
    def outputs(self) -> dict[str, Moments]:
        """The same for each output but the objective, in the user's units."""
        return self._run.stats.outputs

    @property
    def failures(self) -> Counter[int | None]:
        """The failed replications of each row; under None, those of points that are not kept."""
        return self._run.failure_policy.counts

    @property
    def dropped(self) -> set[int]:
        """The rows that failed every time and were given up. Their results are stand-ins."""
        return self._run.failure_policy.dropped

    def row(self, action: object) -> int:
        """The action's row, which is added if need be."""
        return self._run.stats.row(action)

    def find(self, action: object) -> int | None:
        """The action's row, if it has one."""
        return self._run.stats.find(action)

    def request(self, rows: np.ndarray | Sequence[int], n: ArrayLike = 1) -> Request:
        """A request for `n` replications of the systems in these rows."""
        listed = self._run.space.listed
        if not listed:
            return Request([self.actions[row] for row in rows], n)
        return Request(np.add(rows, listed.start) if listed.start else rows, n)

    def leader(self, rows: np.ndarray) -> int | None:
        """The first of `rows` with the highest mean, among those observed."""
        rewards = self.rewards
        seen = rows[rewards.counts[rows] > 0]
        return int(seen[rewards.means[seen].argmax()]) if len(seen) else None

    def estimate(self, row: int) -> tuple[float, float]:
        """The mean reward, and half the width of an interval that holds for all rows at once."""
        counts, means, variances, _ = self.rewards.arrays
        alpha = self.alpha / len(self.actions)
        return means.item(row), half_width(variances.item(row), counts.item(row), alpha)

    def output(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Each row's mean and variance of a named output, in the user's units."""
        size = len(self.actions)
        if name == self.problem.objective:
            return self.problem.output(self.rewards.means[:size]), self.rewards.variances[:size]
        moments = self.outputs.get(name) or Moments(size)
        return moments.means[:size], moments.variances[:size]

    def slacks(self) -> list[np.ndarray]:
        """For each constraint, how far each row's mean is on the right side of its limit."""
        return [each.slack(self.output(each.output)[0]) for each in self.problem.constraints]

    def sample(self, name: str | None) -> Sample:
        """Every replication of an output, or with None of the objective, in the user's units."""
        if self._run.recorder is None:
            raise ValueError("To read a sample, set needs.keeps_replications in state_needs.")
        return self._run.recorder.sample(name, len(self.actions))

    def sample_of(
        self, rows: Sequence[int], name: str | None, span: slice, is_paired: bool
    ) -> Sample:
        """The same for some rows, which are numbered anew, and for a span of the observations."""
        assert self._run.recorder
        own_name = None if name == self.problem.objective else name
        return self._run.recorder.table.sample_of(rows, own_name, span, is_paired)

    def held_runs(self) -> tuple[np.ndarray, np.ndarray, dict[str | None, list[Any]]] | None:
        """The runs in this space that the study held before the search began, if any.

        Gives their points' coordinates, their replications, and the outputs that all of them have,
        in the user's units. None names the objective.
        """
        held = self._run.held_runs
        if not held:
            return None
        points = np.array([self._run.space.coordinates_of(each.point) for each in held])
        runs = []
        for each in held:
            objective = each.info.get("values", self.problem.output(each.reward))
            named = {**each.info.get("outputs", {}), **each.info.get("arrays", {})}
            runs.append({**named, None: objective, self.problem.objective: objective})
        names = [name for name in runs[0] if all(name in outputs for outputs in runs)]
        replications = np.array([each.replication for each in held])
        return points, replications, {name: [each[name] for each in runs] for name in names}

    def fresh_replication(self) -> int:
        """A replication from which on no system has seen the random numbers."""
        spent = self.rewards.counts.max().item() if self._run.space.recurs else self.observations
        return max(self._run.named_until, spent)

    def error(self, cause: str, action: Any) -> SimulationError:
        """An error to raise for an observation of `action` that the method cannot use."""
        return self._run.error(cause, action)

    def __reduce__(self) -> Any:
        return reduced(self, {"_run": self._run})
