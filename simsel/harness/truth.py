"""The true means that runs are scored against, declared or estimated."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from simsel.core.method.agent import Agent
from simsel.core.method.bases import StagedAgent
from simsel.core.method.request import Plan
from simsel.core.method.runner import Runner
from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import space_kind
from simsel.core.report.report import Report
from simsel.core.report.table import SystemTable
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.errors import SimulationError
from simsel.core.simulation.wrappers import (
    bare_env,
    declared_means,
    keeps_truth,
    problem_of,
    truth_holder,
)
from simsel.harness.entries import AnyEnv
from simsel.stats.intervals import half_width
from simsel.stats.moments import Moments
from simsel.stats.subsets import independent_subset

ULPS = 16


@dataclass(frozen=True, eq=False)
class Truth:
    """Means in the user's units, in the order of the actions.

    Attributes:
        counts, errors: An estimate's sample sizes, and half the widths of 95% intervals that hold
            for all systems at once.
        ends_episodes: Whether the environment terminated while the estimate was made.
    """

    means: np.ndarray
    problem: Problem
    counts: np.ndarray | None = None
    errors: np.ndarray | None = None
    ends_episodes: bool = False
    assumed_gaps: np.ndarray | None = None

    @property
    def estimated(self) -> bool:
        return self.counts is not None

    @cached_property
    def gaps(self) -> np.ndarray:
        rewards = self.problem.reward(self.means)
        gaps = rewards.max() - rewards if self.assumed_gaps is None else self.assumed_gaps
        return np.where(gaps > self.rounding, gaps, 0.0)

    @cached_property
    def with_extremes(self) -> list[Self]:
        """This truth and, for an estimate, the kindest and the harshest that its errors allow.

        Each takes every system at its own extreme, so the true scores lie between theirs.
        """
        if self.errors is None:
            return [self]
        rewards = self.problem.reward(self.means)
        lowest, highest = rewards - self.errors, rewards + self.errors
        return [self] + [
            replace(self, means=self.problem.output(own), assumed_gaps=_best_other(others) - own)
            for own, others in ((highest, lowest), (lowest, highest))
        ]

    def to_dict(self) -> dict[str, Any]:
        """As a journal holds it."""
        sign = self.problem.reward(1.0)
        return {"means": self.means, "sign": sign, "counts": self.counts, "errors": self.errors}

    def is_good(self, gaps: Any, delta: float) -> Any:
        """Tied for best, or short of it by strictly less than `delta`, allowing for rounding."""
        return gaps < self.good_below(delta)

    def good_below(self, delta: float) -> float:
        return max(delta * (1 - 1e-9) - self.rounding, math.ulp(0))

    @cached_property
    def rounding(self) -> float:
        return rounding_of(self.means[self.problem.reward(self.means).argmax()])


def _best_other(values: np.ndarray) -> np.ndarray:
    best, top = np.full(len(values), values.max()), values.argmax()
    best[top] = np.delete(values, top).max(initial=-np.inf)
    return best


def table_of(report: Report) -> SystemTable:
    """The arrays behind `to_frame`, which is too slow to call at every checkpoint."""
    return cast(SystemTable, report._table)  # noqa: SLF001


def rounding_of(mean: Any) -> Any:
    """Means that are equal on paper may differ by this much as floats."""
    return ULPS * (math.ulp(mean) if isinstance(mean, float) else np.spacing(abs(mean)))


def is_plain_list(env: AnyEnv) -> bool:
    """Whether one array of means tells the whole truth."""
    return space_kind(env.action_space) == "finite" and not problem_of(env).constraints


def declared_truth(env: AnyEnv) -> Truth | None:
    means = declared_means(env)
    return None if means is None else Truth(means.copy(), problem_of(env))


def declares(env: AnyEnv, means: np.ndarray) -> bool:
    """Whether these are still the true means of an environment that declared them."""
    now = getattr(truth_holder(env), "true_means", None)
    if isinstance(now, np.ndarray) and now.tobytes() == means.tobytes():
        return True
    return np.array_equal(declared_means(env), means)  # type: ignore[arg-type]


def fixed_mean_rewards(env: AnyEnv) -> list[float] | None:
    """The declared mean rewards, if they do not depend on the seed."""
    if not (is_plain_list(env) and problem_of(env).stationary):
        return None
    truths = []
    for seed in range(1 if same_for_every_seed(env) else 8):
        env.reset(seed=seed)
        if (truth := declared_truth(env)) is None:
            return None
        truths.append(truth.problem.reward(truth.means))
    return truths[0].tolist() if np.all(truths == truths[0]) else None


def same_for_every_seed(env: AnyEnv) -> bool:
    """Whether one estimate can serve all runs. Another's `reset` may draw a new instance."""
    return keeps_truth(env) and all(
        getattr(type(env.unwrapped), hook, None) is getattr(SimulationEnv, hook)
        for hook in ("reset", "_draw_instance")
    )


def estimated_truth(env: AnyEnv, seed: int, effort: int, seen: list[np.ndarray]) -> Truth:
    """Estimate the means of the instance of `seed`, from data that runs with counts `seen` lack."""
    used = np.zeros(env.action_space.n, dtype=np.int64)  # type: ignore[attr-defined]
    if not isinstance(env.unwrapped, SimulationEnv):
        # The seed that gives the instance gives the same noise too, so skip what the runs saw.
        used = np.max([used, *seen], axis=0)
    survey = (_Survey if bare_env(env) else _WatchfulSurvey)(effort, used)
    run_on_scoring_streams(survey, env, seed)
    kept, problem = survey.kept_, survey.problem_
    errors = half_width(kept.variances, kept.counts, 0.05 / len(used))
    return Truth(problem.output(kept.means), problem, kept.counts, errors, survey.ends_episodes_)


def run_on_scoring_streams(agent: Agent, env: AnyEnv, seed: int) -> None:
    try:
        Runner(agent, env, None, seed, scoring=True).advance()
    except SimulationError as error:
        cause = f"{error.args[0]} (while estimating the true means, on streams of their own)"
        raise SimulationError(cause, error.system, error.replication, seed) from error.__cause__


class _Survey(StagedAgent):
    """Spreads `effort` over all systems, then doubles each contender's sample to that size."""

    ends_episodes_ = False

    def __init__(self, effort: int, skipped: np.ndarray) -> None:
        self.effort = effort
        self.skipped = skipped

    def plan(self) -> Plan:
        rows = np.arange(self.n_systems_)
        yield self.run_.request(rows, self.skipped)
        kept = self.kept_ = Moments(self.n_systems_)
        count = total = max(100, self.effort // self.n_systems_)
        while True:
            for row, rewards in zip(
                rows, (yield self.run_.request(rows, count)).rewards, strict=True
            ):
                kept.add_many(int(row), rewards)
            if total >= self.effort:
                return None
            close = independent_subset(kept.means, kept.variances, kept.counts, alpha=0.001)
            rows, count, total = np.flatnonzero(close), total, 2 * total


class _WatchfulSurvey(_Survey):
    """It sees every step, so it cannot draw in blocks."""

    def observe(
        self,
        action: object,
        observation: object,
        reward: object,
        terminated: bool = False,
        *rest: Any,
        **named: Any,
    ) -> None:
        self.ends_episodes_ |= bool(terminated)
        super().observe(action, observation, reward, terminated, *rest, **named)
