"""`analyze` for outputs within a range, by limits that need only each mean and variance."""

import dataclasses
from typing import Any, cast

import numpy as np

from simsel import _checks as checks
from simsel.core.problem.problem import Problem
from simsel.core.problem.question import question
from simsel.core.problem.systems import read_systems
from simsel.core.report.report import Report
from simsel.core.simulation.outputs import BadOutput, require_within
from simsel.display.text import label_text
from simsel.stats.bounded import (
    BoundedMeans,
    Limits,
    candidates_of,
    leader_of,
    leads_over,
    selection_errors,
)
from simsel.studies.analyze_questions import Read, planned, report_of, samples_of
from simsel.studies.evidence import FIRST_STAGE, tie_order

_MOST_GROWTH = 4  # The means will move, so no count is more than multiplied by this.


def answer(
    read: Read, asked: dict[str, Any], alpha: float, delta: Any, budget: int | None
) -> Report:
    """The limits hold at all counts at once, so the table may be analysed as often as it grows."""
    # These take a second to load, which a plain analysis is spared.
    from simsel.core.method.ranges import range_guarantee, within_range
    from simsel.core.method.reporting import Answer, question_of, question_text

    objective = question(read_systems(range(1)), **asked | {"baseline": None})["objective"]
    delta = None if delta is None else checks.positive("delta", delta)
    found, samples = samples_of(read, [objective], paired=False)
    space = read_systems(range(len(found.labels)))
    space.labels = space.values = found.labels
    problem, sample = Problem(labels=found.labels, **question(space, **asked)), samples[objective]
    ends = problem.output_range
    assert ends
    try:
        require_within(found.values, ends, "a result")
    except BadOutput as error:
        system = label_text(found.labels[found.systems[error.offset]])
        raise ValueError(f"For system {system}, {error}") from None
    rewards = problem.reward(sample.means)
    seen = BoundedMeans(sample.counts, rewards, sample.variances, *problem.reward_range(ends))
    errors = selection_errors(alpha, len(rewards))
    limits = seen.limits(*errors)
    pick = leader_of(rewards, limits[0], tie_order(found.labels))
    leads, columns = leads_over(pick, *limits), dict[str, Any]()
    is_met = delta is not None and leads.max() < delta
    fields: dict[str, Any] = {"details": {}}
    if delta is not None or budget is not None:
        more = 0 * seen.counts if is_met else _more(seen, errors, limits, pick, delta or 0.0)
        fields = planned(seen.counts, more, delta, budget, columns)
    if not is_met:
        fields["details"]["shortfall"] = {"at_most": float(leads.max()), "proved": True}
    report = report_of(found, samples, objective, pick, alpha, columns)
    table = within_range(cast(Any, report)._table, problem, ends, alpha)  # noqa: SLF001
    return dataclasses.replace(
        report,
        **fields,
        interval=(table.more_columns["low"].item(pick), table.more_columns["high"].item(pick)),
        candidates=tuple(candidates_of(pick, *limits).tolist()),
        guarantee=range_guarantee("good_selection", alpha, delta, ends) if is_met else None,
        minimize=problem.minimize,
        question=question_of(problem, Answer(output_range=ends)),
        _table=table,
        _call=f"simsel.analyze(table, {question_text(problem)}, {alpha=}, {delta=}, {budget=})",
    )


def _more(
    seen: BoundedMeans, errors: tuple[float, float], limits: Limits, pick: int, delta: float
) -> np.ndarray:
    """Grow the pick and the rivals in doubt, until the present means and variances would do."""
    sizes, most = seen.counts.copy(), np.maximum(_MOST_GROWTH * seen.counts, FIRST_STAGE)
    while True:
        is_due = leads_over(pick, *limits) >= delta
        is_due[pick] = False
        is_due[pick] = is_due.any() and sizes[pick] <= sizes[is_due].sum()
        if not (is_due & (sizes < most)).any():
            return np.asarray(sizes - seen.counts)
        sizes = np.minimum(sizes + is_due * (1 + sizes // 4), most)
        limits = seen._replace(counts=sizes).limits(*errors)
