"""A contextual bandit whose rewards are linear in the context."""

import gymnasium as gym
import numpy as np

from simsel import _checks as checks
from simsel.envs._changing import ChangingEnv, Steps, on_unit_sphere


class LinearContextsEnv(ChangingEnv):
    """A contextual bandit in which each arm's mean is linear in the context.

    ## Description
    `reset` draws a parameter for each arm, and each step draws a context, all evenly on the unit
    sphere. An arm's mean is the product of its parameter and the context, which is the observation.

    ## Actions
    The position of an arm.

    ## Reward
    That mean, plus normal noise.

    ## Arguments
    - `n_arms`, `dimension`: the numbers of arms and of a context's values.
    - `std`: the standard deviation of the noise.

    >>> import gymnasium as gym
    >>> context, _ = gym.make("simsel:simsel/LinearContexts-v0").reset(seed=1)
    >>> context.shape
    (10,)
    """

    def __init__(
        self,
        n_arms: int = 5,
        dimension: int = 10,
        std: float = 0.5,
        *,
        render_mode: str | None = None,
    ) -> None:
        self._dimension = checks.whole("dimension", dimension)
        self._std = checks.number("std", std, 0)
        contexts = gym.spaces.Box(-1.0, 1.0, (self._dimension,), np.float64)
        super().__init__(checks.whole("n_arms", n_arms), contexts, render_mode=render_mode)

    def _draw_instance(self, rng: np.random.Generator) -> None:
        self._parameters = on_unit_sphere(rng, self._n_arms, self._dimension)

    def _draw_steps(self, first: int, count: int, rng: np.random.Generator) -> Steps:
        contexts = on_unit_sphere(rng, count, self._dimension)
        means = contexts @ self._parameters.T
        return Steps(means, means + self._std * rng.standard_normal(means.shape), contexts)
