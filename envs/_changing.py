"""The base of bandits whose true means may differ from step to step."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import index_of
from simsel.core.simulation.streams import SEED_BITS, Purpose, generator, resolve_seed

_MOST_STEPS = 256  # In a block. Changing either limit changes every seeded result.
_MOST_CELLS = 2**16  # Steps times arms, so that many arms take little memory.


class Steps(NamedTuple):
    """Successive steps of a bandit.

    Attributes:
        means, rewards: Shape (steps, arms): the true mean of each arm, and what it would give.
        contexts: The observation before each step, or None if there is no context.
    """

    means: np.ndarray
    rewards: np.ndarray
    contexts: np.ndarray | None = None


class ChangingEnv(gym.Env[Any, Any]):
    """Draws the steps ahead, with a reward for every arm, so nothing depends on the actions.

    Agents with the same seed therefore face the same contexts, means and noise. Higher rewards are
    better. A subclass writes `_draw_steps`, and `_draw_instance` if each seed has its own problem.

    Args:
        contexts: The space of the observations, if there are any.
        is_stationary: Whether each arm keeps one mean for a whole run after all.
    """

    def __init__(
        self,
        n_arms: int,
        contexts: gym.Space[Any] | None = None,
        is_stationary: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.action_space = gym.spaces.Discrete(n_arms)
        self.observation_space = gym.spaces.Discrete(1) if contexts is None else contexts
        self.render_mode = render_mode
        self.problem = Problem(stationary=is_stationary)
        self._n_arms = n_arms
        self._block_size = max(min(_MOST_STEPS, _MOST_CELLS // n_arms), 1)
        self._begin(seed=0)

    @property
    def true_means(self) -> np.ndarray:
        """Those of the coming step."""
        return self._block.means[self._place]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin again at the first step. Without a seed, move on to a new one."""
        seed = None if seed is None else resolve_seed(seed)
        super().reset(seed=seed)
        self._begin(int(self.np_random.integers(2**SEED_BITS)) if seed is None else seed)
        return self._observation(), {}

    def step(self, action: object) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        reward = self._block.rewards.item(self._place, index_of(action, self._n_arms))
        self._place += 1
        if self._place == self._block_size:
            self._draw_block(self._first + self._block_size)
        return self._observation(), reward, False, False, {}

    def _draw_instance(self, rng: np.random.Generator) -> None:
        """Set up what stays the same throughout a run."""

    def _draw_steps(self, first: int, count: int, rng: np.random.Generator) -> Steps:
        """The `count` steps that come after the first `first`. It is called in their order."""
        raise NotImplementedError

    def _begin(self, seed: int) -> None:
        self._draw_instance(generator(seed, Purpose.INSTANCE))
        self._rng = generator(seed, Purpose.ENVIRONMENT)
        self._draw_block(0)

    def _draw_block(self, first: int) -> None:
        self._block = self._draw_steps(first, self._block_size, self._rng)
        self._first = first
        self._place = 0

    def _observation(self) -> Any:
        contexts = self._block.contexts
        return 0 if contexts is None else contexts[self._place].copy()

    def _journal_identity(self) -> object:
        """What tells this problem from another of its class, for a comparison's journal."""
        self._begin(seed=0)
        return [None if part is None else np.round(part, 9) for part in self._block]


def on_unit_sphere(rng: np.random.Generator, count: int, dimension: int) -> np.ndarray:
    """Vectors of length 1, spread evenly over all directions, with a row for each."""
    vectors = rng.standard_normal((count, dimension))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
