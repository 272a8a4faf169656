"""A labelled table as a contextual bandit."""

import hashlib
from typing import Any

import gymnasium as gym
import numpy as np

from simsel import _checks as checks
from simsel.envs._changing import ChangingEnv, Steps


class ClassificationEnv(ChangingEnv):
    """A labelled table as a contextual bandit: only the label that was guessed is marked.

    ## Description
    The observation is a row of `X`. The rows come in a random order, and in a new one after each
    pass. Regret is the number of mistakes.

    ## Actions
    The position of a label in `classes`, which holds the distinct labels in sorted order.

    ## Reward
    1 for the row's own label, and otherwise 0.

    ## Arguments
    - `X`: a table of numbers with a row for each case. Linear methods do best on rows of about
      length 1.
    - `y`: a label for each row.

    >>> from simsel.envs import ClassificationEnv
    >>> env = ClassificationEnv([[1.0, 0.0], [0.0, 1.0]], ["cat", "dog"])
    >>> context, _ = env.reset(seed=1)
    >>> env.step(context.argmax())[1]
    1.0
    """

    def __init__(self, X: Any, y: Any, *, render_mode: str | None = None) -> None:
        self._rows = checks.array("X", X, ndim=2)
        labels = np.asarray(y)
        if self._rows.size == 0 or labels.shape != (len(self._rows),):
            raise ValueError(
                f"X has the shape {self._rows.shape} and y {labels.shape}. Give one or more rows, "
                "and a label for each."
            )
        if any(label is None or label != label for label in labels.tolist()):
            raise ValueError("y has a missing label. Leave out the rows that have none.")
        self.classes, self._labels = np.unique(labels, return_inverse=True)
        # Gymnasium warns of a box whose two ends are equal, as they would be for a blank pixel.
        reach = abs(self._rows).max() or 1.0
        contexts = gym.spaces.Box(-reach, reach, self._rows.shape[1:], np.float64)
        super().__init__(len(self.classes), contexts, render_mode=render_mode)

    def _draw_instance(self, rng: np.random.Generator) -> None:
        self._coming = np.empty(0, dtype=np.int64)  # The rest of the present pass.

    def _draw_steps(self, first: int, count: int, rng: np.random.Generator) -> Steps:
        while len(self._coming) < count:
            self._coming = np.append(self._coming, rng.permutation(len(self._rows)))
        rows, self._coming = np.split(self._coming, [count])
        is_right = (self._labels[rows, None] == np.arange(self._n_arms)).astype(float)
        return Steps(is_right, is_right.copy(), self._rows[rows])

    def _journal_identity(self) -> object:
        return hashlib.sha256(self._rows.tobytes() + self._labels.tobytes()).hexdigest()
