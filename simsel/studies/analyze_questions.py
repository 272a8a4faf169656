"""`analyze` for the questions other than the best mean, assessed as a live run's are."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from gymnasium import spaces

from simsel import _checks as checks
from simsel.core.assessment.assess import Assessment, assess
from simsel.core.assessment.choice import MAX_FRONTIER_SYSTEMS
from simsel.core.assessment.estimation import check_precision, estimation_of
from simsel.core.assessment.question import Question, question_from
from simsel.core.problem.problem import Problem
from simsel.core.problem.question import question
from simsel.core.problem.systems import read_systems
from simsel.core.report.report import Report
from simsel.core.simulation.outputs import BadOutput, require_within
from simsel.display.text import label_text
from simsel.stats.normality import looks_normal
from simsel.studies.analyze_report import report_of
from simsel.studies.evidence import Read, ReadSamples, other_samples, read_samples, tie_order
from simsel.studies.next_runs import FIRST_STAGE, LOOKS, runs_to_settle, within_budget


def answer(
    read: Read, asked: dict[str, Any], paired: bool, alpha: float, delta: Any, budget: int | None
) -> Report:
    # These take a second to load, which a plain analysis is spared.
    from simsel.core.method.ranges import within_range
    from simsel.core.method.reporting import Answer, question_of, question_text

    table, problem = _read_problem(read, asked, paired)
    has_plan = delta is not None or budget is not None
    order = tie_order(table.found.labels)
    posed = question_from(problem, delta, alpha, order, looks=LOOKS if has_plan else 1)
    _check(posed, table, has_delta=delta is not None)
    if table.found.is_summary:
        posed = replace(posed, normal_outputs=frozenset(each.output for each in posed.figures))
    assessment = assess(table, posed)
    assert assessment.choice

    columns = assessment.columns()
    details: dict[str, Any] = {}
    stopped: str | None = "rule"
    if has_plan:
        counts = table.sample(None).counts
        plan = within_budget(counts, _more(assessment, counts), delta is not None, budget)
        columns["more"] = plan.more
        details = plan.details(delta, budget)
        stopped = plan.stopped
    ends = problem.output_range
    if ends:
        _, columns["low"], columns["high"] = assessment.intervals(posed.goals[0].figure)
    if ends and not assessment.guarantee:
        details["shortfall"] = {"at_most": assessment.choice.shortfall, "proved": True}

    report = report_of(table, assessment.best, alpha, columns)
    if ends:
        systems = within_range(cast(Any, report)._table, problem, ends, alpha)  # noqa: SLF001
        report = replace(report, _table=systems)
    frontier = assessment.frontier
    used = Answer(tolerances=assessment.feasibility.tolerances, output_range=ends)
    return replace(
        report,
        stopped=stopped,
        details=details,
        candidates=tuple(assessment.choice.candidates.tolist()),
        frontier=None if frontier is None else tuple(frontier.tolist()),
        guarantee=assessment.guarantee,
        minimize=problem.minimize,
        question=question_of(problem, used),
        warnings=(*report.warnings, *assessment.warnings()),
        _call=f"simsel.analyze(table, {question_text(problem)}, {alpha=}, {delta=}, {budget=})",
    )


def _read_problem(read: Read, asked: dict[str, Any], paired: bool) -> tuple[ReadSamples, Problem]:
    """The question says which outputs to read, and the table which systems it is about."""
    outline = Problem(**question(read_systems(spaces.Discrete(1)), **asked | {"baseline": None}))
    table = read_samples(read, [outline.objective, *outline.deciding_outputs], paired)
    found = table.found
    space = read_systems(range(len(found.labels)))
    space.labels = space.values = found.labels
    problem = Problem(crn=paired, labels=found.labels, **question(space, **asked))
    if found.response in problem.deciding_outputs and problem.objective is None:
        raise ValueError(f"Set objective to the column to optimise, beside {found.response!r}.")
    return table, problem


def _check(posed: Question, table: ReadSamples, has_delta: bool) -> None:
    labels = table.found.labels
    if len(posed.goals) > 1:
        checks.system_count(len(labels), MAX_FRONTIER_SYSTEMS, "a search for a Pareto set")
    for goal in posed.goals if has_delta else ():
        checks.positive("delta", goal.delta)
    for figure in posed.figures:
        if figure.output_range is None:
            continue
        sample = table.sample(figure.output)
        try:
            require_within(sample.values, figure.output_range, "a result")
        except BadOutput as error:
            system = label_text(labels[sample.rows[error.offset]])
            raise ValueError(f"For system {system}, {error}") from None


def _more(assessment: Assessment, counts: np.ndarray) -> np.ndarray:
    """With only a budget and all settled, what is left goes to the least certain."""
    if assessment.guarantee or not assessment.is_settled:
        return runs_to_settle(assessment, counts)
    margins = assessment.margins
    return np.where(margins == margins.min(), counts, 0)


def estimates(
    read: Read,
    objective: Any,
    precision: float | None,
    absolute: float | Mapping[str, float] | None,
    alpha: float,
    budget: int | None,
) -> Report:
    check_precision(precision, absolute)
    names = list(objective) if isinstance(objective, list | tuple) else [objective]
    table = read_samples(read, names, paired=False)
    found = table.found
    if objective is None:
        table = table._replace(samples={**table.samples, **other_samples(found, paired=False)})
    # The first output is the table's own, which `assess` and the report's columns know as None.
    outputs = {
        str(name or found.response or "output"): None if name == names[0] else name
        for name in table.samples
    }
    normal = [name for name in outputs.values() if looks_normal(table.sample(name))]
    counts = np.max([sample.counts for sample in table.samples.values()], axis=0)
    estimation = estimation_of(
        table,
        outputs,
        counts,
        precision,
        absolute,
        alpha,
        patience=FIRST_STAGE,
        normal_outputs=frozenset(outputs.values() if found.is_summary else normal),
    )

    more = np.maximum(estimation.sizes, 2) - counts
    plan = within_budget(counts, more, has_aim=True, budget=budget)
    is_given_up = bool(estimation.near_zero) and not more.any()
    details = {} if is_given_up else plan.details(precision or absolute, budget)
    details["precision"] = {
        "relative": precision,
        "absolute": absolute,
        "reached": not (more.any() or estimation.near_zero),
    }
    columns = estimation.columns() | {"more": plan.more}
    report = report_of(table, 0 if len(counts) == 1 else None, alpha, columns)
    return replace(
        report,
        stopped=plan.stopped,
        details=details,
        warnings=(*report.warnings, *estimation.warnings()),
        _call=f"simsel.analyze(table, {precision=}, absolute_precision={absolute!r}, {alpha=})",
    )
