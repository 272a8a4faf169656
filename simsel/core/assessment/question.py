"""A question, as the plain data that `assess` reads."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simsel.core.problem.problem import Problem, SettingLimit
from simsel.core.problem.question import one_for_each
from simsel.display.quantile_names import joined_name, split_name


class Figure(NamedTuple):
    """A number that describes a system: the mean of an output, or a quantile of it.

    Attributes:
        output: The output's name. None is the objective.
        output_range: What the output cannot leave. A mean's bounds are then proved.
    """

    output: str | None = None
    quantile: float | None = None
    output_range: tuple[float, float] | None = None

    @property
    def name(self) -> str | None:
        """Such as "wait" or "p95(wait)"."""
        return None if self.output is None else joined_name(self.output, self.quantile)


class Goal(NamedTuple):
    """A figure to optimise. Without a `delta`, exact ties are never settled."""

    figure: Figure
    minimize: bool
    delta: float | None = None


class Limit(NamedTuple):
    """The figure must be on this `side` ("<=" or ">=") of `threshold`."""

    figure: Figure
    side: str
    threshold: float
    tolerance: float | None = None


class Precision(NamedTuple):
    """The longest arm wanted, as a share of the figure or in its units. Either is enough."""

    figure: Figure
    relative: float | None
    absolute: float | None


@dataclass(frozen=True, kw_only=True)
class Question:
    """Any mix of these may be asked.

    Attributes:
        order: The rows of all systems, in the order that breaks ties.
        goals: One asks for the best system, and several for the frontier.
        baseline: The row of the status quo. The goals are compared with it, and a precision then
            applies to the differences from it.
        looks: How often the data are looked at, or None for after every round of a run.
        given_up: The rows that can get no more replications, so that nothing waits for them.
        excluded: The rows that break a limit on settings, whatever their results.
        normal_outputs: The outputs that are taken to be normal, and get no further allowance.
        pick: With one goal, the row to assess as the best, if it was chosen by other means.
    """

    order: np.ndarray
    alpha: float
    goals: tuple[Goal, ...] = ()
    limits: tuple[Limit, ...] = ()
    precisions: tuple[Precision, ...] = ()
    baseline: int | None = None
    looks: int | None = None
    given_up: frozenset[int] = frozenset()
    excluded: frozenset[int] = frozenset()
    normal_outputs: frozenset[str | None] = frozenset()
    pick: int | None = None

    @property
    def figures(self) -> list[Figure]:
        """All that the answer rests on, each once."""
        parts: tuple[Goal | Limit | Precision, ...] = (*self.goals, *self.limits, *self.precisions)
        return list(dict.fromkeys(part.figure for part in parts))


def question_from(
    problem: Problem,
    delta: float | Sequence[float] | None,
    alpha: float,
    order: np.ndarray,
    looks: int | None = None,
    outputs: Collection[str] = (),
) -> Question:
    """Return what a problem asks, given the `outputs` that have come beside the objective."""

    def figure_named(name: str) -> Figure:
        output, quantile = split_name(name)
        return Figure(output, quantile, problem.range_of(output))

    first = Figure(None, problem.quantile, _range_of_objective(problem, outputs))
    others = problem.objectives[1:]
    deltas = one_for_each("delta", delta, [first, *others])
    goals = [Goal(first, problem.minimize, deltas[0])]
    for objective, own_delta in zip(others, deltas[1:], strict=True):
        goals.append(Goal(figure_named(objective.output), objective.minimize, own_delta))

    on_settings = limits_on_settings(problem, outputs)
    setting_names = {limit.lone_name for limit in on_settings}
    tolerances = problem.tolerances or [None] * len(problem.constraints)
    limits = [
        Limit(figure_named(constraint.output), constraint.side, constraint.threshold, tolerance)
        for constraint, tolerance in zip(problem.constraints, tolerances, strict=True)
        if constraint.output not in setting_names
    ]
    return Question(
        order=order,
        alpha=alpha,
        goals=tuple(goals),
        limits=tuple(limits),
        baseline=problem.baseline,
        looks=looks,
        excluded=frozenset(row for limit in on_settings for row in limit.breaks),
    )


def limits_on_settings(problem: Problem, outputs: Collection[str]) -> list[SettingLimit]:
    """Return those whose names are not also outputs of the model."""
    settings = set(problem.optional_outputs) - {problem.objective, *outputs}
    return [limit for limit in problem.setting_limits if limit.lone_name in (None, *settings)]


def _range_of_objective(problem: Problem, outputs: Collection[str]) -> tuple[float, float] | None:
    if problem.objective is None and not problem.output_range:
        # The model returns every output that has a range, so one that is not another is this.
        for name, ends in problem.output_ranges:
            if name not in outputs:
                return ends
    return problem.output_range
