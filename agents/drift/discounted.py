"""Upper confidence bounds on rewards that fade."""

import numpy as np

from simsel import _checks as checks
from simsel.agents.drift._recent import (
    DriftingUCB,
    add_latest,
    highest_bound,
    own_memory,
    recent_counts,
    recent_sums,
)
from simsel.core.method.needs import Needs
from simsel.core.method.request import Rule
from simsel.rules import State, kernel


@kernel
def _fade(state: State, rng: np.random.Generator) -> int:
    if state.row >= 0:
        discount = own_memory(state)[0]
        counts, sums = recent_counts(state), recent_sums(state)
        for row in range(len(counts)):
            counts[row] *= discount
            sums[row] *= discount
        add_latest(state)
    state.queue[0] = highest_bound(state, rng)
    return 1


class DiscountedUCB(DriftingUCB):
    """`UCB` on counts and sums that fade by `discount` at each step, for means that change.

    It takes the arm with the highest mean + noise sqrt(exploration log(N) / n), where the mean and
    n are discounted, and N is the sum of n over the arms. The source's bonus is twice that, which
    is 4 times the `exploration`. For T steps with c changes, its discount is 1 - sqrt(c / T) / 4.
    Source: Garivier and Moulines (2011), after Kocsis and Szepesvári (2006).

    Args:
        discount: Above 0 and at most 1. About the last 1 / (1 - discount) steps count.
        exploration: The weight of the uncertainty against the mean.
        noise: The rewards' standard deviation, or None to estimate one for all arms.

    >>> from simsel.agents import DiscountedUCB
    >>> from simsel.envs import PiecewiseEnv
    >>> env = PiecewiseEnv([[0.9, 0.1], [0.1, 0.9]], changes=[800])
    >>> DiscountedUCB(discount=0.99).fit(env, budget=1000, seed=1).report().best
    1
    """

    def __init__(
        self, discount: float, exploration: float = 2.0, noise: float | None = None
    ) -> None:
        self.discount = discount
        self.exploration = exploration
        self.noise = noise

    def state_needs(self, needs: Needs) -> None:
        super().state_needs(needs)
        checks.number("discount", checks.positive("discount", self.discount), 0, 1)

    def make_rule(self) -> Rule:
        return Rule(_fade, self._new_memory([self.discount]), n0=0)
