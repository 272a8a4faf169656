"""How good a report is, given the truth."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simsel._jit import kernel
from simsel.core.problem.problem import Problem
from simsel.core.report.report import Report
from simsel.harness.point_truth import PointTruth
from simsel.harness.truth import ULPS, Truth, rounding_of, table_of


class Scores(NamedTuple):
    """One run's scores at one moment. Averaged over runs, the first two are probabilities."""

    pcs: float
    pgs: float
    opportunity_cost: float
    regret: float
    observations: float
    coverage: float
    value: float
    feasible: float = math.nan
    candidates: float = math.nan
    best_in_candidates: float = math.nan
    reward: float = math.nan
    optimal_action: float = math.nan
    total_reward: float = math.nan
    policy_shortfall: float = math.nan


COLUMN = {name: place for place, name in enumerate(Scores._fields)}
# These speak of one best system, and have no meaning where the means change.
OF_A_PICK = (
    "pcs",
    "pgs",
    "opportunity_cost",
    "coverage",
    "value",
    "candidates",
    "best_in_candidates",
)


class Reading(NamedTuple):
    """A report, and the observation that reached its checkpoint: -1 and NaN if none did."""

    report: Report
    row: int
    reward: float


SHARES = (
    "pcs",
    "pgs",
    "coverage",
    "feasible",
    "best_in_candidates",
    "stopped_by_rule",
    "optimal_action",
)
OF_A_STEP = "reward", "optimal_action"
COVERAGE, _VALUE, _FEASIBLE = map(Scores._fields.index, ("coverage", "value", "feasible"))


def score_readings(
    readings: Sequence[Reading], truth: Truth | PointTruth, delta: float
) -> np.ndarray:
    """The axes are the truth and any extremes that it has, the readings, and the scores."""
    if isinstance(truth, PointTruth):
        return _score_points(readings, truth, delta)
    truths = truth.with_extremes
    scores = np.array([[_score(each, one, delta) for each in readings] for one in truths], float)
    scores[1:, :, COVERAGE] = scores[0, :, COVERAGE]  # It allows for the errors by itself.
    return scores


@kernel
def regret_of(counts: np.ndarray, gaps: np.ndarray) -> float:
    """In a fixed order, so that a trace and a report agree to the last bit."""
    regret = 0.0
    for row in range(len(counts)):
        regret += counts[row] * gaps[row]
    return regret


def _score(reading: Reading, truth: Truth, delta: float) -> Scores:
    report, gaps = reading.report, truth.gaps
    table = table_of(report)
    if report.best is None:
        row, covered = int(gaps.argmax()), False  # No answer is as bad as the worst.
    else:
        (row,) = table.rows_of([report.best])
        aim = int(gaps.argmin()) if table.of_optimum else row
        precision = None if truth.counts is None else table.counts[aim] / truth.counts[aim]
        covered = _report_covers(report, truth.means.item(aim), precision)
    more = {}
    if report.candidates is not None:
        rows = table.rows_of(report.candidates)
        more = {"candidates": len(rows), "best_in_candidates": (gaps[rows] == 0).any()}
    if reading.row >= 0:
        more |= {"reward": reading.reward, "optimal_action": gaps.item(reading.row) == 0}
    gap, regret = gaps.item(row), regret_of(table.counts, gaps)
    good = truth.is_good(gap, delta)
    return Scores(
        gap == 0, good, gap, regret, report.observations, covered, truth.means.item(row), **more
    )


def _score_points(readings: Sequence[Reading], truth: PointTruth, delta: float) -> np.ndarray:
    scores = np.array([[_score_point(each, truth, delta) for each in readings]], dtype=float)
    if truth.exact and not truth.estimated:
        return scores
    scores = scores.repeat(3, axis=0)
    if not truth.problem.resource:  # A level is known exactly.
        picks = [each.report.best for each in readings]
        errors = np.array([0.0 if pick is None else truth.facts(pick).error for pick in picks])
        scores[1, :, _VALUE] += truth.problem.output(errors)
        scores[2, :, _VALUE] -= truth.problem.output(errors)
    if not truth.estimated and truth.optimum is not None:
        _bound([scores], truth.optimum, truth.problem, delta)
    return scores


