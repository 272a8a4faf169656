"""Turns a run into a report, in the user's units."""

import copy
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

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
from simsel.core.report.table import SystemTable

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
        details, warnings: As in the report.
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
        answer.details["total_reward"] = float(counts @ np.nan_to_num(means))
    elif run.problem.stationary:
        answer.warnings.append(_HAS_STATE)
    else:
        answer.warnings.append(_NOT_STATIONARY)


def build_report(run: Run, answer: Answer) -> Report:
    problem, guarantee = run.problem, answer.guarantee
    table = table_of(run, answer.columns, answer.of_optimum)
    if answer.output_range:
        table = within_range(table, problem, answer.output_range, run.alpha)

    def actions_of(rows: Sequence[int] | np.ndarray | None) -> tuple[Point, ...] | None:
        if rows is None:
            return None
        dropped = run.failure_policy.dropped
        return tuple(table.actions[row] for row in sorted(rows) if row not in dropped)

    if guarantee and problem.continuing:
        assumptions = *guarantee.assumptions, "independent batches"
        guarantee = dataclasses.replace(guarantee, assumptions=assumptions)
    return Report(
        **_pick(answer, run, table),
        candidates=actions_of(answer.candidates),
        frontier=actions_of(answer.frontier),
        failures=run.failures.total(),
        question=question_of(problem, answer),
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
        reading=tuple(run.held.notes(has_ended=bool(run.stopped))) if run.held else (),
        _table=table,
        _call=_call(run),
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
    outputs = {name: means.item(row) for name, (_, means, _) in table.outputs.items()}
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
        mean = own.get("quantile", table.means).item(row)
        low, high = own["low"].item(row), own["high"].item(row)
    return pick | {"estimate": mean, "interval": (low, high), "outputs": outputs}


def question_of(problem: Problem, answer: Answer) -> dict[str, object]:
    tolerances: Sequence[float | None] = list(answer.tolerances) or [None] * len(
        problem.constraints
    )
    pairs = zip(problem.constraints, tolerances, strict=True)
    asked = {
        "constraints": [each._asdict() | {"tolerance": used} for each, used in pairs] or None,
        "objectives": [each._asdict() for each in problem.objectives] or None,
        "baseline": problem.baseline,
        "quantile": problem.quantile,
        "output_range": answer.output_range and list(answer.output_range),
    }
    return {name: value for name, value in asked.items() if value is not None}


def question_text(problem: Problem) -> str:
    """The keywords that ask it, as Python."""
    several = problem.objectives
    tolerances = problem.tolerances or [None] * len(problem.constraints)
    limits = zip(problem.constraints, tolerances, strict=True)
    baseline = None if problem.baseline is None else (problem.labels or ())[problem.baseline]
    usual = {
        "minimize": [each.minimize for each in several] or problem.minimize,
        "crn": problem.crn,
        "objective": [each.output for each in several] or problem.objective,
    }
    others = {
        "constraints": [(*each, own) if own else tuple(each) for each, own in limits] or None,
        "baseline": baseline,
        "quantile": problem.quantile,
        "output_range": problem.output_range,
        "on_error": None if problem.on_error == "raise" else problem.on_error,
        "time_limit": problem.time_limit,
    }
    given = usual | {name: value for name, value in others.items() if value is not None}
    return ", ".join(f"{name}={value!r}" for name, value in given.items())


def _call(run: Run) -> str:
    question, spending = question_text(run.problem), f"budget={run.budget}, seed={run.seed}"
    if not run.problem.keeps_replications:
        fit = f"{run.description}.fit(env, {spending}).report()"
        return f"# env: the same model and systems, with {question}\n{fit}"
    return (
        f"simsel.select(\n    simulate, systems, {question},\n"
        f"    agent={run.description}, alpha={run.alpha}, {spending},\n)"
    )
