"""The default method for questions other than the best mean."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simsel import _checks as checks
from simsel.agents.questions._rounds import (
    MOST_FOR_A_QUANTILE,
    UNSETTLED_QUANTILES,
    round_of_a_budget,
    round_to_settle,
)
from simsel.core.assessment.assess import Assessment, assess
from simsel.core.assessment.choice import MAX_FRONTIER_SYSTEMS
from simsel.core.assessment.question import Question, question_from
from simsel.core.method.bases import StagedAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Plan

_FIRST = 10  # The usual first stage of ranking and selection.
_BUDGET_FIRST = 5  # A budget may be small, and promises nothing.


class AutoDecide(StagedAgent):
    """The method that `select` runs for any mix of limits, a baseline, objectives and quantiles.

    After 10 replications of each system, it lists the conclusions that its answer rests on, each
    with a confidence bound. With `delta`, the systems behind each unsettled conclusion get more
    replications, until all are settled. With only a budget it starts from 5, and each round goes
    to the least certain conclusions. The bounds allow for estimated variances, skew, ties, events
    that have not shown yet, and looking repeatedly. Their level is measured, not proved: see
    `simsel.audit`.

    Under common random numbers it compares means by paired differences. It keeps every replication.

    Args:
        delta: The smallest difference that matters, or one for each objective. Without it, the
            budget is spent.
        alpha: The chance that the guarantee is false.
        growth: The share by which a round adds to a system's replications.

    >>> import simsel
    >>> def simulate(staff, rng):
    ...     return {"cost": 100 * staff, "wait": 12 / staff + rng.normal()}
    >>> env = simsel.envs.FunctionEnv(simulate, [2, 4, 12, 14], constraints=["wait <= 2 +- 0.5"])
    >>> simsel.agents.AutoDecide(delta=1).fit(env, seed=1).report().system
    12
    """

    output_constraints = "allowed"
    questions = "quantile", "several objectives", "limits on settings"

    def __init__(
        self,
        delta: float | Sequence[float] | None = None,
        alpha: float = 0.05,
        growth: float = 0.25,
    ) -> None:
        self.delta = delta
        self.alpha = alpha
        self.growth = growth

    def state_needs(self, needs: Needs) -> None:
        checks.positive("growth", self.growth)
        count = 2 if self.delta is None else _FIRST
        size = int(needs.space.n)
        if needs.problem.objectives:
            checks.system_count(size, MAX_FRONTIER_SYSTEMS, "a search for a Pareto set")
        size -= len({row for limit in needs.problem.setting_limits for row in limit.breaks})
        size = max(size, 1)
        needs.at_least(count * size, f"{count} observations of each of {size:,} systems")
        needs.stops_by_itself = self.delta is not None
        needs.keeps_replications = True

    def plan(self) -> Plan:
        run = self.run_
        self._gave_up = False
        first = _BUDGET_FIRST if self.delta is None else _FIRST
        begun = self._rows_to_simulate()
        if len(begun) == 0:  # Only a run can tell whether a limit names a setting or an output.
            yield run.request(run.order[:1], 1)
        else:
            yield run.request(begun, first)
        rest = self._rows_to_simulate()
        rest = rest[~np.isin(rest, begun)]
        if len(rest):
            yield run.request(rest, first)
        while True:
            assessment = self._assess()
            counts = self.counts_
            if self.delta is None:
                margins = assessment.margins
                order = self._rows_to_simulate()
                more = round_of_a_budget(margins, counts, order, self.growth, self.budget_)
            elif assessment.is_settled:
                return assessment.guarantee
            else:
                more = round_to_settle(assessment.claims, counts, self.growth)
            rows = self._rows_to_simulate()
            rows = rows[more[rows] > 0]
            if len(rows) == 0:
                return None
            has_quantile = any(figure.quantile for figure in assessment.question.figures)
            is_endless = self.delta is not None and has_quantile and not self.budget_
            if is_endless and counts[rows].max() >= MOST_FOR_A_QUANTILE:
                self._gave_up = True
                return None
            yield run.request(rows, more[rows])

    def _question(self) -> Question:
        run = self.run_
        question = question_from(
            self.problem_, self.delta, self.alpha, run.order, None, run.outputs
        )
        return replace(question, given_up=frozenset(run.dropped))

    def _assess(self) -> Assessment:
        return assess(self.run_, self._question())

    def _rows_to_simulate(self) -> np.ndarray:
        """All but those that break a limit on settings. A baseline is needed even then."""
        question = self._question()
        unneeded = list(question.excluded - {question.baseline})
        return question.order[~np.isin(question.order, unneeded)]

    def conclude(self, answer: Answer) -> None:
        assessment = self._assess()
        assert assessment.choice
        answer.row = assessment.best
        answer.frontier = assessment.frontier
        answer.candidates = assessment.choice.candidates
        answer.tolerances = assessment.feasibility.tolerances
        answer.columns |= assessment.columns()
        answer.figures = assessment.named_figures(self.problem_.objective)
        answer.warnings += assessment.warnings()
        if self._gave_up:
            answer.warnings.append(UNSETTLED_QUANTILES)
