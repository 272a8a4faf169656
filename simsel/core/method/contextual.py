"""The base of methods that see a context before each action."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from simsel.core.method.bases import MethodWithHooks
from simsel.core.method.needs import Needs
from simsel.core.method.run import Run
from simsel.core.method.run_view import RunView

_FLOAT = np.dtype(float)


class ContextualAgent(MethodWithHooks):
    """A method for contextual bandits: write `choose` and `learn`.

    The context is the environment's observation. If its space is a `Box`, that is an array of
    floats: `(d,)`, or `(arms, d)` when the arms have features. `context_space_` has that space. Set
    up what is learned in `reset`, after calling `super().reset(env, budget, seed)`. The hooks are
    those of `StagedAgent`. Where the best arm depends on the context, the report names none, and
    `predict` gives the learned policy.

    >>> import numpy as np
    >>> import simsel
    >>> class Centroids(simsel.ContextualAgent):
    ...     def reset(self, env, budget=None, seed=None):
    ...         super().reset(env, budget, seed)
    ...         self.sums_ = np.zeros((self.n_systems_, *self.context_space_.shape))
    ...     def choose(self, context):
    ...         return int((self.sums_ @ context).argmax())
    ...     def learn(self, context, action, reward):
    ...         self.sums_[action] += (2 * reward - 1) * context
    >>> env = simsel.envs.ClassificationEnv(np.eye(2), ["left", "right"])
    >>> Centroids().fit(env, budget=20, seed=1).predict(np.eye(2)).tolist()
    [0, 1]
    """

    @abstractmethod
    def choose(self, context: Any) -> Any:
        """The action to take in this context. It may explore, with `rng_`."""

    @abstractmethod
    def learn(self, context: Any, action: Any, reward: float) -> None:
        """Take in the reward of the action that was taken in this context. Higher is better."""

    def predict(self, contexts: Iterable[Any]) -> np.ndarray:
        """The learned policy's action for each context. Override it if `choose` explores."""
        return np.array([self.choose(self._checked(context)) for context in contexts], dtype=int)

    def reset(self, env: gym.Env, budget: int | None = None, seed: int | None = None) -> None:
        super().reset(env, budget, seed)
        self.context_space_: Any = env.observation_space
        is_box = isinstance(env.observation_space, gym.spaces.Box)
        self.__simsel_shape__ = env.observation_space.shape if is_box else None
        self.__simsel_context__: list[Any] = []  # That of the action which awaits its reward.

    def act(self, observation: object = None) -> Any:
        context = self._checked(observation)
        self.__simsel_context__ = [context]
        return self.choose(context)

    def observe(
        self,
        action: object,
        observation: object,
        reward: Any,
        terminated: bool = False,
        truncated: bool = False,
        info: Mapping[str, object] | None = None,
    ) -> None:
        if not self.__simsel_context__:
            raise RuntimeError("observe needs the context of its action. Call act(context) first.")
        super().observe(action, observation, reward, terminated, truncated, info)
        context = self.__simsel_context__.pop()
        if not (info and "failure" in info and self.problem_.on_error == "skip"):
            self.learn(context, action, float(reward))

    def state_needs(self, needs: Needs) -> None:
        needs.at_least(1, "one observation")

    def _checked(self, context: Any) -> Any:
        shape = self.__simsel_shape__
        if shape is None:
            if isinstance(self.context_space_, gym.spaces.Discrete) and self.context_space_.n == 1:
                return self.context_space_.start  # There is no context, so none need be given.
            if not self.context_space_.contains(context):
                raise ValueError(f"The context {context!r:.80} is not in {self.context_space_}.")
            return context
        try:
            # A copy, since an environment may write the next context into the same array.
            values = np.array(context, dtype=_FLOAT, order="C")
        except (TypeError, ValueError):
            raise ValueError(f"The context {context!r:.80} is not an array of numbers.") from None
        if values.shape != shape:
            raise ValueError(
                f"The context has the shape {values.shape}, but the observation space has {shape}."
            )
        flat = values.ravel()
        if not math.isfinite(flat.dot(flat)):  # The quickest test that any NaN fails.
            raise ValueError(
                f"The context holds {flat[np.nan_to_num(abs(flat), nan=np.inf).argmax()]}, after "
                f"{self.observations_:,} steps. All values must be finite: fill in what is missing."
            )
        return values

    def __simsel_begin__(self, run: Run) -> None:
        self.run_ = RunView(run)
        run.learns_policy = True
