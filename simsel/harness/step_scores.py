"""The scores that are summed step by step, and so need no one best system."""

from contextlib import suppress
from typing import Any

import numpy as np

from simsel.core.method.contextual import ContextualAgent
from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import index_of
from simsel.harness.entries import AnyEnv
from simsel.harness.scoring import COLUMN, Scores

_FRESH_CONTEXTS = 1000  # Their error is then small beside the spread from run to run.


class RunningTotal:
    """The sum of a figure over a run's steps, which come in parts so that memory stays flat."""

    def __init__(self) -> None:
        self._before = 0  # The steps before the latest part.
        self._values = np.empty(0)
        self._totals = np.zeros(1)  # Before each step of that part, and after the last.

    def add(self, values: Any) -> None:
        self._before += len(self._values)
        self._values = np.asarray(values, dtype=float)
        self._totals = np.concatenate([self._totals[-1:], self._values]).cumsum()

    def up_to(self, checkpoints: np.ndarray) -> np.ndarray:
        """For checkpoints in the latest part, or beyond the end of a run that has stopped."""
        return self._totals.take(checkpoints - self._before, mode="clip")

    def at(self, checkpoints: np.ndarray) -> np.ndarray:
        """The figure of that very step, or NaN if the run did not reach it."""
        padded = np.concatenate([[np.nan], self._values, [np.nan]])
        return padded.take(checkpoints - self._before, mode="clip")


def step_scores(
    checkpoints: np.ndarray, spent: int, rewards: RunningTotal, gaps: RunningTotal | None
) -> np.ndarray:
    """A row of `Scores` for each checkpoint, with NaN for all that speaks of a pick.

    Args:
        gaps: By how much each step's arm fell short of that step's best, if that is known.
    """
    scores = np.full((len(checkpoints), len(Scores._fields)), np.nan)
    scores[:, COLUMN["observations"]] = np.minimum(checkpoints, spent)
    scores[:, COLUMN["total_reward"]] = rewards.up_to(checkpoints)
    scores[:, COLUMN["reward"]] = rewards.at(checkpoints)
    if gaps is not None:
        scores[:, COLUMN["regret"]] = gaps.up_to(checkpoints)
        latest = gaps.at(checkpoints)
        scores[:, COLUMN["optimal_action"]] = np.where(np.isnan(latest), np.nan, latest == 0)
    return scores


def policy_shortfall(
    agent: ContextualAgent, env: AnyEnv, observation: Any, holder: Any, problem: Problem
) -> float:
    """By how much the learned policy's mean falls short of the best, on the contexts to come.

    Args:
        env, observation: As the run left them.
        holder: What has the `true_means` of the coming step.
    """
    contexts, means = [], []
    first_action = agent.actions_[0]
    # An environment that has run out of data gives fewer.
    with suppress(LookupError, StopIteration):
        for _ in range(_FRESH_CONTEXTS):
            means.append(np.array(holder.true_means, dtype=float))
            contexts.append(observation.copy() if hasattr(observation, "copy") else observation)
            observation, _, terminated, _, _ = env.step(first_action)
            if terminated:
                observation, _ = env.reset()
    if not contexts:
        return np.nan
    rewards = problem.reward(np.array(means))
    actions = agent.predict(np.array(contexts) if isinstance(observation, np.ndarray) else contexts)
    rows = [index_of(action, agent.n_systems_, first_action) for action in actions]
    return float(np.mean(rewards.max(axis=1) - rewards[np.arange(len(rewards)), rows]))
