"""The least or greatest resource at which some control meets a limit."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.agents.resource._bayesian import BayesianBisection, PooledBisection
from simsel.agents.resource._bisection import Bisection
from simsel.agents.resource._golden import GoldenSection
from simsel.agents.resource._parts import Draw, Inner, Level, Outer
from simsel.agents.resource._polynomial import LocalPolynomial
from simsel.agents.resource._tracking import TargetTracking
from simsel.core.method.bases import StagedAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Plan, Request, Steps
from simsel.core.problem.problem import Problem
from simsel.stats.intervals import half_width

_OUTERS = {"pooled": PooledBisection, "bayesian": BayesianBisection, "bisection": Bisection}
_INNERS = {"polynomial": LocalPolynomial, "golden": GoldenSection, "gradient": TargetTracking}
_TESTS_IN_A_BUDGET = 300
_SHARE_TO_ESTIMATE = 0.03


class _BudgetSpent(Exception):
    """What is left is needed for the final estimate."""


class ResourceSearch(StagedAgent):
    """Find the least (or greatest) whole resource for which some control meets a limit on a risk.

    An outer search chooses resource levels, and an inner test looks for a control at each. The
    risk must improve steadily with the resource in one direction, and have one dip in the control.
    Source: Vázquez-Abad and Fenn (2016), whose methods are `"bisection"` or `"bayesian"` with
    `"golden"` or `"gradient"`; those stop by themselves. The default needs a budget, makes
    better use of it, and needs no tuning.

    `report().best` has `"resource"` and `"control"`, or is None if no level seems feasible. Its
    risk is estimated on fresh observations at the end. There is no guarantee: the belief is an
    approximation, and the tests look at their data repeatedly.

    Args:
        outer: `"pooled"`, `"bayesian"` or `"bisection"`, or a part from `simsel.agents.resource`.
        inner: `"polynomial"`, `"golden"` or `"gradient"`, or such a part. `"auto"` is the first,
            or the last for a control of several dimensions.
        alpha: The error rate of a test, and of the final interval.
        gradient: The problem's estimator to use; `"auto"` for its first, if any; or None.

    Attributes:
        posterior_: The belief in each level as the answer, and in None.

    >>> import gymnasium as gym
    >>> from simsel.agents import ResourceSearch
    >>> env = gym.make("simsel/ResourceExample-v0", threshold=2.504)
    >>> ResourceSearch().fit(env, 200_000, seed=1).report().best["resource"]
    26
    """

    spaces = ("resource",)
    output_constraints = "required"

    def __init__(
        self,
        outer: Any = "pooled",
        inner: Any = "auto",
        *,
        alpha: float = 0.05,
        gradient: str | None = "auto",
    ) -> None:
        self.outer = outer
        self.inner = inner
        self.alpha = alpha
        self.gradient = gradient

    @property
    def posterior_(self) -> dict[int | None, float]:
        return dict(zip([*self._resources, None], self._belief.tolist(), strict=True))

    def plan(self) -> Plan:
        outer, inner = self._outer(), self._inner(self.space_, self.budget_)
        first, count = int(self.space_["resource"].start), int(self.space_["resource"].n)
        self._resources = range(first, first + count)[
            :: 1 if self.problem_.resource == "least" else -1
        ]
        self._levels: dict[int, Level] = {}
        self._tests: list[dict[str, Any]] = []
        self._final: tuple[float, float] | None = None
        self._reserve = max(10, int(_SHARE_TO_ESTIMATE * (self.budget_ or 0)))
        search, verdict, cut_short = outer.search(count, self.rng_), None, False
        try:
            while True:
                query = search.send(verdict)  # type: ignore[arg-type]
                self._belief = query.belief
                verdict = yield from inner.test(
                    self._level(query.level), query.effort, query.alpha or self.alpha
                )
                test = {"resource": self._resources[query.level], "feasible": verdict.feasible}
                self._tests.append(test | {"observations": self.observations_})
        except StopIteration as end:
            self._belief = end.value
        except _BudgetSpent:
            cut_short = True
        yield from self._estimate_answer(
            int(self.run_.left) if cut_short else max(10, self.observations_ // 30)
        )
        if cut_short:  # It must not seem to stop by rule, so it asks for more than the budget.
            yield Request([self._final_point])
        return None

    def _level(self, index: int) -> Level:
        if index not in self._levels:
            size, name = self.space_["control"].shape[0], self._gradient_name(self.problem_)
            level = Level(
                partial(self._draw, index), np.full(size, 0.5), name is not None, self.rng_
            )
            if self._levels:
                nearest = self._nearest_level(index)
                level.control, level.window = nearest.control, min(1.4 * nearest.window, 0.5)
            self._levels[index] = level
        higher = [tested for tested in self._levels if tested > index]
        self._levels[index].above = self._levels[min(higher)] if higher else None
        return self._levels[index]

    def _nearest_level(self, index: int) -> Level:
        return self._levels[min(self._levels, key=lambda tested: abs(tested - index))]

    def _action(self, index: int, control: np.ndarray) -> dict[str, Any]:
        box = self.space_["control"]
        low, high = box.low.astype(float), box.high.astype(float)
        return {
            "resource": self._resources[index],
            "control": np.minimum(low + control * (high - low), high),
        }

    def _draw(self, index: int, control: np.ndarray, n: int) -> Steps[Draw]:
        if self.budget_ and n > int(self.run_.left) - self._reserve:
            raise _BudgetSpent
        results = yield Request([self._action(index, control)], n)
        (limit,), name = self.problem_.constraints, self._gradient_name(self.problem_)
        excess = -limit.slack(results.outputs[limit.output][0])
        if name is None:
            return Draw(excess, None)
        box = self.space_["control"]
        return Draw(excess, -results.gradients[name][0] * (box.high - box.low))

    def _estimate_answer(self, n: int) -> Steps[None]:
        index = min(self._answer_index(), len(self._resources) - 1)  # With none, the nearest miss.
        point = self._final_point = self._action(index, self._nearest_level(index).control)
        rewards = (
            yield Request([point], min(n, int(self.run_.left)) if self.budget_ else n)
        ).rewards[0]
        self._final = (
            rewards.mean().item(),
            half_width(rewards.var(ddof=1).item(), len(rewards), self.alpha),
        )

    def _answer_index(self) -> int:
        tied = np.flatnonzero(self._belief == self._belief.max())
        return int(tied[len(tied) // 2])

    def conclude(self, answer: Answer) -> None:
        index, (limit,) = self._answer_index(), self.problem_.constraints
        answer.kind = "resource"
        answer.details = {
            "belief_in_this_answer": self._belief.item(index),
            "belief": {"resource": [*self._resources, None], "chance": self._belief},
            "tests": self._tests[:],
            "limit": {"output": limit.output, "side": limit.side, "threshold": limit.threshold},
        }
        answer.row = None
        if index < len(self._resources):
            answer.point = self._action(index, self._nearest_level(index).control)
            answer.row = self.run_.find(answer.point)
        if answer.row is not None:
            answer.estimate = reward, half = self._final or self.run_.estimate(answer.row)
            if limit.slack(self.problem_.output(reward)) < -half:
                answer.warnings.append(
                    "The last observations put this answer outside the limit. Use a larger budget."
                )

    def _outer(self) -> Outer:
        if isinstance(self.outer, Outer):
            return self.outer
        return _OUTERS[checks.one_of("outer", self.outer, _OUTERS)]()

    def _inner(self, space: Any, budget: int | None) -> Inner:
        inner, batch = self.inner, max(20, (budget or 300_000) // _TESTS_IN_A_BUDGET)
        if not isinstance(inner, Inner):
            if (
                checks.one_of("inner", inner, ("auto", *_INNERS)) == "auto"
                and space["control"].shape[0] > 1
            ):
                return TargetTracking(max(4, batch // 4), window=4, max_batches=8)
            inner = _INNERS.get(inner, LocalPolynomial)()
        return inner if inner.batch else dataclasses.replace(inner, batch=batch)

    def _gradient_name(self, problem: Problem) -> str | None:
        return next(iter(problem.gradients), None) if self.gradient == "auto" else self.gradient

    def state_needs(self, needs: Needs) -> None:
        needs.plans_by_budget = True
        space, problem, needs.stops_by_itself = needs.space, needs.problem, self._outer().stops
        checks.one_of("gradient", self.gradient, ("auto", None, *problem.gradients))
        checks.system_count(int(space["resource"].n))
        if not space["control"].is_bounded():
            raise ValueError(f"ResourceSearch needs a bounded control, not {space['control']}.")
        inner = self._inner(space, None)
        if inner.one_dimensional and space["control"].shape[0] > 1:
            raise ValueError(
                f"{type(inner).__name__} takes a control of one dimension. Use inner='gradient'."
            )
        tests = int(space["resource"].n).bit_length() + 1
        least = 2 * tests * self._inner(space, 1).batch
        needs.at_least(least, f"two batches for each of {tests} tests")
