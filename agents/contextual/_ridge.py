"""Ridge regressions that take one observation at a time, and the base of agents that use them."""

import math
from collections.abc import Iterable
from typing import Any

import gymnasium as gym
import numpy as np

from simsel import _checks as checks
from simsel._jit import summing
from simsel.core.method.contextual import ContextualAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer

_TIE = -1


class LinearAgent(ContextualAgent):
    """Fits reward = weights · features, with a model for each arm, or one if arms have features.

    With A = ridge I + the sum of x x' over a model's observations, the standard error at x is
    sqrt(x' A⁻¹ x). A⁻¹ is kept as R'R, which rounding cannot make negative (Potter's update).

    Attributes:
        weights_: Shape (models, d).
        roots_: Shape (models, d, d): each model's R.
    """

    def __init__(self, exploration: float = 1.0, ridge: float = 1.0) -> None:
        self.exploration = exploration
        self.ridge = ridge

    def state_needs(self, needs: Needs) -> None:
        super().state_needs(needs)
        checks.number("exploration", self.exploration, 0)
        checks.positive("ridge", self.ridge)

    def reset(self, env: gym.Env, budget: int | None = None, seed: int | None = None) -> None:
        checks.environment(env)
        shape = self._shape_of_features(env)
        super().reset(env, budget, seed)
        self.has_arm_features_ = len(shape) == 2
        n_models = 1 if self.has_arm_features_ else self.n_systems_
        self.weights_ = np.zeros((n_models, shape[-1]))
        self.roots_ = np.tile(np.eye(shape[-1]) / math.sqrt(self.ridge), (n_models, 1, 1))
        self._multipliers = np.full(self.n_systems_, float(self.exploration))
        self._scores = np.zeros(self.n_systems_)
        self._scratch = np.zeros((2, shape[-1]))
        self._actions = self.actions_
        self._latest: Any = None

    def learn(self, context: Any, action: Any, reward: float) -> None:
        self._latest = context
        arm = action - self._actions.start
        _update(self.roots_, self.weights_, self._features(context), arm, reward, self._scratch)

    def predict(self, contexts: Iterable[Any]) -> np.ndarray:
        """The arm with the highest estimate in each context, without exploring."""
        rows = [self._estimates(self._checked(context)).argmax() for context in contexts]
        return np.array(rows, dtype=int) + self.actions_.start

    def conclude(self, answer: Answer) -> None:
        """Arms with features say something of each other, which their own means do not show."""
        if self.has_arm_features_ and self._latest is not None:
            estimates = np.where(self.counts_ > 0, self._estimates(self._latest), -np.inf)
            answer.row = int(estimates.argmax())

    def _best_action(self, context: Any, weights: np.ndarray, multipliers: np.ndarray) -> int:
        """That with the highest estimate under these weights, plus its multiple of its error."""
        arm = _best_arm(self.roots_, weights, self._features(context), multipliers, self._scores)
        if arm == _TIE:
            arm = self.rng_.choice(np.flatnonzero(self._scores == self._scores.max()))
        return self._actions[arm]

    def _estimates(self, context: Any) -> np.ndarray:
        return (self.weights_ * self._features(context)).sum(axis=1)

    def _features(self, context: Any) -> np.ndarray:
        """A row for each arm, or one row for all. A context that is a category gets a 1 there."""
        if isinstance(context, np.ndarray) and context.ndim:
            return context if self.has_arm_features_ else context[None]
        return np.eye(1, self.weights_.shape[1], int(context - self.context_space_.start))

    def _shape_of_features(self, env: Any) -> tuple[int, ...]:
        space = env.observation_space
        if isinstance(space, gym.spaces.Discrete):
            return (int(space.n),)
        n_arms = getattr(env.action_space, "n", None)
        shape = space.shape if isinstance(space, gym.spaces.Box) else ()
        if len(shape) == 1 or (len(shape) == 2 and n_arms in (None, shape[0])):
            return shape
        raise ValueError(
            f"{type(self).__name__} needs a context of the shape (d,), or ({n_arms}, d) for arms "
            f"with features, but the observations are {space}. gymnasium.wrappers."
            "FlattenObservation makes a vector of them."
        )


@summing
def _best_arm(
    roots: np.ndarray,
    weights: np.ndarray,
    features: np.ndarray,
    multipliers: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Fill `scores`, and return the arm with the highest, or `_TIE` if several have it."""
    size = weights.shape[1]
    best, top = _TIE, -np.inf
    for arm in range(len(scores)):
        model = min(arm, len(weights) - 1)
        row = min(arm, len(features) - 1)
        estimate = 0.0
        variance = 0.0
        for i in range(size):
            estimate += weights[model, i] * features[row, i]
            projection = 0.0
            for j in range(size):
                projection += roots[model, i, j] * features[row, j]
            variance += projection * projection
        scores[arm] = estimate + multipliers[arm] * math.sqrt(variance)
        if scores[arm] >= top:
            best = arm if scores[arm] > top else _TIE
            top = scores[arm]
    return best


@summing
def _update(
    roots: np.ndarray,
    weights: np.ndarray,
    features: np.ndarray,
    arm: int,
    reward: float,
    scratch: np.ndarray,
) -> None:
    """Add one observation to the arm's model. `scratch` has room for two vectors."""
    model = min(arm, len(weights) - 1)
    root, x = roots[model], features[min(arm, len(features) - 1)]
    projected, direction = scratch[0], scratch[1]  # R x, and A⁻¹ x.
    size = len(x)

    miss = reward
    variance = 0.0
    direction[:] = 0.0
    for i in range(size):
        miss -= weights[model, i] * x[i]
        projection = 0.0
        for j in range(size):
            projection += root[i, j] * x[j]
        for j in range(size):
            direction[j] += root[i, j] * projection
        projected[i] = projection
        variance += projection * projection

    gain = 1 / (1 + variance)
    shrinkage = gain / (1 + math.sqrt(gain))
    for i in range(size):
        weights[model, i] += gain * direction[i] * miss
        step = shrinkage * projected[i]
        for j in range(size):
            root[i, j] -= step * direction[j]
