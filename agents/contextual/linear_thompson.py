"""Thompson sampling on linear models."""

from typing import Any

import numpy as np

from simsel.agents.contextual._ridge import LinearAgent


class LinearThompson(LinearAgent):
    """Draw each model's weights from N(estimate, exploration² A⁻¹), and take the best arm.

    The models are those of `LinUCB`, and so are its limits. Source: Agrawal and Goyal (2013).

    Args:
        exploration: The multiple of the standard error, which the source calls v. The standard
            deviation of the noise, or somewhat less, is a good value.
        ridge: How strongly the weights are drawn towards 0.

    >>> import numpy as np
    >>> from simsel.agents import LinearThompson
    >>> from simsel.envs import ClassificationEnv
    >>> agent = LinearThompson(0.5).fit(ClassificationEnv(np.eye(3), [2, 0, 1]), budget=90, seed=1)
    >>> agent.predict(np.eye(3)).tolist()
    [2, 0, 1]
    """

    def choose(self, context: Any) -> int:
        if not self.has_arm_features_:
            # Only each draw's value at this context matters, and that is one normal number.
            draws = self._multipliers * self.rng_.standard_normal(len(self._multipliers))
            return self._best_action(context, self.weights_, draws)
        draws = self._multipliers[0] * self.rng_.standard_normal(self.weights_.shape)
        weights = self.weights_ + draws @ self.roots_[0]
        return self._best_action(context, weights, np.zeros_like(self._multipliers))
