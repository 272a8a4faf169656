"""The base class of every simsel problem."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, cast

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from simsel.core.problem.declarations import declare
from simsel.core.problem.systems import read_systems
from simsel.core.simulation.outputs import Info
from simsel.core.simulation.simulation import Simulation
from simsel.core.simulation.streams import SEED_BITS, resolve_seed


class SimulationEnv(gym.Env):
    """A problem in which an action picks a system and the reward is one noisy observation.

    A subclass writes `simulate(x, rng)`, or the vectorised `simulate_many(x, rng, n)`, in the
    user's own units. Seeding, streams, the sign of the reward and all checks come from here.
    For `compare` to score against, set `true_means` if they are known; in a space, define
    `true_mean(action)` and `optimal_value`, and with constraints `true_outputs(action)`.

    Args:
        systems: A sequence, a mapping from label to x, a DataFrame with one row per system (at
            most 1,000,000 in each case), or a Gymnasium space.
        minimize: Whether lower outputs are better. If so, the reward is the negated output.
        crn: Whether replication j of every system gets the same random numbers.
        objective: The output to optimise, when `simulate` returns named outputs. With a list of
            them, `minimize` may be a list too.
        constraints: Limits on the means of outputs, as `["wait <= 5 +- 0.2"]`, where the tolerance
            is optional, or as `[("service", ">=", 0.92)]`.
        baseline: The status quo, by its label or x, which the report compares every system with.
        quantile: Compare this quantile of the objective, which may then be an array.
        output_range: `(low, high)`, which the objective cannot leave. A report's intervals then
            hold for any distribution, whenever the run stops. A value outside it is an error.
        linear_constraints: `(A, b)` for `A @ x <= b`, or SciPy's `LinearConstraint`. Agents keep
            to them; `step` does not refuse a point that breaks them.
        start: A point to begin a search from.
        gradients: The names of gradient estimators, as `["ipa"]`. The simulator's mapping then
            has `"gradients"`: an array for each name, or the one array.
        sample_model: `sample_model(x, inputs)` gives the mean output as a convex cvxpy
            expression. The simulator's mapping then has `"inputs"`: its random inputs, which
            must not depend on x.
        resource: `"least"` (the default) or `"greatest"`, for a space `Dict(resource, control)`.
            Its one constraint names the risk and sets the direction.

    >>> import simsel
    >>> class Bowl(simsel.SimulationEnv):
    ...     def __init__(self):
    ...         super().__init__(systems=[1, 2, 3, 4])
    ...     def simulate_many(self, x, rng, n):
    ...         return (x - 3) ** 2 + rng.normal(size=n)
    >>> simsel.agents.KN(delta=0.5).fit(Bowl(), seed=1).report().system
    3
    """

    true_means: np.ndarray | None = None
    __spec: EnvSpec | None = None

    def __init__(
        self,
        systems: object,
        *,
        minimize: bool | Sequence[bool] = True,
        crn: bool = False,
        objective: str | Sequence[str] | None = None,
        constraints: Sequence[object] | None = None,
        baseline: object = None,
        quantile: float | None = None,
        output_range: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
        linear_constraints: object = None,
        start: object = None,
        gradients: str | Sequence[str] | None = None,
        sample_model: Callable[..., object] | None = None,
        resource: str | None = None,
        render_mode: str | None = None,
    ) -> None:
        # The nearest class decides, so that a subclass's simulate replaces its parent's blocks.
        writer = next(c for c in type(self).__mro__ if {"simulate", "simulate_many"} & set(vars(c)))
        if writer is SimulationEnv:
            raise TypeError(
                f"{type(self).__name__} must define simulate(x, rng) or simulate_many(x, rng, n)."
            )
        space = read_systems(systems)
        self.__simsel__ = Simulation(space, vectorised="simulate_many" in vars(writer))
        self.action_space = space.actions
        self.observation_space = gym.spaces.Discrete(1)
        self.render_mode = render_mode
        self.problem = declare(
            space,
            minimize=minimize,
            crn=crn,
            objective=objective,
            constraints=constraints,
            baseline=baseline,
            quantile=quantile,
            output_range=output_range,
            linear_constraints=linear_constraints,
            start=start,
            gradients=gradients,
            sample_model=sample_model,
            resource=resource,
        )

    def simulate(self, x: Any, rng: np.random.Generator) -> Any:
        """One replication of system `x`: a number, or named numbers.

        Those may be a mapping, Series, one-row DataFrame, dataclass or named tuple.
        """
        raise NotImplementedError(f"{type(self).__name__} defines simulate_many only.")

    def simulate_many(self, x: Any, rng: np.random.Generator, n: int) -> Any:
        """`n` replications of system `x`: an array, or a mapping of named arrays.

        It is called for whole blocks, so it may be asked for more than a run uses.
        """
        raise NotImplementedError(f"{type(self).__name__} defines simulate only.")

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[int, Info]:
        """Start every system again at replication 0.

        Without a seed, move on to a new one. A journal's seed is the only one that it takes.
        """
        seed = self.__simsel__.settle_seed(self, None if seed is None else resolve_seed(seed))
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**SEED_BITS)) if seed is None else seed
        self._draw_instance(seed)
        self.__simsel__.start(self, seed)
        return 0, {}

    def step(self, action: object) -> tuple[int, float, bool, bool, Info]:
        """Simulate the next replication of the system that `action` picks."""
        simulation = self.__simsel__
        if simulation.seed is None:
            raise gym.error.ResetNeeded("Call env.reset(seed=...) before env.step().")
        reward, info = simulation.step(action)
        return 0, reward, False, False, info

    def close(self) -> None:
        """Free the journal, if there is one, as `fit` does when it ends."""
        self.__simsel__.close()

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's recipe for another such environment: a copy, unless `gym.make` made it."""
        return self.__spec or EnvSpec("simsel/Unregistered", _Copier(self))

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self.__spec = spec

    def __str__(self) -> str:
        return super().__str__() if self.__spec else f"<{type(self).__name__} instance>"

    def _draw_instance(self, seed: int) -> None:
        """Overridden by a problem whose truth differs from seed to seed."""

    def _journal_identity(self) -> object:
        """What else tells this problem from another, for a comparison's journal."""


class _Copier:
    """An entry point that pickles. A wrapper copies its spec, and must not copy the model too."""

    def __init__(self, env: SimulationEnv) -> None:
        self._env = env

    def __call__(self, **_: object) -> SimulationEnv:
        return copy.deepcopy(self._env)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def simulation_of(env: gym.Env) -> Simulation:
    """That of a `SimulationEnv`, which may be wrapped."""
    return cast(SimulationEnv, env.unwrapped).__simsel__
