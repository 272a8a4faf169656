"""Upper confidence bounds on linear models."""

from typing import Any

from simsel.agents.contextual._ridge import LinearAgent


class LinUCB(LinearAgent):
    """Take the arm with the highest estimate + `exploration` times its standard error.

    Each arm has a ridge regression of its rewards on the context. If the arms have features, so
    that a context has the shape (arms, d), all share one. There is no intercept and no scaling, so
    add a constant feature if you need one. The defaults suit contexts and rewards of about size 1.
    A `Discrete` context is taken as a category. Source: Li, Chu, Langford and Schapire (2010).

    Args:
        exploration: The multiple of the standard error, which the source calls alpha. 0 is greedy.
        ridge: How strongly the weights are drawn towards 0.

    >>> import numpy as np
    >>> from simsel.agents import LinUCB
    >>> from simsel.envs import ClassificationEnv
    >>> agent = LinUCB().fit(ClassificationEnv(np.eye(3), [2, 0, 1]), budget=60, seed=1)
    >>> agent.predict(np.eye(3)).tolist()
    [2, 0, 1]
    """

    def choose(self, context: Any) -> int:
        return self._best_action(context, self.weights_, self._multipliers)
