"""A bandit whose means change at given steps."""

from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.envs._changing import ChangingEnv, Steps


class PiecewiseEnv(ChangingEnv):
    """A bandit whose means change at given steps, and stay the same in between.

    ## Description
    The first row of `means` holds at first. Row i + 1 holds once `changes[i]` steps have been made.

    ## Actions
    The position of an arm.

    ## Reward
    1 or 0 if all means are from 0 to 1, and otherwise the mean plus normal noise.

    ## Arguments
    - `means`: a row for each period, with a mean for each arm.
    - `changes`: the steps before each change, in rising order. There is one fewer than rows.
    - `std`: makes the rewards normal with this standard deviation, whatever the means. By default
      it is 1 if a mean is below 0 or above 1.

    >>> from simsel.envs import PiecewiseEnv
    >>> env = PiecewiseEnv([[1, 0], [0, 1]], changes=[2])
    >>> _ = env.reset(seed=1)
    >>> [env.step(0)[1] for _ in range(3)]
    [1.0, 1.0, 0.0]
    """

    def __init__(
        self, means: Any, changes: Any, std: float | None = None, *, render_mode: str | None = None
    ) -> None:
        self._means = checks.array("means", means, ndim=2)
        self._changes = [
            checks.whole("each of changes", step) for step in np.ravel(changes).tolist()
        ]
        if len(self._changes) != len(self._means) - 1 or (np.diff(self._changes) <= 0).any():
            raise ValueError(
                f"changes={changes!r} must be {len(self._means) - 1} rising step(s): one for each "
                "row of means after the first."
            )
        are_chances = ((self._means >= 0) & (self._means <= 1)).all()
        self._std = None if are_chances else 1.0
        if std is not None:
            self._std = checks.number("std", std, 0)
        n_arms = checks.system_count(self._means.shape[1])
        is_stationary = bool((self._means == self._means[0]).all())
        super().__init__(n_arms, is_stationary=is_stationary, render_mode=render_mode)

    def _draw_steps(self, first: int, count: int, rng: np.random.Generator) -> Steps:
        periods = np.searchsorted(self._changes, np.arange(first, first + count), side="right")
        means = self._means[periods]
        if self._std is None:
            return Steps(means, (rng.random(means.shape) < means).astype(float))
        return Steps(means, means + self._std * rng.standard_normal(means.shape))

    def _journal_identity(self) -> object:
        return self._means, self._changes, self._std


class AbruptChangeEnv(PiecewiseEnv):
    """Three arms that succeed or fail, of which the second best becomes the best for a while.

    ## Description
    The means are 0.5, 0.3 and 0.4, except that the third is 0.9 from step 3,000 to step 4,999,
    counting from 1. The case is after Garivier and Moulines (2011), and is meant for 10,000 steps.

    ## Actions
    The position of an arm.

    ## Reward
    1 or 0.

    ## Arguments
    `means`, `changes` and `std`, as in `simsel.envs.PiecewiseEnv`.

    >>> import gymnasium as gym
    >>> gym.make("simsel:simsel/AbruptChange-v0").unwrapped.true_means.tolist()
    [0.5, 0.3, 0.4]
    """

    def __init__(
        self,
        means: Any = ((0.5, 0.3, 0.4), (0.5, 0.3, 0.9), (0.5, 0.3, 0.4)),
        changes: Any = (2999, 4999),
        std: float | None = None,
        *,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(means, changes, std, render_mode=render_mode)
