"""Replications until every output is known well enough."""

import numpy as np

from simsel.agents.questions._rounds import MOST_FOR_A_QUANTILE, UNSETTLED_QUANTILES
from simsel.core.assessment.estimation import (
    Absolute,
    Estimation,
    check_precision,
    estimation_of,
)
from simsel.core.method.bases import StagedAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Plan

_FIRST = 30  # The usual rule for when a mean is about normal.
_BEFORE_GIVING_UP = 2000  # On a share of a mean that cannot be told from 0.
# A run that stops once its interval is narrow stops most readily on a variance that is too low.
# That costs about one point of a level of 95% (Chow and Robbins' rule), which is held back here.
_ALPHA_USED = 0.8


class Estimate(StagedAgent):
    """What `estimate` runs. A round goes to the count now called for, but at most doubles it."""

    questions = ("quantile",)
    _gave_up = False

    def __init__(
        self,
        precision: float | None = 0.05,
        absolute_precision: Absolute = None,
        alpha: float = 0.05,
    ) -> None:
        self.precision = precision
        self.absolute_precision = absolute_precision
        self.alpha = alpha

    def state_needs(self, needs: Needs) -> None:
        check_precision(self.precision, self.absolute_precision)
        needs.at_least(2 * int(needs.space.n), "two replications of each system")
        needs.keeps_replications = True

    def plan(self) -> Plan:
        run = self.run_
        self._gave_up = False
        yield run.request(run.order, _FIRST)
        while True:
            counts = self.counts_
            more = np.minimum(self._estimation().sizes - counts, counts)
            more = np.where(more > 0, np.maximum(more, counts // 10), 0)
            if not more.any():
                return None
            is_endless = self.problem_.quantile and not self.budget_
            if is_endless and counts[more > 0].max() >= MOST_FOR_A_QUANTILE:
                self._gave_up = True
                return None
            # Under common random numbers all systems see the same days.
            yield run.request(run.order, int(more.max()) if self.problem_.crn else more[run.order])

    def _estimation(self) -> Estimation:
        return estimation_of(
            self.run_,
            self.problem_,
            {name: name for name in self.run_.outputs} or {"output": None},
            self.counts_,
            self.precision,
            self.absolute_precision,
            _ALPHA_USED * self.alpha,
            patience=_BEFORE_GIVING_UP,
        )

    def conclude(self, answer: Answer) -> None:
        estimation = self._estimation()
        answer.kind = "estimate"
        answer.figures = estimation.named_figures()
        answer.row = 0 if self.n_systems_ == 1 else None
        answer.columns |= estimation.columns()
        answer.details["precision"] = {
            "relative": self.precision,
            "absolute": self.absolute_precision,
            "reached": self.stopped_ == "rule" and not (estimation.near_zero or self._gave_up),
        }
        answer.warnings += estimation.warnings()
        if self._gave_up:
            answer.warnings.append(UNSETTLED_QUANTILES)
