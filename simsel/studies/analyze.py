"""From replications that already exist to an answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from simsel import _checks as checks
from simsel.core.report.report import Report, runs_of
from simsel.display.quantile_names import split_name
from simsel.io.tables.layout import Choices
from simsel.io.tables.records import results_table
from simsel.io.tables.replications import Replications, read_replications
from simsel.io.tables.table import Format
from simsel.studies import analyze_questions as questions
from simsel.studies.analyze_best import best_of
from simsel.studies.analyze_tasks import answer_with_tasks, refuse_quantiles
from simsel.studies.evidence import Read


@questions.repeating_its_reading
def analyze(
    table: Any,
    *,
    system: Any = None,
    response: Any = None,
    task: Any = None,
    minimize: bool | Sequence[bool] = True,
    paired: bool = False,
    alpha: float = 0.05,
    delta: float | Sequence[float] | None = None,
    budget: int | None = None,
    objective: str | Sequence[str] | None = None,
    constraints: Sequence[Any] | None = None,
    baseline: Any = None,
    quantile: float | None = None,
    output_range: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    crn: bool = False,
    precision: float | None = None,
    absolute_precision: float | Mapping[str, float] | None = None,
    replication: Any = None,
    layout: str | None = None,
    header: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Report:
    """Find the apparent best, and the systems still in the race, from existing replications.

    `to_frame()` has each system's mean less the best of the others' (`vs_best`), with limits
    that hold for all systems together (`vs_best_low`, `vs_best_high`). With `delta` or `budget`
    it also has `more`: add those replications and analyse again, until none is asked for.
    The report's `reading` says how the table was understood.

    Args:
        table: A `Report`; the path of a CSV, .xlsx, JSON or Parquet file, or of a journal; paths,
            or a folder; a DataFrame, wide or long; a 2-D array with a column for each system; or a
            mapping from label to values, or to a DataFrame.
        system: In a long table, the column or columns that name the system.
        response: In a long table, the column of results.
        task: The column or columns that name the tasks, such as data sets, that each system ran
            on. Each shared task then counts once, and `report.by_task()` has the answer on each.
        minimize: Whether lower is better.
        paired: Whether the systems ran on common random numbers.
        alpha: The chance of error that the guarantee and the intervals allow.
        delta: The smallest difference in means that matters.
        budget: The most replications in all, counting those in the table.
        objective, constraints, baseline, quantile, output_range, crn: As in `select`. `objective`
            is the same as `response`, and `crn` the same as `paired`.
        precision, absolute_precision: As in `estimate`: how many more replications would give it?
            For a single system, `delta` is an absolute precision.
        replication: The column or columns that number the replications, or `"none"`.
        layout: `"wide"`, `"long"`, or `"rows"` for a row of replications for each system.
        header: The file's row of column names, from 1, or 0 if it has none.
        separator, decimal, encoding, sheet: As `"semicolon"`, `"comma"`, `"cp1251"`, `"Runs"`.
            Like the three above, they are needed only when an error asks for them.

    >>> import simsel
    >>> waits = {"a": [5.1, 4.8, 5.3, 5.0], "b": [3.2, 3.5, 2.9], "c": [3.4, 3.1, 3.6, 3.3]}
    >>> report = simsel.analyze(waits, delta=0.5)
    >>> report.system, report.candidates
    ('b', (1, 2))
    >>> (report.to_frame()["more"] > 0).tolist()
    [False, True, True]
    """
    paired = checks.flag("paired", paired) | checks.flag("crn", crn)
    alpha = checks.error_rate("alpha", alpha)
    budget = None if budget is None else checks.whole("budget", budget)
    if objective is not None and response not in (None, objective):
        raise ValueError("objective and response name the same thing. Give one of them.")
    objective = response if objective is None else objective

    if isinstance(table, Report):
        table = results_table(runs_of(table), "These are the runs of a report.", only_sound=True)

    is_estimate = precision is not None or absolute_precision is not None

    def read(output: Any) -> Replications:
        choices = Choices(system, output, replication, layout, is_estimate, task)
        form = Format(header, separator, decimal, encoding, sheet)
        found = read_replications(table, choices, form, paired)
        if len(found.values) == 0:
            raise ValueError("The table holds no results: every value is missing.")
        if found.tasks:
            refuse_quantiles(quantile, objective, constraints)
        if found.is_summary and quantile is not None:
            raise ValueError("A quantile needs the replications, and the table has only means.")
        if found.is_summary and output_range is not None:
            raise ValueError(
                "output_range needs the replications, to check that each lies in it, and the table "
                "has only means. Give the replications, or leave output_range out."
            )
        return found

    asked = {"constraints": constraints, "baseline": baseline, "quantile": quantile}
    asked["output_range"] = output_range
    is_plain = all(each is None for each in asked.values()) and not isinstance(
        objective, list | tuple
    )
    if is_estimate and delta is not None:
        raise ValueError("precision chooses no system, so it cannot go with delta.")

    def ask(read: Read, paired: bool) -> Report:
        if is_estimate:
            aims = precision, absolute_precision, alpha, budget
            return questions.estimates(read, objective, *aims, dict(asked), paired)
        if not is_plain or split_name(str(objective))[1] is not None:
            question = asked | {"objective": objective, "minimize": minimize}
            return questions.answer(read, question, paired, alpha, delta, budget)
        return _best_mean(read, objective, minimize, paired, alpha, delta, budget)

    return answer_with_tasks(ask, read, paired)


def _best_mean(
    read: Read,
    objective: Any,
    minimize: Any,
    paired: bool,
    alpha: float,
    delta: Any,
    budget: int | None,
) -> Report:
    delta = None if delta is None else checks.positive("delta", delta)
    minimize = checks.flag("minimize", minimize)
    found = read(objective)
    if minimize and found.is_higher_better:
        doubt = "Higher is better for these results, but the lowest was asked for."
        found = replace(found, warnings=[*found.warnings, doubt])
    if len(found.labels) == 1 and delta is not None:
        report = questions.estimates(lambda _: found, objective, None, delta, alpha, budget)
        remark = "The table holds only one system, so delta is the half width wanted for its mean."
        return replace(
            report, candidates=(0,), minimize=minimize, warnings=(*report.warnings, remark)
        )
    return best_of(found, minimize, paired, alpha, delta, budget)