def _score_point(reading: Reading, truth: PointTruth, delta: float) -> Scores:
    report, problem = reading.report, truth.problem
    table = table_of(report)
    value = feasible = regret = optimal = math.nan
    covered = report.best is None
    if report.best is not None:
        mean, feasible, count, _ = truth.facts(report.best)
        value = report.best["resource"] if problem.resource else mean
        precision = (
            None if truth.exact else table.counts[table.rows_of([report.best])].sum() / count
        )
        covered = _report_covers(report, mean, precision)
    if (
        truth.exact
        and not (truth.estimated or problem.constraints)
        and table.counts.sum() == report.observations
    ):
        gaps = abs(np.subtract([truth.facts(each).mean for each in table.actions], truth.optimum))
        regret = float(table.counts @ gaps)
        if reading.row >= 0:
            optimal = gaps[reading.row] <= rounding_of(truth.optimum)
    standing = against_optimum(value, feasible, truth.optimum, problem, delta)
    size = math.nan if report.candidates is None else len(report.candidates)
    scores = Scores(*standing, regret, report.observations, covered, value, feasible, size)
    return scores._replace(reward=reading.reward, optimal_action=optimal)


def against_optimum(
    value: Any, feasible: Any, optimum: float | None, problem: Problem, delta: float
) -> tuple[Any, Any, Any]:
    """PCS, PGS and opportunity cost of picks. A value of NaN is the answer "none is feasible"."""
    if optimum is None:
        return np.isnan(value), np.isnan(value), np.where(np.isnan(value), 0.0, np.nan)
    gap, rounding = abs(value - optimum), rounding_of(optimum)
    # A resource level is right or wrong whatever the control that came with it.
    allowed = (feasible == 1) | bool(problem.resource)
    correct = allowed & (gap <= rounding)
    return (
        correct,
        correct | (allowed & (gap < delta * (1 - 1e-9) - rounding)),
        gap * (gap > rounding),
    )


def score_against_best_found(scores: list[np.ndarray], problem: Problem, delta: float) -> None:
    """Where the optimum is not known, the best feasible pick of any run stands in for it.

    Each of `scores` is a run's, as `score_readings` gives them, and is changed in place.
    """
    found = np.concatenate([rows[rows[:, _FEASIBLE] == 1, _VALUE] for rows, *_ in scores])
    lowest = problem.resource == "least" if problem.resource else problem.minimize
    optimum = (found.min() if lowest else found.max()) if len(found) else None
    for each in scores:
        standing = against_optimum(
            each[0, :, _VALUE], each[0, :, _FEASIBLE], optimum, problem, delta
        )
        each[:, :, :3] = np.column_stack(standing)
    if optimum is not None:
        _bound([each for each in scores if len(each) > 1], optimum, problem, delta)


def _bound(scores: list[np.ndarray], optimum: float, problem: Problem, delta: float) -> None:
    """Rescore the feasible picks under the extremes, as if they and the optimum were a list."""
    if problem.resource or not scores:
        return
    values = np.hstack([each[:2, each[0, :, _FEASIBLE] == 1, _VALUE] for each in scores])
    # The first of equal values stays, so an optimum that is a pick keeps that pick's error.
    estimates, kindest = np.hstack([values, [[optimum], [optimum]]])
    means, firsts = np.unique(estimates, return_index=True)
    _, *extremes = Truth(means, problem, errors=abs(kindest - estimates)[firsts]).with_extremes
    for each in scores:
        feasible = each[0, :, _FEASIBLE] == 1
        places = means.searchsorted(each[0, feasible, _VALUE])
        for rows, truth in zip(each[1:], extremes, strict=True):
            gaps = truth.gaps[places]
            rows[feasible, :3] = np.column_stack([gaps == 0, truth.is_good(gaps, delta), gaps])


@kernel
def covers(low: float, high: float, mean: float, precision: float) -> bool:
    """`precision` is the run's sample size over that of an estimated truth, and otherwise 0."""
    slack = ULPS * np.spacing(abs(mean))
    if high - low < math.inf:  # The estimate's own error must not count as a miss.
        slack += (high - low) / 2 * (math.sqrt(1 + precision) - 1)
    return low - slack <= mean <= high + slack


def _report_covers(report: Report, mean: float, precision: float | None) -> bool:
    low, high = report.interval or (-math.inf, math.inf)
    return bool(covers(float(low), float(high), float(mean), float(precision or 0)))
