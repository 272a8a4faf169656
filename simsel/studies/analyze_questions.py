"""`analyze` for the questions other than the best mean, assessed as a live run's are."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, wraps
from typing import Any, ParamSpec, cast

import numpy as np
from gymnasium import spaces

from simsel import _checks as checks
from simsel.core.assessment.assess import Assessment, assess
from simsel.core.assessment.choice import MAX_FRONTIER_SYSTEMS
from simsel.core.assessment.estimation import check_precision, estimation_of
from simsel.core.assessment.question import Question, question_from
from simsel.core.problem.names import known_names_text
from simsel.core.problem.problem import Problem
from simsel.core.problem.question import QUESTION, question
from simsel.core.problem.systems import read_systems
from simsel.core.report.report import Report
from simsel.core.simulation.outputs import BadOutput, require_within
from simsel.display.text import label_text
from simsel.io.tables.replications import Replications
from simsel.stats.normality import looks_normal
from simsel.studies.analyze_best import best_of
from simsel.studies.analyze_report import report_of, settings_in
from simsel.studies.evidence import Read, ReadSamples, other_samples, read_samples, tie_order
from simsel.studies.next_runs import FIRST_STAGE, LOOKS, runs_to_settle, within_budget

Arguments = ParamSpec("Arguments")
_READING = [
    "system",
    "response",
    "task",
    "replication",
    "layout",
    "header",
    "separator",
    "decimal",
    "encoding",
    "sheet",
]


def repeating_its_reading(analyze: Callable[Arguments, Report]) -> Callable[Arguments, Report]:
    """Add the options that said how to read the table to the call on the report's page."""

    @wraps(analyze)
    def analyze_and_note(*args: Arguments.args, **options: Arguments.kwargs) -> Report:
        report = analyze(*args, **options)
        call = vars(report)["_call"]
        names = [name for name in _READING if options.get(name) is not None]
        if options.get("objective") is not None and "objective=" not in call:
            names.append("objective")
        if "objective=" in call and "response" in names:  # They name the same thing.
            names.remove("response")
        given = "".join(f", {name}={options[name]!r}" for name in names)
        return replace(report, _call=call.replace("analyze(table", f"analyze(table{given}", 1))

    return analyze_and_note


def answer(
    read: Read, asked: dict[str, Any], paired: bool, alpha: float, delta: Any, budget: int | None
) -> Report:
    # These take a second to load, which a plain analysis is spared.
    from simsel.core.method.calls import question_text
    from simsel.core.method.ranges import within_range
    from simsel.core.method.reporting import Answer, question_of

    if found := _column_named_like_a_quantile(read, asked):
        delta = None if delta is None else checks.positive("delta", delta)
        minimize = checks.flag("minimize", asked["minimize"])
        return best_of(found, minimize, paired, alpha, delta, budget)
    table, problem = _read_problem(read, asked, paired)
    has_plan = delta is not None or budget is not None
    order = tie_order(table.found.labels)
    others = [name for name in table.samples if name != table.objective]
    posed = question_from(problem, delta, alpha, order, LOOKS if has_plan else 1, others)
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
    ends = posed.goals[0].figure.output_range
    is_one_mean = ends is not None and not problem.is_compound
    if is_one_mean and not assessment.guarantee:
        details["shortfall"] = {"at_most": assessment.choice.shortfall, "proved": True}

    figures = assessment.named_figures(table.found.response)
    report = report_of(table, assessment.best, alpha, columns, figures)
    if ends and is_one_mean:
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
        question=question_of(problem, used, others),
        warnings=(*report.warnings, *assessment.warnings()),
        _call=f"simsel.analyze(table, {question_text(problem)}, {alpha=}, {delta=}, {budget=})",
    )


def _column_named_like_a_quantile(read: Read, asked: dict[str, Any]) -> Replications | None:
    """If only the best "p95(wait)" is asked for and a column has that name, it is meant."""
    given = [name for name, value in asked.items() if value is not None and name != "minimize"]
    if given != ["objective"] or not isinstance(asked["objective"], str):
        return None
    try:
        return read(asked["objective"])
    except ValueError:
        return None


