"""A user's simulator as an environment."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.core.problem.problem import Problem
from simsel.core.problem.question import read_range
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.function import FunctionSimulation
from simsel.envs.episodes import Episodes
from simsel.envs.models import Simulator
from simsel.io.journal import journal_path
from simsel.parallel.workers import Workers


class FunctionEnv(SimulationEnv):
    """Any function `simulate(x, rng)` as an environment.

    ## Description
    A step calls `simulate` once, and nothing else does. It gets a system `x` and a NumPy
    generator, from which it must take all its randomness.

    ## Actions
    The position of a system in `systems`; or the system itself, if `systems` is a space.

    ## Reward
    The number that `simulate` returns, negated if `minimize`. If it returns a mapping,
    `objective` names that number, and the others go to `info["outputs"]` and the report.

    ## Arguments
    - `systems`: a sequence, a mapping from label to x, a DataFrame with one row per system
      (`x["beds"]` or `x.beds`), or a Gymnasium space. At most 1,000,000 can be listed.
    - `minimize`: whether lower is better.
    - `crn`: whether replication j of every system gets the same random numbers.
    - `objective`: the output to optimise.
    - `n_jobs`: joblib's workers, or -1 for one on each core. In `fit` they share the
      replications that an agent asks for together. The result does not depend on it.
    - `journal`: a file that keeps each replication, so that the same call resumes.
    - `on_error`: what a replication that raises or gives NaN counts as. `"raise"` ends the run,
      `"skip"` leaves it out, and a number stands for its objective. A step that fails then has
      the cause as `info["failure"]`, and a reward of 0 if it is skipped.
    - `timeout`: the seconds after which a replication has failed. The simulator then runs in
      another process, even with one worker.
    - `time_limit`: the seconds after which a run starts nothing more.
    - `constraints`, `baseline`, `quantile`, `output_range`, `linear_constraints`, `start`,
      `gradients`, `sample_model` and `resource`: as in `simsel.SimulationEnv`.

    >>> from simsel.envs import FunctionEnv
    >>> env = FunctionEnv(lambda x, rng: {"cost": 2.0 * x, "waste": 0.5}, [3, 4], objective="cost")
    >>> _ = env.reset(seed=1)
    >>> env.step(1)
    (0, -8.0, False, False, {'outputs': {'waste': 0.5}})
    """

    def __init__(
        self,
        simulate: Callable[[Any, np.random.Generator], Any],
        systems: Any,
        *,
        minimize: bool | Sequence[bool] = True,
        crn: bool = False,
        objective: str | Sequence[str] | None = None,
        n_jobs: int | None = 1,
        journal: str | PathLike[str] | None = None,
        on_error: str | float = "raise",
        timeout: float | None = None,
        time_limit: float | None = None,
        **declarations: Any,
    ) -> None:
        check_simulator(simulate)
        declarations |= {"minimize": minimize, "crn": crn, "objective": objective}
        super().__init__(systems, **declarations)
        self.problem = with_endurance(self.problem, on_error, time_limit)
        self.__function, path = simulate, journal_path(journal)
        workers = Workers(n_jobs, timeout=timeout)
        if isinstance(simulate, Simulator | Episodes):
            simulate.check_systems(self.__simsel__.space.examples[:1000])
        if not self.__simsel__.vectorised:
            space, plain = self.__simsel__.space, FunctionEnv.simulate
            self.__simsel__ = FunctionSimulation(space, simulate, plain, workers, path)
        elif path or timeout or time_limit or n_jobs not in (1, None) or on_error != "raise":
            raise ValueError(
                f"{type(self).__name__} defines simulate_many, whose blocks are drawn ahead. "
                "Define simulate to use n_jobs, journal, on_error, timeout or time_limit."
            )

    def simulate(self, x: Any, rng: np.random.Generator) -> Any:
        return self.__function(x, rng)

    def _journal_identity(self) -> object:
        function = getattr(self.__function, "func", self.__function)  # Of a `partial`.
        function = function.function if isinstance(function, Simulator) else function
        bound = [getattr(self.__function, name, None) for name in ("args", "keywords")]
        return getattr(function, "__qualname__", type(function).__name__), bound


def with_endurance(problem: Problem, on_error: str | float, time_limit: float | None) -> Problem:
    """The problem, with what a long study does about failures and the clock."""
    if on_error not in ("raise", "skip"):
        if isinstance(on_error, str | bool | None):
            raise ValueError(f"on_error={on_error!r} must be 'raise', 'skip' or a number.")
        on_error = checks.number("on_error", on_error, -1e149, 1e149)
        if problem.deciding_outputs or problem.gradients or problem.sample_model:
            raise ValueError(
                f"on_error={on_error:g} gives a value for the objective only, and this question "
                "needs other outputs too. Use on_error='skip', or catch the failure in the model."
            )
        if problem.output_range:
            read_range(problem.output_range, on_error)
    time_limit = None if time_limit is None else checks.positive("time_limit", time_limit)
    return replace(problem, on_error=on_error, time_limit=time_limit)


def check_simulator(simulate: Any, name: str = "simulate") -> None:
    if not callable(simulate):
        raise TypeError(f"{name}={simulate!r} must be a function {name}(x, rng).")
    try:
        signature = inspect.signature(simulate, follow_wrapped=False)
    except ValueError:  # Some compiled functions do not tell.
        return
    try:
        signature.bind("x", "rng")
    except TypeError:
        raise TypeError(
            f"{name} must take a system and a random generator, (x, rng), but takes {signature}. "
            "For a model with keywords of its own, use simsel.simulator(model)."
        ) from None
