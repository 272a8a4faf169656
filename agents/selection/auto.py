"""The default method for listed systems."""

import math

import numpy as np

from simsel import _checks as checks
from simsel.agents.selection._budget_round import budget_round, pairing_pays
from simsel.agents.selection._history import History
from simsel.agents.selection._leader import (
    budget_standings,
    differences_from,
    race_standings,
    standings_of,
    unchained,
)
from simsel.agents.selection._race import race_round, upper_bounds
from simsel.agents.selection._ties import Ties
from simsel.core.assessment.doubts import doubt_about
from simsel.core.method.bases import StagedAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Plan
from simsel.core.report.guarantee import NO_RARE_EXTREMES, Guarantee
from simsel.stats.allowances import RUNS_WHILE_ALL_ALIKE
from simsel.stats.shapes import Shapes

_RACE_FIRST = 10  # The usual first stage of ranking and selection.
_BUDGET_FIRST = 4  # A budget may be small, and promises nothing.
# Among `_MANY` systems or more, those that are `_HOPELESS` standard deviations behind after a
# `_GLANCE` wait for the race to call on them. These were set by simulation.
_MANY = 16
_GLANCE = 5
_HOPELESS = 3.0
_ROUND_SHARE = 0.02  # Of what is spent. Smaller rounds gained nothing in simulation.
_ROUND_UNIT = 16  # Rounds of whole units divide evenly among workers.


