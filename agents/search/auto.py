"""The default method for a space."""

import dataclasses
import math
from typing import Any

import numpy as np

from simsel.agents.questions.decide import AutoDecide
from simsel.agents.search._cube import Cube
from simsel.agents.search._explorer import Explorer
from simsel.agents.search._few_runs import favourites, model_search
from simsel.agents.search._surrogate import Surrogate
from simsel.agents.search._pick import Pick, race
from simsel.agents.search._probe import Probe, can_share_noise, in_rounds
from simsel.agents.search._record import filled
from simsel.agents.search._region import Region
from simsel.agents.search.stochastic_approximation import StochasticApproximation
from simsel.agents.selection.auto import AutoSelect
from simsel.core.method.bases import StagedAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Plan, Request, Steps

_LEAST_BUDGET = 16
_FEW = 280
_ESTIMATE_SHARE, _RACE_SHARE, _CLOSE_RACE_SHARE = 0.03, 0.03, 0.1
_GRADIENT_SHARE = 0.4
_FIRST_PASS, _MOST_PASSES = 64, 5
_FINALISTS, _SEARCH_SHARE, _LEAST_FOR_A_FINALIST = 8, 0.6, 20
_UNFINISHED = "The search had not yet tested a point of its choice, so this is only its best guess."


class AutoSearch(StagedAgent):
    """The method that `select` runs on a space: a good point under noise, with nothing to tune.

    It surveys the space, and then moves a Gaussian cloud of points by a quadratic regression on
    all the observations nearby. Good points on other hills get clouds of their own, which compete
    by successive halving. Where jumps dwarf the noise it ends with a direct search, and where the
    problem offers `"ipa"` gradients, with `StochasticApproximation`. The favourite must then hold
    its own against the start and the best point seen. The estimate and its interval come from
    fresh replications after that choice, so they carry no winner's luck. Nothing is guaranteed
    about points that it did not find.

    With `delta`, it searches in passes of doubling length until one gains less than
    `delta`, and for at most 60% of a budget. `AutoSelect`, or `AutoDecide` under constraints, then
    selects among up to 8 finalists, and the guarantee is about those. With a `time_limit`, the
    passes grow by half, and the answer is that of the last one to end.

    Args:
        delta: The smallest difference in means that matters, or None to spend a budget.
        alpha: The chance of error of the interval, and of the guarantee.
        start: The first point. By default the problem's own, or the middle of the space.

    >>> import gymnasium as gym
    >>> from simsel.agents import AutoSearch
    >>> env = gym.make("simsel/LatticeQuadratic-v0", dimension=2)
    >>> env.unwrapped.true_mean(AutoSearch().fit(env, 500, seed=1).report().best)
    0.0
    """

    spaces = "lattice", "continuous", "mixed"
    output_constraints = "allowed"

    def __init__(
        self, delta: float | None = None, alpha: float = 0.05, *, start: Any = None
    ) -> None:
        self.delta = delta
        self.alpha = alpha
        self.start = start

    def state_needs(self, needs: Needs) -> None:
        region = Region(needs.space, needs.problem, self.start)
        needs.stops_by_itself = self.delta is not None
        needs.chooses_replications = can_share_noise(needs.problem, region.is_lattice)
        needs.at_least(_LEAST_BUDGET, "a survey and an estimate")

    def plan(self) -> Plan:
        region = Region(self.space_, self.problem_, self.start)
        self._cube = cube = Cube(region)
        self._probe = Probe(self.run_, cube, can_share_noise(self.problem_, region.is_lattice))
        self._explorer = Explorer(cube, self._probe, self.rng_)
        self._pick: Pick | None = None
        self._earlier: Pick | None = None
        self._candidates: list[int] | None = None
        self._tolerances: list[float] = []
        self._nearest: int | None = None
        if self.delta is not None:
            return (yield from self._search_and_select(self.delta))
        while True:
            size, left = max(self.observations_ // 2, _FIRST_PASS), self.run_.left
            is_last = self.budget_ and (not self.problem_.time_limit or left < 2 * size)
            size = int(left) if is_last else size
            reserve = self._reserve(size)
            point = yield from self._search(size - reserve)
            # The last request outlasts the budget, which is then the reason for stopping.
            yield from self._estimate(point, int(self.run_.left) + 1 if is_last else reserve)

    def _reserve(self, size: float) -> int:
        """What the estimate gets. Skipped failures are charged too, so they call for more."""
        may_skip = self.problem_.on_error == "skip"
        wanted = in_rounds(min(_ESTIMATE_SHARE * size, 2000) * (1 + may_skip))
        if size < 128 and _FEW:
            wanted = 4
        return min(wanted, int(size) // 3)

    def _search(self, budget: int) -> Steps[np.ndarray]:
        """The best point that this many more observations find."""
        cube, end = self._cube, self.observations_ + budget
        if end <= _FEW:
            surrogate = Surrogate(cube, 1, len(self.problem_.constraints), self.rng_)
            yield from model_search(surrogate, self._probe, self.rng_, end)
            return cube.outward(favourites(surrogate).places[:1])[0]
        is_discrete = cube.is_whole.any() or len(cube.choices)
        can_descend = "ipa" in self.problem_.gradients and not self.problem_.constraints
        descent = int(_GRADIENT_SHARE * budget) if can_descend and budget >= 300 else 0
        share = _CLOSE_RACE_SHARE if is_discrete or descent else _RACE_SHARE
        kept = max(int(share * budget), 12 * (budget >= 32))
        yield from self._explorer.explore(budget - descent - kept)
        points = self._explorer.finalists(7 if is_discrete and kept >= 64 else 4)
        if descent:
            # Two races, or a failed descent would take the benefit of the doubt from the model.
            favourite = yield from race(self._probe, points, end - descent - kept // 2)
            points = np.vstack([(yield from self._descend(favourite, descent)), favourite])
        return (yield from race(self._probe, points, end))

    def _descend(self, start: np.ndarray, budget: int) -> Steps[np.ndarray]:
        """Follow the problem's own gradient. If that is biased, the race will show it."""
        method = StochasticApproximation("ipa", start=start, batch=in_rounds(budget / 500))
        yield from self.delegate(method, budget=int(budget * self._probe.success_rate))
        return method.report().best

    def _estimate(self, point: Any, size: int) -> Steps[None]:
        run = self.run_
        self._earlier, self._pick = self._pick, Pick(run, run.row(point))
        yield Request([point], size, run.fresh_replication() if self._probe.shares_noise else None)
        self._pick.close(run)

    def _search_and_select(self, delta: float) -> Plan:
        run, leaders = self.run_, (yield from self._search_until_flat(delta))
        points = np.vstack([leaders[:2], self._explorer.finalists(_FINALISTS)])
        rows = [row for row in dict.fromkeys(map(run.row, points)) if row not in run.dropped]
        reserve = self._reserve(self.observations_)
        spare = max(run.left - reserve, 0) * self._probe.success_rate
        rows = rows[: (room := int(min(_FINALISTS, spare / _LEAST_FOR_A_FINALIST)))]
        if room < 2 or not rows:
            yield from self._estimate(leaders[0], int(run.left) + 1 if self.budget_ else reserve)
            return None
        selection = (AutoDecide if self.problem_.constraints else AutoSelect)(delta, self.alpha)
        among = [self.actions_[row] for row in rows]
        yield from self.delegate(selection, among, self.budget_ and int(spare))
        selected = selection.report()
        guarantee = selected.guarantee and dataclasses.replace(selected.guarantee, among=len(rows))
        limits = selected.question.get("constraints", ())
        self._tolerances = [limit["tolerance"] for limit in limits]
        self._candidates = [rows[each] for each in selected.candidates or ()]
        if selected.best is None:
            self._pick, self._earlier, self._nearest = None, None, rows[0]
            return guarantee
        size = max(reserve, in_rounds(4 * self.variances_[rows[selected.best]] / delta**2))
        last = min(size, run.left) if guarantee or not self.budget_ else run.left + 1
        self._pick = None  # The guarantee is about this point, however few replications follow.
        yield from self._estimate(among[selected.best], int(last))
        return guarantee

    def _search_until_flat(self, delta: float) -> Steps[np.ndarray]:
        """The winner of each pass, the latest first."""
        run = self.run_
        most, size = _SEARCH_SHARE * run.left, 50 * (len(self._cube.start) + 2)
        leaders = np.empty((0, len(self._cube.start)))
        for _ in range(_MOST_PASSES):
            size = int(min(size, most - self.observations_))
            if len(leaders) and size < _FIRST_PASS:
                break
            leaders = np.vstack([(yield from self._search(size)), leaders])
            if self.problem_.time_limit or run.failures:  # The selection may be cut short.
                yield from self._estimate(leaders[0], self._reserve(size))
            if len(leaders) > 1:
                values = yield from self._probe.compare(leaders[:2], in_rounds(0.02 * size))
                gains = np.subtract(*filled(values)[..., 0])
                if gains.mean() + gains.std(ddof=1) / math.sqrt(len(gains)) < delta:
                    break
            size = self.observations_
        return leaders

    def conclude(self, answer: Answer) -> None:
        run, pick = self.run_, self._pick
        if pick and self._earlier and not pick.is_estimated(run):
            pick = self._earlier
        answer.row, answer.tolerances = None, self._tolerances
        answer.candidates = self._candidates or None
        if pick and (self._candidates is not None or not pick.breaks_a_limit(run)):
            answer.row, answer.estimate = pick.row, pick.estimate(run)
        elif (nearest := pick.row if pick else self._nearest) is not None:
            answer.columns["nearest"] = np.arange(len(self.actions_)) == nearest
        else:
            answer.point = self._cube.outward(self._explorer.clouds[0].centre[None])[0]
            answer.warnings.append(_UNFINISHED)
