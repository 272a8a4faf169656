"""The default method for a space."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from simsel.agents.search._confirmation import FIRST_STAGE, Confirmation
from simsel.agents.search._finder import Finder
from simsel.agents.search._pick import Pick
from simsel.agents.search._probe import can_share_noise, in_rounds
from simsel.agents.search._record import filled
from simsel.agents.search._region import Region
from simsel.agents.selection.auto import AutoSelect
from simsel.core.assessment.question import limits_on_settings
from simsel.core.method.bases import StagedAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Plan, Request, Steps
from simsel.core.method.run_view import RunView
from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import space_of

_LEAST_BUDGET = 16
# The shares of a budget that are kept for fresh runs of the answer.
_ESTIMATE_SHARE = 0.03
_CHECK_SHARE = 0.12  # With limits, a baseline or a range.
_WIDE_CHECK_SHARE = 0.2  # With a quantile or several objectives.
_SMALL_ESTIMATE = 4  # Half a round of workers, where the budget is too small for a whole one.
_LEAST_ESTIMATE = 3
_RUNS_OF_A_FINALIST = 4
_LEAST_ON_A_FRONTIER = 6  # If each can have two runs.
_MOST_ON_A_FRONTIER = 40
_SAFER_POINTS = 2

_FIRST_PASS = 64
_MOST_PASSES = 5
_FINALISTS = 8
_SEARCH_SHARE = 0.6  # Of a budget, if there is a delta too.
_LEAST_FOR_A_FINALIST = 2 * FIRST_STAGE
_UNFINISHED = "The search had not yet tested a point of its choice, so this is only its best guess."


class Ending(Protocol):
    """The fresh runs that follow a search, and give its answer."""

    def is_ready(self, run: RunView) -> bool: ...

    def conclude(self, run: RunView, answer: Answer) -> None: ...


class AutoSearch(StagedAgent):
    """The method that `select` runs on a space: a good point under noise, with nothing to tune.

    With up to a few hundred runs, and for quantiles and several objectives, a Gaussian process
    chooses each batch of points. With more, Gaussian clouds of points climb a local quadratic
    regression, and those on different hills compete. Both learn from the runs that the study
    already holds. The answer comes from fresh replications after the search, so it carries no
    winner's luck. They also check the limits, with safer points to fall back on, and compare the
    pick with the baseline. Nothing is guaranteed about points that it did not find.

    With `delta`, it searches in passes of doubling length until one gains less than `delta`, and
    for at most 60% of a budget. It then selects among up to 8 finalists, and the guarantee is
    about those. With a `time_limit`, the passes grow by half, and the answer is that of the last
    one to end.

    Args:
        delta: The smallest difference that matters, or one for each objective. Without it, the
            budget is spent.
        alpha: The chance of error of the interval, and of the guarantee.
        start: The first point. By default the problem's own, its baseline, or the middle.

    >>> import gymnasium as gym
    >>> from simsel.agents import AutoSearch
    >>> env = gym.make("simsel/LatticeQuadratic-v0", dimension=2)
    >>> env.unwrapped.true_mean(AutoSearch().fit(env, 500, seed=1).report().best)
    0.0
    """

    spaces = "lattice", "continuous", "mixed"
    output_constraints = "allowed"
    questions = "quantile", "several objectives", "limits on settings", "a baseline in a space"

    def __init__(
        self,
        delta: float | Sequence[float] | None = None,
        alpha: float = 0.05,
        *,
        start: Any = None,
    ) -> None:
        self.delta = delta
        self.alpha = alpha
        self.start = start

    def state_needs(self, needs: Needs) -> None:
        problem = needs.problem
        region = Region(needs.space, problem, self.start)
        needs.stops_by_itself = self.delta is not None
        needs.chooses_replications = can_share_noise(problem, region.is_lattice)
        needs.keeps_replications = _asks_more(problem)
        needs.learns_from_held_runs = True
        needs.at_least(_LEAST_BUDGET, "a survey and an estimate")

    def plan(self) -> Plan:
        run = self.run_
        self._endings: list[Ending] = []
        self._finder: Finder | None = None
        if self.problem_.baseline_point is not None:
            run.row(self.problem_.baseline_point)  # Its row is 0, as the problem says.
        region = yield from self._region()
        self._finder = finder = Finder(run, region, self.rng_, self.delegate)
        if run.observations and run.left < _SMALL_ESTIMATE:
            yield from self._keep_earlier_answer(finder)
            return None
        if self.delta is not None:
            return (yield from self._search_and_select(finder))
        while True:
            size = max(self.observations_ // 2, _FIRST_PASS)
            is_last = self.budget_ and (not self.problem_.time_limit or run.left < 2 * size)
            if is_last:
                size = int(run.left)
            point = yield from finder.search(size - self._reserve(size))
            yield from self._test(finder, point, self._reserve(size), bool(is_last))

    def _region(self) -> Steps[Region]:
        """Only a run can tell whether a limit names a setting, or an output of the same name."""
        problem = self.problem_
        if problem.optional_outputs and not self.observations_:
            strictest = replace(problem, start=None)
            yield Request([Region(self.space_, strictest, None, problem.setting_limits).start])
        limits = limits_on_settings(problem, self.run_.outputs)
        return Region(self.space_, problem, self.start, limits)

    def _reserve(self, size: float) -> int:
        """What the fresh runs get. Skipped failures are charged too, so they call for more."""
        problem = self.problem_
        share = _ESTIMATE_SHARE
        if problem.objectives or problem.quantile_outputs:
            share = _WIDE_CHECK_SHARE
        elif _asks_more(problem):
            share = _CHECK_SHARE
        wanted = min(share * size, 2000)
        if problem.on_error == "skip":
            wanted *= 2
        reserve = in_rounds(wanted)
        if problem.constraints:
            reserve = max(reserve, (1 + _SAFER_POINTS) * _RUNS_OF_A_FINALIST)
        elif wanted < _SMALL_ESTIMATE and not _asks_more(problem):
            reserve = min(_SMALL_ESTIMATE, max(int(size) // 8, _LEAST_ESTIMATE))
        return min(reserve, max(int(size) // 3, 2))

    def _test(self, finder: Finder, point: Any, size: int, is_last: bool) -> Steps[None]:
        """Make the fresh runs that give the answer. The last ones use up the budget."""
        run = self.run_
        if is_last:
            size = int(run.left)
        if not _asks_more(self.problem_):
            # The last request outlasts the budget, which is then the reason for stopping.
            yield from self._estimate(finder, point, size + is_last)
            return
        room = size // _RUNS_OF_A_FINALIST - (self.problem_.baseline is not None)
        if self.problem_.objectives:
            least = min(size // 2, _LEAST_ON_A_FRONTIER)
            points = finder.frontier(int(np.clip(room, least, _MOST_ON_A_FRONTIER)))
        else:
            n_safer = int(np.clip(room - 1, 0, _SAFER_POINTS))
            points = np.vstack([point, *finder.safer_points(n_safer, size)])
        yield from self._confirmation(finder, points, None).spend(size, is_last)

    def _estimate(
        self, finder: Finder, point: Any, size: int, candidates: list[int] | None = None
    ) -> Steps[None]:
        run = self.run_
        pick = Pick(run, run.row(point), candidates)
        self._endings.append(pick)
        yield Request([point], size, run.fresh_replication() if finder.shares_noise else None)
        pick.close(run)

    def _confirmation(
        self, finder: Finder, points: Any, delta: Any, since: int | None = None
    ) -> Confirmation:
        baseline = self.problem_.baseline_point
        is_allowed = baseline is None or finder.region.contains(
            space_of(self.space_).coordinates_of(baseline)
        )
        ending = Confirmation(self.run_, points, delta, finder.shares_noise, is_allowed, since)
        self._endings.append(ending)
        return ending

    def _keep_earlier_answer(self, finder: Finder) -> Steps[None]:
        """An earlier search has spent the budget, and its last runs were those of its answer."""
        run = self.run_
        rows = run.sample(None).rows
        others = np.flatnonzero(rows != rows[-1])
        since = int(others[-1]) + 1 if len(others) else 0
        points: Any = [run.actions[rows[-1]]]
        if len(rows) - since < 2 or self.problem_.objectives:  # It did not end on one point.
            points = [(yield from finder.search(0))]
            since = 0
            if self.problem_.objectives:
                points = finder.frontier(_MOST_ON_A_FRONTIER, only_seen=True)
        yield from self._confirmation(finder, points, None, since).spend(int(run.left), True)

    def _search_and_select(self, finder: Finder) -> Plan:
        run = self.run_
        leaders = yield from self._search_until_flat(finder)
        reserve = 0 if _asks_more(self.problem_) else self._reserve(self.observations_)
        spare = max(run.left - reserve, 0) * finder.probe.success_rate * finder.probe.repeats
        room = int(min(_FINALISTS, spare / _LEAST_FOR_A_FINALIST))
        points = finder.finalists(leaders[:2], room) if room >= 2 else []
        if not points:
            size = self._reserve(self.observations_)
            yield from self._test(finder, leaders[0], size, is_last=bool(self.budget_))
            return None
        if _asks_more(self.problem_):
            return (yield from self._confirmation(finder, points, self.delta).settle())
        return (yield from self._select(finder, points, spare, reserve))

    def _select(self, finder: Finder, points: list[Any], spare: float, reserve: int) -> Plan:
        """For the best mean alone, `AutoSelect` needs fewer runs than a `Confirmation`."""
        run = self.run_
        delta = float(np.min(self.delta or 0))
        selection = AutoSelect(delta, self.alpha)
        yield from self.delegate(selection, points, int(spare) if self.budget_ else None)
        selected = selection.report()
        guarantee = selected.guarantee and replace(selected.guarantee, among=len(points))
        candidates = [run.row(points[each]) for each in selected.candidates or ()]
        best = points[selected.best]
        size = max(reserve, in_rounds(4 * self.variances_[run.row(best)] / delta**2))
        last = min(size, run.left) if guarantee or not self.budget_ else run.left + 1
        self._endings = []  # The guarantee is about this point, however few replications follow.
        yield from self._estimate(finder, best, int(last), candidates)
        return guarantee

    def _search_until_flat(self, finder: Finder) -> Steps[np.ndarray]:
        """The winner of each pass, the latest first."""
        run = self.run_
        most = self.observations_ + _SEARCH_SHARE * run.left
        size = 50 * (len(finder.region.start) + 2)
        if finder.needs_a_model:  # One pass, since no one difference says what a pass has gained.
            size = int(min(size * finder.effort, most - self.observations_))
            return np.array([(yield from finder.search(size))])
        leaders = np.empty((0, len(finder.region.start)))
        for _ in range(_MOST_PASSES):
            size = int(min(size, most - self.observations_))
            if len(leaders) and size < _FIRST_PASS:
                break
            leaders = np.vstack([(yield from finder.search(size)), leaders])
            if self.problem_.time_limit or run.failures:  # The selection may be cut short.
                yield from self._test(finder, leaders[0], self._reserve(size), is_last=False)
            if len(leaders) > 1:
                values = yield from finder.probe.compare(leaders[:2], in_rounds(0.02 * size))
                gains = np.subtract(*filled(values)[..., 0])
                if gains.mean() + gains.std(ddof=1) / math.sqrt(len(gains)) < self.delta:
                    break
            size = self.observations_
        return leaders

    def conclude(self, answer: Answer) -> None:
        """The answer is that of the latest fresh runs that are enough to give one."""
        answer.row = None
        ready = [each for each in self._endings[-2:] if each.is_ready(self.run_)]
        if not ready:
            ready = [each for each in self._endings[-1:] if isinstance(each, Pick)]
        if ready:
            ready[-1].conclude(self.run_, answer)
        elif self._finder is not None:
            answer.point = self._finder.guess
            answer.warnings.append(_UNFINISHED)


def _asks_more(problem: Problem) -> bool:
    """Whether the answer is more than one point with its mean."""
    has_range = problem.output_range or problem.output_ranges
    has_more = problem.constraints or problem.objectives or problem.quantile or has_range
    return bool(has_more) or problem.baseline is not None
