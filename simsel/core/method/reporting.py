"""Turns a run into a report, in the user's units."""

import copy
import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simsel.core.assessment.question import limits_on_settings
from simsel.core.method.calls import call_of
from simsel.core.method.doubts import doubts_about
from simsel.core.method.hooks import as_begun, hook
from simsel.core.method.ranges import within_range
from simsel.core.method.run import Run
from simsel.core.method.run_view import RunView
from simsel.core.method.system_table import table_of
from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import Point
from simsel.core.report.guarantee import Guarantee
from simsel.core.report.report import Report
from simsel.core.report.table import Summary, SystemTable

_HAS_STATE = (
    "The environment's observations change, so it seems to have a state. The rewards of an action "
    "are then not independent replications: nothing is guaranteed, and the intervals may not hold. "
    "For contexts use a ContextualAgent, and to compare policies simsel.episodes."
)
_NOT_STATIONARY = (
    "The means change with the context or the time, so no system is the best throughout, and the "
    "intervals are not for any one mean. To judge a method here, use compare."
)


@dataclass
class Answer:
    """What `conclude` is given, and may change. It speaks of rows and rewards.

    Attributes:
        row: The recommendation; by default the best mean that meets the constraints.
        point: A point to recommend when `row` is None, which need not have been simulated.
        candidates: The rows that cannot be ruled out, or None if the method does not say.
        guarantee: By default, what the plan returned.
        estimate: The mean reward and half the width of its interval. By default they are those
            of `row`, widened for its having been picked as the best of many.
        of_optimum: Whether that interval is for the best mean, and not for the pick's own.
        frontier: For several objectives, the rows of the estimated Pareto set.
        tolerances: Those that were used for the constraints.
        output_range: What the objective cannot leave, in the user's units; by default the
            problem's. With one, all the objective's intervals are confidence sequences.
        columns: More columns for `to_frame()`, in the user's units. A "low" and a "high" replace
            the objective's limits.
        figures: By name, the estimates, lows and highs of further figures, such as a quantile of an
            output. They replace the mean and interval of an output of that name.
        details, warnings, kind: As in the report.
    """

    row: int | None = None
    point: object = None
    candidates: Sequence[int] | np.ndarray | None = None
    guarantee: Guarantee | None = None
    estimate: tuple[float, float] | None = None
    of_optimum: bool = False
    frontier: Sequence[int] | np.ndarray | None = None
    tolerances: Sequence[float] = ()
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    details: dict[str, object] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    output_range: tuple[float, float] | None = None
    figures: Mapping[str, Summary] = field(default_factory=dict)
    kind: str = "selection"


def answer_of(agent: object, run: Run) -> Answer:
    answer = Answer(guarantee=run.guarantee, output_range=run.problem.output_range)
    if run.observations:
        view = RunView(run)
        rows = run.order if run.space.listed else np.arange(len(run.actions))
        for slacks in view.slacks() if len(rows) else ():
            rows = rows[slacks[rows] >= 0]
        answer.row = view.leader(rows)
        if conclude := hook(agent, "conclude"):
            attributes = {**run.parameters, "__simsel__": run, "run_": view}
            as_begun(agent, attributes, conclude, agent, answer)
    if answer.row in run.failure_policy.dropped:
        answer.row = answer.point = answer.guarantee = None
    if not run.has_one_best:
        _allow_for_change(answer, run)
    return answer


def _allow_for_change(answer: Answer, run: Run) -> None:
    """Take back what would need each system to have one mean."""
    answer.guarantee = None
    if answer.details.pop("shortfall", None):
        answer.candidates = None
    if run.learns_policy:
        counts, means = run.stats.rewards.counts, run.stats.rewards.means
        answer.row = answer.point = None
        answer.kind = "policy"
        answer.details["total_reward"] = float(counts @ np.nan_to_num(means))
    elif run.problem.stationary:
        answer.warnings.append(_HAS_STATE)
    else:
        answer.warnings.append(_NOT_STATIONARY)


