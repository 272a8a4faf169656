"""A bandit whose means drift a little at every step."""

import numpy as np

from simsel import _checks as checks
from simsel.envs._changing import ChangingEnv, Steps


class RandomWalkEnv(ChangingEnv):
    """A bandit whose means take independent random walks: Sutton and Barto's exercise 2.5.

    ## Description
    All means start at 0, and each moves by a normal amount after every step.

    ## Actions
    The position of an arm.

    ## Reward
    The arm's present mean, plus normal noise.

    ## Arguments
    - `n_arms`: the number of arms.
    - `drift`: the standard deviation of a mean's move.
    - `std`: the standard deviation of the noise.

    >>> import gymnasium as gym
    >>> env = gym.make("simsel:simsel/RandomWalk-v0", n_arms=2)
    >>> _ = env.reset(seed=1)
    >>> env.unwrapped.true_means.tolist()
    [0.0, 0.0]
    """

    def __init__(
        self,
        n_arms: int = 10,
        drift: float = 0.01,
        std: float = 1.0,
        *,
        render_mode: str | None = None,
    ) -> None:
        self._drift = checks.number("drift", drift, 0)
        self._std = checks.number("std", std, 0)
        super().__init__(checks.whole("n_arms", n_arms), render_mode=render_mode)

    def _draw_instance(self, rng: np.random.Generator) -> None:
        self._next_means = np.zeros(self._n_arms)

    def _draw_steps(self, first: int, count: int, rng: np.random.Generator) -> Steps:
        moves = self._drift * rng.standard_normal((count, self._n_arms))
        walk = np.vstack([self._next_means, moves]).cumsum(axis=0)
        means = walk[:-1]
        self._next_means = walk[-1]
        return Steps(means, means + self._std * rng.standard_normal(means.shape))
