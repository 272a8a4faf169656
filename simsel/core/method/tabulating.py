"""Turns a run's books into a report's table."""

from functools import partial
from typing import Any

import numpy as np

from simsel.core.assessment.baseline import against_baseline
from simsel.core.assessment.evidence import bounds_of
from simsel.core.assessment.intervals import differences_from
from simsel.core.assessment.question import Figure
from simsel.core.method.books import Books
from simsel.core.method.log import Log
from simsel.core.method.run import Run
from simsel.core.method.trail import trail_columns
from simsel.core.problem.problem import Problem
from simsel.core.problem.systems import settings_of
from simsel.core.report.table import Summary, SystemTable
from simsel.stats.intervals import half_width
from simsel.stats.moments import Moments


def table_of(run: Run, columns: dict[str, np.ndarray], of_optimum: bool) -> SystemTable:
    problem, actions, log = run.problem, run.actions[:], run.log
    counts, rewards, variances = _summary(run.rewards, run)
    outputs = {name: _summary(moments, run) for name, moments in run.outputs.items()}
    whole = log if log and log.is_whole and run.space.listed else None
    if whole and problem.crn:
        for name in set(outputs) - set(problem.deciding_outputs):
            outputs[name] = run.sample(name).like_with_like()
    if problem.estimates and outputs:  # None of them is the objective.
        rewards = variances = np.full(len(counts), np.nan)
    if problem.baseline is not None and "vs_baseline" not in columns:
        bounds = bounds_of(run.sample(None), Figure(), problem.minimize, looks=None)
        columns = columns | against_baseline(bounds, problem.baseline, run.alpha).columns
    failures: Any = 0
    if problem.on_error != "raise":
        failures = np.array([run.failures[row] for row in range(len(actions))], dtype=np.int64)
        columns = columns | {"failures": failures}
    summary, length = (counts, problem.output(rewards), variances), len(log.rows) if log else 0
    marks = run.trail and run.trail.marks
    return SystemTable(
        actions,
        problem.labels or actions,
        *summary,
        outputs,
        columns,
        of_optimum,
        run.objective,
        skipped=failures if problem.on_error == "skip" else 0,
        settings=problem.settings if run.space.listed else settings_of(actions),
        differences=partial(_differences, summary, whole, length, problem, run.alpha),
        raw=partial(log.columns, length, run.space, actions, run.seed, run.objective)
        if log
        else None,
        trail=partial(trail_columns, marks[:], run.space, problem) if marks else None,
    )


def _summary(moments: Moments, books: Books) -> Summary:
    """Without the results that only stood in for a system that was given up."""
    counts, means, variances = (each[: len(books.actions)].copy() for each in moments.arrays[:3])
    if rows := list(books.dropped):
        counts[rows], means[rows], variances[rows] = 0, np.nan, np.nan
    return counts, means, variances


def _differences(
    summary: Summary, log: Log | None, length: int, problem: Problem, alpha: float, row: int
) -> Summary:
    """Each system less the one in `row`, and its limits. They are paired if they can be."""
    counts, means, variances = summary
    error = alpha / (len(counts) - 1)
    if log is None:
        arms = half_width(variances, counts, 2 * error)
        gaps = means - means[row]
        widths = np.hypot(arms, arms[row])
        return gaps, gaps - widths, gaps + widths
    sample = log.sample(None, len(counts), length)
    bounds = bounds_of(sample, Figure(quantile=problem.quantile), minimize=False, looks=1)
    return differences_from(row, bounds, 2 * alpha).intervals(bounds.sign)
