"""Handwritten digits as a contextual bandit."""

import numpy as np
from sklearn.datasets import load_digits

from simsel.envs.classification import ClassificationEnv


class DigitsEnv(ClassificationEnv):
    """The 1,797 handwritten digits that come with scikit-learn, as a contextual bandit.

    ## Description
    The observation is an image of 64 pixels, divided by its length. The images come in a random
    order, so a budget of 1,797 is one pass. The data are Alpaydin and Kaynak's.

    ## Actions
    A digit from 0 to 9.

    ## Reward
    1 for the right digit, and otherwise 0.

    ## Arguments
    There are none.

    >>> import gymnasium as gym
    >>> gym.make("simsel:simsel/Digits-v0").reset(seed=1)[0].shape
    (64,)
    """

    def __init__(self, *, render_mode: str | None = None) -> None:
        images, digits = load_digits(return_X_y=True)
        images = images / np.linalg.norm(images, axis=1, keepdims=True)
        super().__init__(images, digits, render_mode=render_mode)
