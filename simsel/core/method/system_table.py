"""Turns what a run has seen into a report's table of systems."""

from functools import partial
from typing import Any

import numpy as np

from simsel.core.assessment.baseline import against_baseline
from simsel.core.assessment.evidence import bounds_of
from simsel.core.assessment.intervals import differences_from
from simsel.core.assessment.question import Figure
from simsel.core.method.recorder import Recorder
from simsel.core.method.run import Run
from simsel.core.method.search_history import history_columns
from simsel.core.problem.problem import Problem
from simsel.core.problem.systems import settings_of
from simsel.core.report.table import Summary, SystemTable
from simsel.stats.intervals import half_width
from simsel.stats.moments import Moments
from simsel.stats.normality import looks_normal


def table_of(run: Run, columns: dict[str, np.ndarray], of_optimum: bool) -> SystemTable:
    problem, recorder = run.problem, run.recorder
    actions = run.stats.actions[:]
    size = len(actions)
    counts, rewards, variances = _summary(run.stats.rewards, run)
    outputs = {name: _summary(moments, run) for name, moments in run.stats.outputs.items()}
    every_run = recorder if recorder and recorder.is_whole and run.space.listed else None
    if every_run and problem.crn:
        for name in set(outputs) - set(problem.deciding_outputs):
            outputs[name] = every_run.sample(name, size).like_with_like()
    if problem.estimates and outputs:  # None of them is the objective.
        rewards = variances = np.full(size, np.nan)
    has_differences = problem.estimates or "vs_baseline" in columns
    if recorder and problem.baseline is not None and not has_differences:
        bounds = bounds_of(recorder.sample(None, size), Figure(), problem.minimize, looks=None)
        columns = columns | against_baseline(bounds, problem.baseline, run.alpha).columns
    failures: Any = 0
    if run.failure_policy.is_active:
        failures = np.array([run.failures[row] for row in range(size)], dtype=np.int64)
        columns = columns | {"failures": failures}

    summary = counts, problem.output(rewards), variances
    n_runs = len(recorder.table) if recorder else 0
    results = None
    if recorder:
        results = partial(recorder.finished, n_runs, run.space, actions, run.held)
    marks = run.history.marks[:] if run.history else []
    return SystemTable(
        actions,
        problem.labels or actions,
        *summary,
        outputs,
        columns,
        of_optimum,
        recorder.objective if recorder else problem.objective,
        skipped=failures if run.failure_policy.skips else 0,
        settings=problem.settings if run.space.listed else settings_of(actions),
        differences=partial(differences, summary, every_run, n_runs, problem, run.alpha),
        results=results,
        history=partial(history_columns, marks, run.space, problem) if marks else None,
    )


def _summary(moments: Moments, run: Run) -> Summary:
    """Without the results that only stood in for a system that was given up."""
    size = len(run.stats.actions)
    counts, means, variances = (each[:size].copy() for each in moments.arrays[:3])
    if rows := list(run.failure_policy.dropped):
        counts[rows] = 0
        means[rows] = variances[rows] = np.nan
    return counts, means, variances


def differences(
    summary: Summary,
    recorder: Recorder | None,
    n_runs: int,
    problem: Problem,
    alpha: float,
    row: int,
) -> Summary:
    """Each system less the one in `row`, and its limits. They are paired if they can be."""
    counts, means, variances = summary
    two_sided = 2 * alpha  # Only one end of each decides against the pick.
    if recorder is None:
        arms = half_width(variances, counts, two_sided / (len(counts) - 1))
        gaps = means - means[row]
        widths = np.hypot(arms, arms[row])
        return gaps, gaps - widths, gaps + widths
    sample = recorder.sample(None, len(counts), n_runs)
    figure = Figure(None, problem.quantile, problem.range_of(recorder.objective))
    bounds = bounds_of(sample, figure, minimize=False, looks=1, is_normal=looks_normal(sample))
    gaps, lows, highs = differences_from(row, bounds, two_sided).intervals(bounds.reward_of_one)
    return gaps, lows, highs  # A plain tuple, as a saved report holds it.