class AutoSelect(StagedAgent):
    """The method that `select` runs: a good system from few observations, with nothing to tune.

    With `delta` it runs a race. After 10 observations of each system (or 5 of a hopeless one among
    many), every rival has a bound on how far it may be ahead of the leader. Those whose bound
    passes `delta` get a fifth more observations, the most threatening first, and the leader gets
    more while that is the cheaper way to narrow the bounds. No system is dropped for good. It stops
    when no bound passes `delta`. The bounds allow for estimated variances, skew, ties and looking
    repeatedly, and an output that has not varied gets about 100 observations before it is believed.
    The level is measured, not proved: see `simsel.audit`. They cannot allow for an extreme on top
    of ordinary noise that has shown in no system: `BoundedSelect` does.

    With only a budget it follows the knowledge gradient, in rounds of 16 or a fiftieth of what
    is spent, from 4 observations of each system. It values an observation as a part of a longer run
    of them, since one alone rarely changes the pick.

    A run that ends without a guarantee reports what the same bounds show: the `candidates`, and in
    `details["shortfall"]` the most by which the pick may fall short of the best.

    Both raise a variance that looks too low towards the pooled one. Under common random numbers
    both compare paired differences, for which they keep every observation. The race also takes
    the noise that the systems share out of each mean, by a control variate made of the others.

    Args:
        delta: The smallest difference in means that matters, or None to spend a budget.
        alpha: The chance of selecting a system that is `delta` or more short of the best.
        growth: For few, large rounds: the share by which each adds to every system in doubt, or
            with only a budget to all that is spent. It costs more observations.

    >>> from simsel.agents import AutoSelect
    >>> from simsel.envs import NormalEnv
    >>> report = AutoSelect(delta=0.5).fit(NormalEnv([1.0, 0.0, 0.5]), seed=1).report()
    >>> report.best, report.guarantee.kind, report.guarantee.proved
    (1, 'good_selection', False)
    """

    _ties = Ties(0)  # Until `plan` makes its own.

    def __init__(
        self, delta: float | None = None, alpha: float = 0.05, growth: float | None = None
    ) -> None:
        self.delta = delta
        self.alpha = alpha
        self.growth = growth

    def state_needs(self, needs: Needs) -> None:
        if self.growth is not None:
            checks.positive("growth", self.growth)
        count = 2 if self.delta is None else _RACE_FIRST
        size = int(needs.space.n)
        needs.at_least(count * size, f"{count} observations of each of {size:,} systems")
        needs.stops_by_itself = self.delta is not None

    def plan(self) -> Plan:
        order = self.run_.order
        self._front: int | None = None
        self._history = History(self.n_systems_) if self.problem_.crn else None
        self._ties = Ties(self.n_systems_)
        rows = np.tile(order, self._first_count())
        while len(rows):
            results = yield self.run_.request(rows)
            self._ties.add(rows, results.rewards[:, 0])
            if self._history:
                self._history.add(rows, results.rewards[:, 0])
            extra = self._spend() if self.delta is None else self._race(self.delta)
            rows = order.repeat(extra[order])
        return Guarantee("good_selection", 1 - self.alpha, self.delta, (NO_RARE_EXTREMES,), False)

    def _first_count(self) -> int:
        if self.delta is None:
            return _BUDGET_FIRST
        return _GLANCE if self.n_systems_ >= _MANY and not self.growth else _RACE_FIRST

    def _shapes(self) -> Shapes:
        moments = self.run_.rewards
        departures = self._ties.departures
        if self._ties.is_empty:  # The first round was cut short, and so was never counted.
            departures = np.where(moments.variances > 0, moments.counts, 0)
        return Shapes(*moments.arrays, departures)

    def _race(self, delta: float) -> np.ndarray:
        is_first = self._front is None
        shapes = self._shapes()
        counts, means = shapes.counts, shapes.means
        standings, chain = race_standings(shapes, self.run_.order, self._history, self._front)
        leader = self._front = standings.leader
        if is_first and counts.max() == _GLANCE:
            variances = standings.own.variances
            stds = np.sqrt(np.maximum(variances, variances[leader]))
            is_hopeless = (means[leader] - means > _HOPELESS * stds) & (stds > 0)
            return np.where(is_hopeless, 0, _RACE_FIRST - _GLANCE)
        is_early = len(counts) > 1 and self.observations_ < RUNS_WHILE_ALL_ALIKE
        if is_early and not shapes.departures.any() and np.ptp(means) == 0:
            return counts.copy()
        growth = float(self.growth or 0)
        return race_round(counts, standings, chain, float(delta), float(self.alpha), growth)

    def _spend(self) -> np.ndarray:
        standings = budget_standings(self._shapes(), self.run_.order, self._history, self._front)
        self._front = standings.leader if pairing_pays(standings) else None
        if self.n_systems_ == 1 or not standings.own.variances.any():
            return np.maximum(self.counts_ // 5, 1)
        spent = self.observations_
        size = math.ceil(_ROUND_SHARE * min(spent, 3 * self.run_.left) / _ROUND_UNIT) * _ROUND_UNIT
        # Small studies keep small rounds, in which each observation is worth more.
        size = max(min(size or _ROUND_UNIT, spent // 16 * 4), 4, int((self.growth or 0) * spent))
        return budget_round(self.run_.order, self.counts_, self.means_, standings, size)

    def conclude(self, answer: Answer) -> None:
        if self._front is not None:
            answer.row = self._front
        if answer.row is None or self.counts_.min() < 2:
            return
        shapes = self._shapes()
        history = self._history if self._history and self._history.lengths.all() else None
        if answer.guarantee is None:
            leads = self._leads_over(answer.row, shapes, history)
            answer.candidates = np.flatnonzero(leads >= 0)
            answer.details["shortfall"] = {"at_most": float(leads.max()), "proved": False}
            return
        series = [shapes, differences_from(answer.row, shapes, history)] if history else [shapes]
        if doubt := doubt_about(None, series):
            answer.warnings.append(doubt)

    def _leads_over(self, pick: int, shapes: Shapes, history: History | None) -> np.ndarray:
        """Return how far each system may be ahead of the pick."""
        order = self.run_.order
        standings = standings_of(shapes, order, history, pick)
        chain = unchained(order, shapes.means, standings)
        leads = upper_bounds(shapes.counts, standings, chain, 0.0, float(self.alpha)).leads
        leads[list(self.run_.dropped)] = -np.inf
        return leads
