"""Upper confidence bounds on the latest steps only."""

import numpy as np

from simsel import _checks as checks
from simsel.agents.drift._recent import (
    STEPS,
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
def _slide(state: State, rng: np.random.Generator) -> int:
    if state.row >= 0:
        reward = add_latest(state)
        window = len(own_memory(state)) // 2
        rows, rewards = own_memory(state)[:window], own_memory(state)[window:]
        step = int(state.settings[STEPS])
        place = step % window
        if step > window:  # The step that had this place leaves the window.
            oldest = int(rows[place])
            recent_counts(state)[oldest] -= 1
            recent_sums(state)[oldest] -= rewards[place]
        rows[place] = state.row
        rewards[place] = reward
    state.queue[0] = highest_bound(state, rng)
    return 1


class SlidingWindowUCB(DriftingUCB):
    """`UCB` on the last `window` steps, for means that change.

    It takes the arm with the highest mean + noise sqrt(exploration log(min(t, window)) / n), where
    the mean and n count only that window. An arm with none is taken at once. For T steps with c
    changes, the source's window is 2 sqrt(T log(T) / c). Source: Garivier and Moulines (2011).

    Args:
        window: The number of steps that count.
        exploration: The weight of the uncertainty against the mean.
        noise: The rewards' standard deviation, or None to estimate one for all arms.

    >>> from simsel.agents import SlidingWindowUCB
    >>> from simsel.envs import PiecewiseEnv
    >>> env = PiecewiseEnv([[0.9, 0.1], [0.1, 0.9]], changes=[800])
    >>> SlidingWindowUCB(window=100).fit(env, budget=1000, seed=1).report().best
    1
    """

    def __init__(self, window: int, exploration: float = 2.0, noise: float | None = None) -> None:
        self.window = window
        self.exploration = exploration
        self.noise = noise

    def state_needs(self, needs: Needs) -> None:
        super().state_needs(needs)
        checks.whole("window", self.window)

    def make_rule(self) -> Rule:
        window = int(min(self.window, self.budget_ or self.window))
        return Rule(_slide, self._new_memory(np.zeros(2 * window)), n0=0)
