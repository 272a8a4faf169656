"""Which systems meet the limits."""

from typing import NamedTuple

import numpy as np

from simsel.core.assessment.claims import Claims, claims_alone, strongest
from simsel.core.assessment.evidence import Evidence
from simsel.core.assessment.question import Limit, Question
from simsel.stats.bounds.base import Bounds, Risk


class Feasibility(NamedTuple):
    """Each array, and each `Claims`, has one entry for each system.

    Attributes:
        seems_feasible: Whether its estimates meet all limits.
        meets: For each limit, the claim that it is met to within its tolerance.
        misses: The claim that some limit is not clearly met. It is hopeless if all seem met.
        excesses: By how many tolerances its estimates miss the worst of the limits.
    """

    seems_feasible: np.ndarray
    meets: list[Claims]
    misses: Claims
    excesses: np.ndarray
    tolerances: list[float]

    @property
    def is_ruled_out(self) -> np.ndarray:
        return self.misses.margins >= 1

    @property
    def states(self) -> np.ndarray:
        is_met = self.seems_feasible.copy()
        for claims in self.meets:
            is_met &= claims.margins >= 1
        return np.select([is_met, self.is_ruled_out], ["met", "missed"], "in doubt")


def feasibility_of(evidence: Evidence, question: Question, alpha: float) -> Feasibility:
    """Wrongly passing a system, and wrongly failing one, each get the chance `alpha`."""
    size = len(question.order)
    # Any system may be wrongly passed. But where one is chosen, only the best is missed if failed.
    n_needed = 1 if len(question.goals) == 1 else size
    is_excluded = np.isin(np.arange(size), list(question.excluded))
    seems_feasible = ~is_excluded
    excesses = np.where(is_excluded, np.nan, 0.0)
    meets = []
    misses = [claims_alone(np.where(is_excluded, np.inf, -np.inf), np.ones(size))]
    tolerances = []
    for limit in question.limits:
        bounds = evidence.bounds(limit.figure, minimize=limit.side == "<=")
        slacks = bounds.centres - bounds.reward_of_one * limit.threshold
        tolerance = limit.tolerance or default_tolerance(limit, bounds)
        passing = bounds.arms(Risk(alpha / size, tolerance))
        failing = bounds.arms(Risk(alpha / (n_needed * len(question.limits)), tolerance))
        meets.append(claims_alone(slacks + tolerance, passing.below))
        seems_met = slacks >= 0
        rooms = np.where(seems_met, -np.inf, tolerance - slacks)
        misses.append(claims_alone(rooms, np.where(seems_met, 1.0, failing.above)))
        seems_feasible &= seems_met
        excesses = np.maximum(excesses, -slacks / tolerance)
        tolerances.append(tolerance)
    return Feasibility(seems_feasible, meets, strongest(misses), excesses, tolerances)


def default_tolerance(limit: Limit, bounds: Bounds) -> float:
    """Return 5% of the threshold, or a tenth of the standard deviation near it if that is less."""
    scale = abs(limit.threshold)
    if scale < 1:  # It may be a share, and then 0.99 is as fine a limit as 0.01.
        scale = min(scale, 1 - scale)
    options = [scale / 20] if scale else []
    varied = np.flatnonzero(bounds.sample.shapes.variances > 0)
    if len(varied):
        distances = abs(bounds.reward_of_one * bounds.centres[varied] - limit.threshold)
        options.append(bounds.deviation_of(varied[distances.argmin()]) / 10)
    return float(f"{min(options, default=1e-9):.2g}")
