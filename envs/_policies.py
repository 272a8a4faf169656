"""Turns a policy into a function of the observation, for one repeatable episode."""

import inspect
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from simsel.envs.models import globally_seeded


def actor(policy: Any, env: gym.Env[Any, Any], deterministic: bool) -> Callable[[Any], Any]:
    """What to call for each action of a new episode."""
    if isinstance(policy, type) or not (callable(policy) or hasattr(policy, "predict")):
        raise TypeError(
            f"{policy!r:.80} is not a policy. Give a function of the observation, or a loaded "
            "model with a predict method."
        )
    if not hasattr(policy, "predict"):
        return policy
    takes = inspect.signature(policy.predict).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in takes.values())
    state = None
    is_first = True

    def act(observation: Any) -> Any:
        nonlocal state, is_first
        offered = {"state": state, "episode_start": np.array([is_first])}
        if "action_masks" in takes and env.has_wrapper_attr("action_masks"):
            offered["action_masks"] = env.get_wrapper_attr("action_masks")()
        keywords: dict[str, Any] = {
            name: value
            for name, value in {**offered, "deterministic": deterministic}.items()
            if name in takes or takes_any
        }
        action = policy.predict(observation, **keywords)
        is_first = False
        is_pair = isinstance(action, tuple) and len(action) == 2
        if is_pair and ("state" in takes or not env.action_space.contains(action)):
            action, state = action
        return action

    return act


def expects_normalised(policy: Any, given: gym.Space[Any]) -> bool:
    """Whether a model shows signs of having been trained on normalised observations.

    A function gives no sign, and may do the normalising itself.
    """
    if not hasattr(policy, "predict"):
        return False
    # Stable-Baselines3 keeps its VecNormalize until the model is saved.
    normaliser = getattr(policy, "_vec_normalize_env", None)
    if hasattr(policy, "get_vec_normalize_env"):
        normaliser = policy.get_vec_normalize_env()
    if normaliser is not None:
        return bool(getattr(normaliser, "norm_obs", True))
    # Gymnasium's NormalizeObservation takes away the bounds of the space.
    trained_on = getattr(policy, "observation_space", None)
    if _has_bounds(given) and isinstance(trained_on, gym.spaces.Box):
        is_alike = trained_on.shape == given.shape
        if is_alike and not _has_bounds(trained_on):
            return True
    return _last_observation_was_normalised(policy, given)


def _has_bounds(space: gym.Space[Any]) -> bool:
    if not isinstance(space, gym.spaces.Box):
        return False
    return bool(space.bounded_below.any() or space.bounded_above.any())


def _last_observation_was_normalised(model: Any, given: gym.Space[Any]) -> bool:
    """A saved model of Stable-Baselines3 has the last observation of its training, in two forms."""
    seen: Any = getattr(model, "_last_obs", None)
    original = getattr(model, "_last_original_obs", None)
    if original is None or np.array_equal(seen, original):
        return False
    if not hasattr(model, "replay_buffer"):
        return True  # An on-policy method notes an original only under VecNormalize.
    # An off-policy method always notes one. The only sign is a value that the task cannot give.
    if not isinstance(given, gym.spaces.Box) or np.shape(seen)[1:] != given.shape:
        return False
    is_possible = np.all((given.low <= seen) & (seen <= given.high))
    was_possible = np.all((given.low <= original) & (original <= given.high))
    return bool(was_possible and not is_possible)


@contextmanager
def seeded(seed: int, *holders: object) -> Iterator[None]:
    """Seed the global generators for a while, and for good those that `holders` refer to.

    A worker gets a fresh copy of a policy with each episode, so a generator that was left alone
    would give every episode the same numbers.
    """
    torch = sys.modules.get("torch")
    with globally_seeded(seed, seed):
        tensors = torch and torch.get_rng_state()
        try:
            if torch:
                torch.default_generator.manual_seed(seed)
            parts = (part for holder in holders for part in _parts(holder))
            for number, part in enumerate(filter(_is_random, parts), start=1):
                if isinstance(part, np.random.Generator):
                    part.bit_generator.state = type(part.bit_generator)(seed + number).state
                else:
                    part.seed(seed + number)
            yield
        finally:
            if torch:
                torch.set_rng_state(tensors)


def _is_random(part: object) -> bool:
    return isinstance(part, gym.Space | np.random.Generator | np.random.RandomState | random.Random)


def _parts(holder: object, depth: int = 3) -> Iterator[Any]:
    """It, and what it refers to within a few steps."""
    yield holder
    if isinstance(holder, gym.Env):
        yield holder.action_space
    elif depth and not (_is_random(holder) or inspect.ismodule(holder) or inspect.isclass(holder)):
        for part in _referents(holder):
            yield from _parts(part, depth - 1)


def _referents(holder: object) -> list[object]:
    if isinstance(holder, partial):
        return [holder.func, *holder.args, *holder.keywords.values()]
    if inspect.ismethod(holder):
        return [holder.__self__, holder.__func__]
    if inspect.isfunction(holder):
        names = inspect.getclosurevars(holder)
        defaults = *(holder.__defaults__ or ()), *(holder.__kwdefaults__ or {}).values()
        # The order of the globals differs between processes.
        return [
            *names.nonlocals.values(),
            *map(names.globals.get, sorted(names.globals)),
            *defaults,
        ]
    methods = (getattr(type(holder), name, None) for name in ("predict", "__call__"))
    return [*getattr(holder, "__dict__", {}).values(), *filter(inspect.isfunction, methods)]
