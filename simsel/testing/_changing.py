"""The checks of agents and environments on which the means change, with a context or the time."""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import gymnasium as gym
import numpy as np
from sklearn.base import clone

from simsel.core.simulation.wrappers import declared_means, problem_of
from simsel.envs import ClassificationEnv
from simsel.envs.linear_contexts import LinearContextsEnv
from simsel.testing._tools import Fault, mended_by, require, require_refusal


class WatchedSteps(gym.Env[Any, Any]):
    """A bandit that notes each step, and each look at the truth. It fails after `most` steps."""

    def __init__(self, source: Any, most: int | None = None) -> None:
        self.action_space = source.action_space
        self.observation_space = source.observation_space
        self.problem = source.problem
        self._source = source
        self._most = most
        self.calls = 0
        self.peeks: list[str] = []

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        return self._source.reset(seed=seed)

    def step(self, action: Any) -> Any:
        self.calls += 1
        if self._most is not None and self.calls > self._most:
            raise RuntimeError("it was made to fail here")
        return self._source.step(action)

    @property
    def true_means(self) -> Any:
        self.peeks.append("true_means")
        return self._source.true_means

    def __deepcopy__(self, memo: Any) -> "WatchedSteps":
        return self  # Stepping a copy counts too.

    def __reduce__(self) -> NoReturn:
        raise Fault("It holds the environment")


def predicts_without_learning(agent: Any, env: Any) -> None:
    """predict gives an action for each context, and learns nothing."""
    agent = clone(agent).fit(env, 50, seed=1)
    contexts = np.array([env.step(0)[0] for _ in range(7)])
    before = agent.report()
    with mended_by("predict takes an array with a context in each row."):
        actions = np.asarray(agent.predict(contexts))
    require(
        actions.shape == (7,) and all(map(env.action_space.contains, actions)),
        f"For 7 contexts it gave {actions!r}, which are not 7 actions of {env.action_space}.",
    )
    require(agent.report() == before, "Its report changed. Call neither act nor observe there.")


def refuses_a_bad_context(agent: Any, env: Any) -> None:
    """A context of the wrong shape, or with a NaN, is refused."""
    agent = clone(agent)
    context, _ = env.reset(seed=1)
    agent.reset(env, 50, 1)
    for bad in context * np.nan, np.append(context, 1.0):
        fault = f"act took the context {bad!r}. Leave act to ContextualAgent, and write choose."
        require_refusal(partial(agent.act, bad), "context", fault)


def learns_from_the_context(agent: Any, env: Any) -> None:
    """Where the context gives the best arm away, the learned policy takes that arm."""
    if not isinstance(env, LinearContextsEnv):  # The agent is for arms with features.
        return
    labels = [2, 0, 1]
    for seed in range(5):
        fitted = clone(agent).fit(ClassificationEnv(np.eye(3), labels), 600, seed=seed)
        hits = fitted.predict(np.tile(np.eye(3), (20, 1))) == np.tile(labels, 20)
        require(
            hits.mean() >= 0.8,
            f"At seed {seed} it is right in {hits.mean():.0%} of three contexts. Try every arm, "
            "and learn for the arm that was taken. Higher rewards are better.",
        )


CONTRACT: list[Callable[[Any, Any], None]] = [predicts_without_learning, refuses_a_bad_context]
STANDARD: list[Callable[[Any, Any], None]] = [learns_from_the_context]


def course(env: Any, actions: list[Any], seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The declared means before each of these steps, and each step's output."""
    means, rewards = [], []
    env.reset(seed=seed)
    for action in actions:
        means.append(np.array(declared_means(env)))
        _, reward, terminated, truncated, info = env.step(action)
        require("true_means" not in info, "Agents see info, so keep true_means out of it.")
        rewards.append(float(reward))
        if terminated or truncated:
            env.reset()
    return np.array(means), problem_of(env).output(np.array(rewards))


def require_truth_of_each_step(env: Any, n: int) -> None:
    """The outputs must miss the means declared before each step by nothing but noise."""
    n_arms, first = int(env.action_space.n), int(env.action_space.start)
    rows = np.random.default_rng(0).integers(n_arms, size=2 * n)
    means, outputs = course(env, (first + rows).tolist(), seed=1)
    declared = means[np.arange(len(rows)), rows]
    misses = outputs - declared
    # A miss that is 0 on average may still go with the mean, as when that is a step late.
    for weights in np.ones(len(rows)), declared - declared.mean(), rows - rows.mean():
        terms = misses * weights
        require(
            abs(terms.sum()) <= 5 * np.sqrt((terms**2).sum()) + 1e-6 * abs(outputs * weights).sum(),
            f"In {len(rows):,} steps the outputs differ from the declared means by more than "
            "noise. Let true_means be those of the coming step, in the order of the actions.",
        )
    others, _ = course(env, [first] * len(rows), seed=1)
    require(
        np.array_equal(means, others),
        "Its means depend on the actions, so agents cannot be compared in pairs. Draw the "
        "contexts and the drift from a generator that the rewards do not use.",
    )
