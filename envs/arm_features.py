"""A bandit whose arms have features, and share one linear model."""

import gymnasium as gym
import numpy as np

from simsel import _checks as checks
from simsel.envs._changing import ChangingEnv, Steps, on_unit_sphere


class ArmFeaturesEnv(ChangingEnv):
    """A linear bandit: what one arm gives says something of all the others.

    ## Description
    `reset` draws each arm's features and one shared parameter, all evenly on the unit sphere. An
    arm's mean is the product of the two. The observation has a row of features for each arm. It
    stays the same throughout a run, so there is one best arm.

    ## Actions
    The position of an arm.

    ## Reward
    The arm's mean, plus normal noise.

    ## Arguments
    - `n_arms`, `dimension`: the numbers of arms and of each arm's features.
    - `std`: the standard deviation of the noise.

    >>> import gymnasium as gym
    >>> features, _ = gym.make("simsel:simsel/ArmFeatures-v0").reset(seed=1)
    >>> features.shape
    (50, 5)
    """

    def __init__(
        self,
        n_arms: int = 50,
        dimension: int = 5,
        std: float = 0.5,
        *,
        render_mode: str | None = None,
    ) -> None:
        n_arms = checks.whole("n_arms", n_arms)
        self._dimension = checks.whole("dimension", dimension)
        self._std = checks.number("std", std, 0)
        features = gym.spaces.Box(-1.0, 1.0, (n_arms, self._dimension), np.float64)
        super().__init__(n_arms, features, is_stationary=True, render_mode=render_mode)

    def _draw_instance(self, rng: np.random.Generator) -> None:
        self._features = on_unit_sphere(rng, self._n_arms, self._dimension)
        self._means = self._features @ on_unit_sphere(rng, 1, self._dimension)[0]

    def _draw_steps(self, first: int, count: int, rng: np.random.Generator) -> Steps:
        means = np.tile(self._means, (count, 1))
        contexts = np.broadcast_to(self._features, (count, *self._features.shape))
        return Steps(means, means + self._std * rng.standard_normal(means.shape), contexts)