def _read_problem(read: Read, asked: dict[str, Any], paired: bool) -> tuple[ReadSamples, Problem]:
    """The question says which outputs to read, and the table which systems it is about."""
    read = cache(read)
    about_objective = asked | dict.fromkeys(("baseline", "constraints"))
    objective = question(read_systems(spaces.Discrete(1)), **about_objective)["objective"]
    found = read(objective)
    problem = _problem_of(found, asked, paired)
    ranged = [name for name, _ in problem.output_ranges if name != found.response]
    table = read_samples(read, [objective, *problem.deciding_outputs, *ranged], paired)
    if found.response in problem.deciding_outputs and problem.objective is None:
        raise ValueError(f"Set objective to the column to optimise, beside {found.response!r}.")
    return table, problem


def _problem_of(found: Replications, asked: Mapping[str, Any], paired: bool) -> Problem:
    space = read_systems(range(len(found.labels)))
    space.labels = space.values = found.labels
    space.settings = settings_in(found)
    problem = Problem(crn=paired, labels=found.labels, **question(space, **asked))
    # A column that names the systems is no output.
    names = tuple(limit.lone_name for limit in problem.setting_limits if limit.lone_name)
    return replace(problem, optional_outputs=names)


def _check(posed: Question, table: ReadSamples, has_delta: bool) -> None:
    labels = table.found.labels
    if len(posed.goals) > 1:
        checks.system_count(len(labels), MAX_FRONTIER_SYSTEMS, "a search for a Pareto set")
    for goal in posed.goals if has_delta else ():
        checks.positive("delta", goal.delta)
    for figure in posed.figures:
        if table.found.is_summary and (figure.quantile or figure.output_range):
            raise ValueError(
                "A quantile or a range needs the replications, and the table has only means."
            )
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
    asked: Mapping[str, Any] | None = None,
    paired: bool = False,
) -> Report:
    """`asked` may have a baseline, a quantile and ranges. Only differences gain by pairing."""
    from simsel.core.method.calls import further_keywords, keywords_text
    from simsel.core.method.reporting import Answer, question_of

    check_precision(precision, absolute)
    asked = dict.fromkeys(QUESTION) | {"minimize": False} | dict(asked or {})
    if asked["constraints"] is not None:
        raise ValueError("precision chooses no system, so it cannot go with constraints.")
    paired = paired and asked["baseline"] is not None
    names = list(objective) if isinstance(objective, list | tuple) else [objective]
    table = read_samples(read, names, paired)
    found = table.found
    if objective is None:
        table = table._replace(samples={**table.samples, **other_samples(found, paired)})
    # The first output is the table's own, which `assess` and the report's columns know as None.
    outputs = {
        str(name or found.response or "output"): None if name == names[0] else name
        for name in table.samples
    }
    problem = replace(_problem_of(found, asked, paired), estimates=True)
    for name in dict(problem.output_ranges).keys() - outputs.keys():
        raise ValueError(f"output_range names {name!r}. {known_names_text(name, outputs, ())}")
    normal = [name for name in outputs.values() if looks_normal(table.sample(name))]
    counts = np.max([sample.counts for sample in table.samples.values()], axis=0)
    estimation = estimation_of(
        table,
        problem,
        outputs,
        counts,
        precision,
        absolute,
        alpha,
        patience=FIRST_STAGE,
        normal_outputs=frozenset(outputs.values() if found.is_summary else normal),
    )
    _check(estimation.assessment.question, table, has_delta=False)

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
    figures = estimation.named_figures()
    report = report_of(table, 0 if len(counts) == 1 else None, alpha, columns, figures)
    keywords = {"objective": objective, "precision": precision, "absolute_precision": absolute}
    keywords |= {"alpha": alpha, "paired": paired, **further_keywords(problem)}
    return replace(
        report,
        stopped=plan.stopped,
        details=details,
        warnings=(*report.warnings, *estimation.warnings()),
        kind="estimate",
        question=question_of(problem, Answer(output_range=problem.output_range), ()),
        _call=f"simsel.analyze(table, {keywords_text(keywords)})",
    )
