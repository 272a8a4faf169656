"""What the drifting methods share: an upper bound on each arm's mean, from its recent rewards.

A rule's memory is one array of floats. It begins with the numbers named below, which are followed
by a column of counts, one of sums and one of last rewards, each with a place for every arm.
The method's own memory comes after those.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from simsel import _checks as checks
from simsel._jit import part
from simsel.agents.bandits._noise import noise_setting
from simsel.core.method.bases import RuleAgent
from simsel.core.method.needs import Needs
from simsel.core.method.reporting import Answer
from simsel.rules import State, highest
from simsel.stats.intervals import half_width
from simsel.stats.moments import pooled_variance

_EXPLORATION = 0
_NOISE = 1  # 0 if it is to be estimated.
_ORIGIN = 2  # The first reward. Sums are of the rest, so that a large offset costs no digits.
_SQUARED_CHANGES = 3  # From each reward to the same arm's next, summed.
_CHANGES = 4
STEPS = 5
_HEADER = 6


@part
def recent_counts(state: State) -> np.ndarray:
    return _column(state, 0)


@part
def recent_sums(state: State) -> np.ndarray:
    return _column(state, 1)


@part
def own_memory(state: State) -> np.ndarray:
    return state.settings[_HEADER + 3 * len(state.counts) :]


@part
def _column(state: State, column: int) -> np.ndarray:
    start = _HEADER + column * len(state.counts)
    return state.settings[start : start + len(state.counts)]


@part
def add_latest(state: State) -> float:
    """Count the latest observation, and return its reward as the sums have it."""
    memory, last_rewards, row = state.settings, _column(state, 2), state.row
    if memory[STEPS] == 0:
        memory[_ORIGIN] = state.reward
    memory[STEPS] += 1
    reward = state.reward - memory[_ORIGIN]
    if state.counts[row] > 1:
        memory[_SQUARED_CHANGES] += (reward - last_rewards[row]) ** 2
        memory[_CHANGES] += 1
    last_rewards[row] = reward
    recent_counts(state)[row] += 1
    recent_sums(state)[row] += reward
    return reward


@part
def highest_bound(state: State, rng: np.random.Generator) -> int:
    """The arm with the highest mean + noise sqrt(exploration log(all counts) / its count)."""
    memory, counts, sums = state.settings, recent_counts(state), recent_sums(state)
    variance = memory[_NOISE] ** 2
    if variance == 0 and memory[_SQUARED_CHANGES] > 0:
        # Unlike the spread about a mean, the change between two rewards hardly feels a drift.
        variance = memory[_SQUARED_CHANGES] / (2 * memory[_CHANGES])
    elif variance == 0:
        variance = pooled_variance(state.counts, state.means, state.variances)
    total = 0.0
    for row in range(len(counts)):
        total += counts[row]
    width = memory[_EXPLORATION] * variance * math.log(max(total, 1.0))
    for row in range(len(counts)):
        state.scores[row] = math.inf
        if counts[row] > 0:
            state.scores[row] = (sums[row] + math.sqrt(width * counts[row])) / counts[row]
    return highest(state.scores, rng)


class DriftingUCB(RuleAgent):
    """Where the means may change, it recommends the best recent mean."""

    exploration: float
    noise: float | None

    def state_needs(self, needs: Needs) -> None:
        checks.positive("exploration", self.exploration)
        noise_setting(self.noise)

    def conclude(self, answer: Answer) -> None:
        if self.problem_.repeatable and self.problem_.stationary:
            return  # A simulated system keeps its mean, so all its replications count.
        columns = self._memory[_HEADER : _HEADER + 2 * self.n_systems_]
        counts, sums = columns.reshape(2, -1)
        rows = self.run_.order[counts[self.run_.order] >= 1]
        if len(rows):
            means = self._memory[_ORIGIN] + sums[rows] / counts[rows]
            answer.row = int(rows[means.argmax()])
            variance = self._memory[_SQUARED_CHANGES] / max(2 * self._memory[_CHANGES], 1)
            alpha = self.run_.alpha / self.n_systems_
            answer.estimate = means.max(), half_width(variance, int(counts[answer.row]), alpha)

    def _new_memory(self, own: ArrayLike) -> np.ndarray:
        """The rule's settings, which end with the method's own."""
        self._memory = np.append(np.zeros(_HEADER + 3 * self.n_systems_), own)
        self._memory[_EXPLORATION] = self.exploration
        self._memory[_NOISE] = self.noise or 0.0
        return self._memory