def build_report(run: Run, answer: Answer) -> Report:
    problem, guarantee = run.problem, answer.guarantee
    table = table_of(run, answer.columns, answer.of_optimum)
    table = dataclasses.replace(table, figures=answer.figures)
    if answer.output_range and not ("low" in answer.columns or problem.estimates):
        table = within_range(table, problem, answer.output_range, run.alpha)

    def actions_of(rows: Sequence[int] | np.ndarray | None) -> tuple[Point, ...] | None:
        if rows is None:
            return None
        dropped = run.failure_policy.dropped
        return tuple(table.actions[row] for row in sorted(rows) if row not in dropped)

    if guarantee and problem.continuing:
        assumptions = *guarantee.assumptions, "independent batches"
        guarantee = dataclasses.replace(guarantee, assumptions=assumptions)
    held_notes = run.held.notes(has_ended=bool(run.stopped)) if run.held else []
    return Report(
        **_pick(answer, run, table),
        candidates=actions_of(answer.candidates),
        frontier=actions_of(answer.frontier),
        failures=run.failures.total(),
        question=question_of(problem, answer, run.stats.outputs),
        kind=answer.kind,
        guarantee=guarantee,
        stopped=run.stopped,
        observations=run.observations,
        seed=run.seed,
        agent=run.description,
        alpha=run.alpha,
        minimize=problem.minimize,
        objective=problem.objective,
        warnings=tuple(
            doubts_about(run, table, answer.row, guarantee, answer.warnings, answer.output_range)
        ),
        details=answer.details,
        reading=(*run.left_out, *held_notes),
        _table=table,
        _call=call_of(run),
    )


def _pick(answer: Answer, run: Run, table: SystemTable) -> dict[str, Any]:
    row = answer.row
    if row is None:
        point = None if answer.point is None else run.space.point(answer.point)
        return {"best": point, "system": point, "estimate": None, "interval": None}
    best = table.actions[row]
    if not isinstance(best, int):
        best = copy.deepcopy(best)  # The caller may change it.
    pick = {"best": best, "system": best if table.labels is table.actions else table.labels[row]}
    outputs = table.outputs_at(row)
    if not table.counts[row] or np.isnan(table.means[row]):
        return pick | {
            "estimate": None,
            "interval": None,
            "outputs": outputs if table.counts[row] else {},
        }
    reward, half = answer.estimate or RunView(run).estimate(row)
    mean = run.problem.output(float(reward))
    low, high = mean - half, mean + half
    own = table.more_columns
    if "low" in own and "high" in own:
        mean = own.get("quantile", own.get("mean", table.means)).item(row)
        low, high = own["low"].item(row), own["high"].item(row)
    return pick | {"estimate": mean, "interval": (low, high), "outputs": outputs}


def question_of(problem: Problem, answer: Answer, outputs: Collection[str]) -> dict[str, object]:
    """The report's `question`, given the `outputs` that came beside the objective."""
    on_settings = limits_on_settings(problem, outputs)
    setting_names = {limit.lone_name for limit in on_settings}
    constraints = [each for each in problem.constraints if each.output not in setting_names]
    tolerances: Sequence[float | None] = list(answer.tolerances) or [None] * len(constraints)
    pairs = zip(constraints, tolerances, strict=True)
    asked = {
        "constraints": [each._asdict() | {"tolerance": used} for each, used in pairs] or None,
        "setting_limits": [
            {"text": limit.text, "broken_by": len(limit.breaks)} for limit in on_settings
        ]
        or None,
        "objectives": [each._asdict() for each in problem.objectives] or None,
        "baseline": problem.baseline,
        "quantile": problem.quantile,
        "output_range": answer.output_range and list(answer.output_range),
        "output_ranges": {name: list(ends) for name, ends in problem.output_ranges} or None,
    }
    return {name: value for name, value in asked.items() if value is not None}
