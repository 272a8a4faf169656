"""Reads what `compare` was given into named environments, agents and budgets."""

import copy
import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym
from sklearn.base import clone

from simsel import _checks as checks
from simsel.core.method.agent import Agent, require_agent
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.wrappers import bare_env
from simsel.harness.names import agent_names

AnyEnv = gym.Env[Any, Any]
_PLAIN = {bool, int, float, str, type(None)}


@dataclass(frozen=True)
class NamedEnv:
    """A named environment. `make()` gives one that no earlier run has left its mark on."""

    name: str
    make: Callable[[], AnyEnv]

    def twins(self) -> Iterator[AnyEnv]:
        """Copies of one instance, since a constructor may draw a new problem each time."""
        original = self.make()
        while True:
            yield _twin(original)


@dataclass(frozen=True)
class NamedAgent:
    name: str
    agent: Agent
    budget: int | None

    def fresh_agent(self) -> Agent:
        """A clone. For an agent of plain numbers and text a copy is one, and is far quicker."""
        is_plain = all(type(value) in _PLAIN for value in vars(self.agent).values())
        return copy.copy(self.agent) if is_plain else clone(self.agent)


def read_envs(envs: Any) -> list[NamedEnv]:
    given, items = _names_and_items("envs", envs)
    samples = [_build(item) for item in items]
    names = given or _numbered([_env_name(env) for env in samples])
    return [
        NamedEnv(name, _maker(item, sample))
        for name, item, sample in zip(names, items, samples, strict=True)
    ]


def read_agents(agents: Any, budget: Any) -> list[NamedAgent]:
    given, items = _names_and_items("agents", agents)
    items = [clone(require_agent(item)) for item in items]
    classes = [type(agent).__name__ for agent in items]
    names = given or _numbered(agent_names(items))
    budgets = [budget] * len(items)
    if isinstance(budget, Mapping):
        for key in budget:
            if key not in names + classes:
                raise ValueError(f"budget names {key!r}, but the agents are {', '.join(names)}.")
        budgets = [budget.get(n, budget.get(c)) for n, c in zip(names, classes, strict=True)]
    budgets = [None if each is None else checks.whole("budget", each) for each in budgets]
    return list(map(NamedAgent, names, items, budgets))


def _names_and_items(argument: str, value: Any) -> tuple[list[str], list[Any]]:
    names = []
    if isinstance(value, Mapping):
        names, items = _numbered(list(map(str, value))), list(value.values())
    else:
        items = (
            list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        )
    if not items:
        raise ValueError(f"{argument} is empty. Give at least one.")
    return names, items


def _numbered(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if names.count(name) == 1 else f"{name} #{seen[name]}")
    return unique


def _build(item: Any) -> AnyEnv:
    env = gym.make(item) if isinstance(item, str) else item() if _is_factory(item) else item
    if not isinstance(env, gym.Env):
        raise TypeError(
            f"{item!r} is not an environment. Give an id, a gymnasium.Env, or a function of no "
            "arguments that returns one. For simulate(x, rng), use simsel.envs.FunctionEnv."
        )
    return env


def _is_factory(item: Any) -> bool:
    try:
        inspect.signature(item).bind()
    except TypeError:
        return False
    return True


def _env_name(env: AnyEnv) -> str:
    spec = env.unwrapped.spec
    return spec.id if spec and spec.id in gym.registry else type(env.unwrapped).__name__


def _maker(item: Any, sample: AnyEnv) -> Callable[[], AnyEnv]:
    if item is sample or isinstance(sample.unwrapped, SimulationEnv):
        return partial(_twin, sample)
    # A worker may not know an id, but can follow its recipe.
    return partial(gym.make, sample.spec or item) if isinstance(item, str) else item


def _twin(env: AnyEnv) -> AnyEnv:
    """A copy if one is needed and possible. Otherwise a seeded reset has to restore the state."""
    if bare_env(env) is not None or isinstance(env.unwrapped, gym.utils.EzPickle):
        return env  # EzPickle copies by constructing anew.
    try:
        return copy.deepcopy(env)
    except Exception:  # It holds a lock, a socket or the like.
        return env
