"""A Gymnasium environment as a simulator of policies."""

import copy
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from numbers import Real
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import EzPickle

from simsel import _checks as checks
from simsel.core.simulation.fingerprint import fingerprint
from simsel.core.simulation.streams import integer_seed
from simsel.envs._policies import actor, expects_normalised, seeded
from simsel.io.journal import digest

Env = gym.Env[Any, Any]
_ENDLESS = 200_000  # In steps. An Atari game ends by 108,000.


def episodes(
    env: str | Env | Callable[[], Env], *, deterministic: bool = True, max_steps: int | None = None
) -> Callable[[Any, np.random.Generator], dict[str, float]]:
    """A `simulate(policy, rng)` that plays one episode, and gives its `"return"` and `"length"`.

    A policy is a function of the observation, or an object with `predict`, as in Stable-Baselines3.
    Each episode has a new environment, seeded from `rng`, so with `crn=True` all policies face the
    same seeds. The generators that a policy may use are seeded too: Python's, NumPy's and PyTorch's
    global ones, and the spaces and generators that it refers to.

    `select` maximises the return unless it is told otherwise. There is a warning if the
    environment normalises its rewards, or gives raw observations to a model that was trained on
    normalised ones.

    Args:
        env: An id, an instance to copy, or a function that makes one.
        deterministic: What a `predict` that has this parameter is told.
        max_steps: Cuts longer episodes short. Without it or a time limit of the environment's, an
            episode that reaches 200,000 steps is an error.

    >>> import simsel
    >>> policies = {"angle": lambda seen: int(seen[2] > 0), "spin": lambda seen: int(seen[3] > 0)}
    >>> play = simsel.episodes("CartPole-v1")
    >>> simsel.select(play, policies, budget=40, seed=1).system
    'spin'
    """
    deterministic = checks.flag("deterministic", deterministic)
    max_steps = None if max_steps is None else checks.whole("max_steps", max_steps)
    return Episodes(_play, _Maker(env), deterministic, max_steps)


class Episodes(partial[dict[str, float]]):
    """What `episodes` returns. Its first argument is the maker of environments."""

    objective = "return"
    higher_is_better = True

    def check_systems(self, policies: Sequence[object]) -> None:
        """Warn here, before any episode, since a worker's warnings may never be seen."""
        for policy in policies:
            self.args[0].check_policy(policy)


class _Maker:
    """Makes an environment for each episode, so that none depends on those before it.

    Its text is what a journal knows the environment by.
    """

    def __init__(self, env: Any) -> None:
        self.make: Callable[[], Env] = env
        if isinstance(env, str):
            with closing(gym.make(env, disable_env_checker=True)) as made:
                # Unlike the id, the spec needs no registration in a worker.
                self.make = partial(gym.make, made.spec or env, disable_env_checker=True)
        elif isinstance(env, gym.Env):
            self.make = partial(copy.deepcopy, _snapshot(env))
        elif not callable(env):
            raise TypeError(
                f"env={env!r:.80} must be an id, a single Gymnasium environment (not a vector of "
                "them), or a function that makes one."
            )
        sample = self.make()
        if not isinstance(sample, gym.Env):
            raise TypeError(f"env() gave {sample!r:.80}, not a single Gymnasium environment.")
        layers = [sample]
        while isinstance(layers[-1], gym.Wrapper):
            layers.append(layers[-1].env)
        self.has_time_limit = any(isinstance(layer, gym.wrappers.TimeLimit) for layer in layers)
        self._text = digest([_description(layer) for layer in layers])
        self._observation_space = sample.observation_space
        self._may_give_raw = not any(_is_normaliser(layer, "obs") for layer in layers)
        sample.close()
        if any(_is_normaliser(layer, "reward") for layer in layers):
            warnings.warn(
                "The environment normalises its rewards, so the return is not the task's own, and "
                "may rank the policies wrongly. Leave that wrapper out.",
                stacklevel=3,
            )

    def check_policy(self, policy: object) -> None:
        """Warn, once, of a policy that is given other observations than it was trained on."""
        if self._may_give_raw and expects_normalised(policy, self._observation_space):
            self._may_give_raw = False
            warnings.warn(
                f"A policy ({type(policy).__name__}) seems to have been trained on normalised "
                "observations, but the environment gives raw ones, so it may play far worse than "
                "it can. Give a function that normalises them with the statistics of its training: "
                "lambda seen: model.predict(stats.normalize_obs(seen), deterministic=True)[0].",
                stacklevel=2,
            )

    def __str__(self) -> str:
        return self._text


def _is_normaliser(layer: Env, what: str) -> bool:
    """Other libraries have wrappers of their own, which are named as Gymnasium's are."""
    for kind in type(layer).__mro__:
        name = kind.__name__.lower()
        if "normali" in name and what in name:
            return True
    return False


def _snapshot(env: Env) -> Env:
    if isinstance(env.unwrapped, EzPickle):
        warnings.warn(
            f"Copies of {env.unwrapped} are rebuilt from its constructor's arguments, and lose any "
            "later change. Give episodes its id, or a function that makes it.",
            stacklevel=4,
        )
    try:
        return copy.deepcopy(env)
    except Exception as error:
        raise TypeError(
            f"env={env} cannot be copied ({error}). Give episodes a function that makes it."
        ) from None


def _description(layer: Env) -> object:
    """The code and the plain settings of an environment or a wrapper."""
    settings = {
        name: fingerprint(value) if callable(value) else value
        for name, value in vars(layer).items()
        if callable(value) or isinstance(value, Real | str | list | tuple | dict | np.ndarray)
    }
    return type(layer).__name__, fingerprint(layer.step), settings


def _play(
    maker: _Maker, deterministic: bool, max_steps: int | None, policy: Any, rng: np.random.Generator
) -> dict[str, float]:
    maker.check_policy(policy)
    env_seed = integer_seed(rng)
    policy_seed = integer_seed(rng)
    with seeded(policy_seed, policy), closing(maker.make()) as env:
        act = actor(policy, env, deterministic)
        total = 0.0
        length = 0
        is_discrete = isinstance(env.action_space, gym.spaces.Discrete)
        env.action_space.seed(policy_seed)
        observation, _ = env.reset(seed=env_seed)
        while True:
            action = act(observation)
            if is_discrete:
                action = _whole_action(action, env.action_space)
            observation, reward, terminated, truncated, _ = env.step(action)
            total += np.asarray(reward, dtype=float).item()
            length += 1
            if terminated or truncated or length == max_steps:
                return {"return": total, "length": length}
            if length == _ENDLESS and not (max_steps or maker.has_time_limit):
                raise RuntimeError(
                    f"The episode has not ended after {length:,} steps. Say where to cut it, with "
                    "episodes(env, max_steps=...)."
                )


def _whole_action(action: Any, space: Any) -> int:
    """A model gives an array, which some environments cannot take, and few check the range."""
    value = action.item() if hasattr(action, "item") and np.prod(action.shape) == 1 else action
    if not (isinstance(value, Real) and value in range(space.start, space.start + space.n)):
        raise ValueError(f"The policy gave {action!r:.80}, which is not an action of {space}.")
    return int(value)  # type: ignore[call-overload]
