"""What may be read from, or skipped in, an environment that may be wrapped."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import wrappers

from simsel import _checks as checks
from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import index_of
from simsel.core.simulation.env import SimulationEnv, simulation_of


class ChooseReplication(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Makes an action a pair: the system, and the replication whose random numbers it gets.

    Finite differences and sample average approximation need that. `fit` adds this wrapper by
    itself; in a step loop, put it on last.

    >>> import gymnasium as gym
    >>> from simsel.envs import ChooseReplication, FunctionEnv
    >>> env = ChooseReplication(FunctionEnv(lambda x, rng: rng.random(), gym.spaces.Box(0, 1)))
    >>> _ = env.reset(seed=1)
    >>> env.step(([0.2], 7))[1] == env.step(([0.9], 7))[1]
    True
    """

    def __init__(self, env: gym.Env) -> None:
        if not isinstance(env.unwrapped, SimulationEnv):
            raise TypeError(f"{env} is not a simsel.SimulationEnv, so it has no replications.")
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.action_space = gym.spaces.Tuple((env.action_space, gym.spaces.Discrete(2**53)))

    def step(self, action: object) -> tuple:
        if not (isinstance(action, tuple) and len(action) == 2):
            raise ValueError(f"action={action!r} must be a pair: (system, replication).")
        simulation = simulation_of(self)
        simulation.chosen_replication = index_of(action[1], 2**53)
        try:
            return self.env.step(action[0])
        finally:
            simulation.chosen_replication = None


def plain_space(env: gym.Env) -> gym.Space:
    """The space of systems, without the replication that `ChooseReplication` adds."""
    space: Any = env.action_space
    return space[0] if any(isinstance(each, ChooseReplication) for each in layers(env)) else space


# These neither change nor count steps. The first two are those that gym.make adds.
_SKIPPABLE = (wrappers.OrderEnforcing, wrappers.PassiveEnvChecker, ChooseReplication)
# These may watch or end a run, but leave its actions and rewards alone.
_TRUTHFUL = (
    *_SKIPPABLE,
    wrappers.TimeLimit,
    wrappers.RecordEpisodeStatistics,
    wrappers.TransformObservation,
    wrappers.FlattenObservation,
    wrappers.TimeAwareObservation,
)


def layers(env: gym.Env) -> Iterator[gym.Wrapper]:
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env


def _steps_as_usual(env: gym.Env) -> bool:
    return getattr(env.step, "__func__", None) is SimulationEnv.step


def bare_env(env: gym.Env) -> SimulationEnv | None:
    """The `SimulationEnv` inside, if drawing from it directly gives just what `step` would."""
    inner = env.unwrapped
    skippable = all(type(layer) in _SKIPPABLE for layer in layers(env))
    return (
        inner if skippable and isinstance(inner, SimulationEnv) and _steps_as_usual(inner) else None
    )


def keeps_truth(env: gym.Env) -> bool:
    """Whether the truth that `env.unwrapped` declares still describes the rewards of `env`."""
    return all(type(layer) in _TRUTHFUL for layer in layers(env))


def truth_holder(env: gym.Env) -> Any:
    """The outermost layer that declares `true_means`, unless one around it may falsify them."""
    for layer in layers(env):
        if getattr(layer, "true_means", None) is not None:
            return layer
        if type(layer) not in _TRUTHFUL:
            return None
    return env.unwrapped if getattr(env.unwrapped, "true_means", None) is not None else None


def declared_means(env: gym.Env) -> np.ndarray | None:
    """What the environment, or a wrapper, says of the coming step."""
    holder = truth_holder(env)
    if holder is None:
        return None
    means = holder.true_means
    means = checks.array("true_means", means)
    if len(means) != plain_space(env).n:  # type: ignore[attr-defined]
        raise ValueError(
            f"true_means has {len(means)} values, but the actions are {env.action_space}."
        )
    return means


def problem_of(env: gym.Env) -> Problem:
    """The problem as seen from outside. A third party's is to maximise reward."""
    problem = getattr(env.unwrapped, "problem", None)
    if not isinstance(problem, Problem):
        return Problem()
    if keeps_truth(env):
        return problem
    # An unknown wrapper may change rewards, but would leave their gradients and model as they were.
    problem = dataclasses.replace(problem, gradients=(), sample_model=None)
    remapped = any(isinstance(layer, gym.ActionWrapper) for layer in layers(env))
    if not remapped and plain_space(env) == env.unwrapped.action_space:
        return problem
    if problem.linear_constraints is not None:
        raise ValueError("A wrapper changes the actions, so the linear constraints cannot be kept.")
    return dataclasses.replace(problem, labels=None, coordinates=None, start=None)
