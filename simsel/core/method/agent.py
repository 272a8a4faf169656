"""The base class of every method."""

import time
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Self, cast

import gymnasium as gym
import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from simsel import _checks as checks
from simsel._compat import pickles as old_pickles
from simsel._pickling import is_built_in_agent, reduced
from simsel.core.method.held_runs import take_held_runs
from simsel.core.method.hooks import describe, parameters_of
from simsel.core.method.needs import needs_of
from simsel.core.method.progress import estimate_progress
from simsel.core.method.recorder import Recorder
from simsel.core.method.reporting import answer_of, build_report
from simsel.core.method.run import Run
from simsel.core.method.runner import Runner, WrapperNeeded
from simsel.core.problem.spaces import space_of
from simsel.core.report.report import Report
from simsel.core.simulation.env import SimulationEnv, simulation_of
from simsel.core.simulation.outputs import BadOutput, finite_number, known_info
from simsel.core.simulation.streams import resolve_seed
from simsel.core.simulation.wrappers import plain_space, problem_of
from simsel.display.progress import progress_bar
from simsel.display.text import counted

_STORED_REPORT = "__simsel_report__"  # The attribute that a pickle gives an agent's report.


def _of_run(name: str) -> Any:
    """A property that reads and writes the run's attribute of that name."""
    return property(
        lambda agent: getattr(agent.__simsel__, name),
        lambda agent, value: setattr(agent.__simsel__, name, value),
    )


class Agent(BaseEstimator):
    """A method that decides what to simulate next, and which system to recommend.

    To write one, override `act`. It may read `counts_`, `means_` and `variances_` (of rewards,
    where higher is better; NaN until there are enough observations), `actions_` (the action of
    each of their rows), `rng_`, `n_systems_`, `observations_`, `budget_`, `space_` and
    `problem_`. As in scikit-learn, the constructor only stores. Such an agent runs to its budget
    and recommends the best mean. For more than that, see `StagedAgent` and `RuleAgent`.

    The class attribute `spaces` lists the kinds of action space that the agent can use:
    `"finite"`, `"lattice"`, `"continuous"`, `"mixed"` or `"resource"`. Beyond the first, a point
    gets its row when it is first observed.

    >>> import simsel
    >>> class LeastKnown(simsel.Agent):
    ...     def act(self, observation=None):
    ...         return int(self.counts_.argmin())
    >>> env = simsel.envs.NormalEnv([3.0, 1.0, 2.0])
    >>> LeastKnown().fit(env, budget=300, seed=1).report().best
    1
    """

    spaces: ClassVar[tuple[str, ...]] = ("finite",)
    __simsel__: Run  # All of simsel's own state, under a name that no subclass will choose.
    observations_: int = _of_run("observations")
    budget_: int | None = _of_run("budget")
    stopped_: str | None = _of_run("stopped")

    def fit(self, env: gym.Env, budget: int | None = None, *, seed: int | None = None) -> Self:
        """Reset `env` and run until the method stops or `budget` observations are spent.

        Ctrl-C ends the run with a warning, and `report()` then gives the answer so far.
        """
        runner = Runner(self, env, budget, seed)
        run = self.__simsel__
        ahead = partial(estimate_progress, run)
        try:
            with progress_bar(type(self).__name__, run.budget, lambda: run.observations, ahead):
                runner.advance()
        except KeyboardInterrupt:
            warnings.warn(f"Interrupted after {self.observations_:,} observations.", stacklevel=2)
        return self

    def reset(self, env: gym.Env, budget: int | None = None, seed: int | None = None) -> None:
        """Begin a run that the caller will drive with `act` and `observe`. `env` is only read.

        Without a seed, the one that `env` was last reset with is used, if it is known.
        """
        checks.environment(env)
        budget = None if budget is None else checks.whole("budget", budget)
        is_ours = isinstance(env.unwrapped, SimulationEnv)
        seed = resolve_seed(simulation_of(env).seed if seed is None and is_ours else seed)
        space, problem = plain_space(env), problem_of(env)
        needs = needs_of(self, space, problem, budget)
        needs.check_budget()
        run = Run(space_of(space), problem, budget, seed)
        run.description = describe(self)
        run.parameters = parameters_of(self)
        run.alpha = needs.alpha or run.alpha
        held = None
        if needs.learns_from_held_runs:
            run.held_runs = []
            held = getattr(simulation_of(env), "held", None) if is_ours else None
        is_needed = needs.keeps_replications or problem.baseline is not None or held is not None
        if is_needed or problem.keeps_replications:
            values = simulation_of(env).space.values if is_ours and problem.labels else ()
            run.recorder = Recorder(problem, seed, values, is_needed)
        run.selects = needs.selects
        run.may_name = needs.chooses_replications
        run.actions_are_pairs = space is not env.action_space
        if run.may_name and is_ours and not run.actions_are_pairs:
            raise WrapperNeeded(
                f"{run.description} chooses the random numbers of each observation. In a step "
                "loop, wrap the environment: env = simsel.envs.ChooseReplication(env)."
            )
        # Working ahead must not bypass an `act` or `observe` of the agent's own.
        own = [getattr(method, "__func__", None) for method in (self.act, self.observe)]
        run.stepper = None if own == [Agent.act, Agent.observe] else self
        if held is not None:
            take_held_runs(run, held)
        # Nothing is overwritten until all checks pass, so a refused call loses nothing.
        self.__dict__.pop(_STORED_REPORT, None)
        self.__simsel__ = run
        self.rng_ = run.rng
        self.space_: Any = space
        self.problem_ = problem
        self.seed_ = seed
        self.__simsel_begin__(run)

    def act(self, observation: object = None) -> Any:
        """The next action to simulate. A staged or rule agent keeps to it until it is observed."""
        run = _running(self)
        if run.cursor is None:
            raise NotImplementedError(f"{type(self).__name__} must define act(observation=None).")
        return run.action()

    def observe(
        self,
        action: object,
        observation: object,
        reward: object,
        terminated: bool = False,
        truncated: bool = False,
        info: Mapping[str, object] | None = None,
    ) -> None:
        """Learn from an action and all that `env.step` returned for it."""
        run = _running(self)
        try:
            reward = finite_number(reward, "the reward")
        except BadOutput as error:
            raise run.error(str(error), action) from None
        run.observe(action, reward, known_info(info, run.problem) if info else {})
        if run.problem.time_limit and time.time() > run.deadline:
            run.stop("time")
        if not run.problem.repeatable:
            run.state_watch.see(observation)
        if truncated and not terminated and run.stopped is None:  # Else it is an episode's end.
            run.stop("env")
            run.warnings.append(
                f"The environment truncated the run after {counted(run.observations, 'step')}. If "
                "that is an episode limit, remove it, as with gymnasium.make(id).unwrapped."
            )

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return run_of(self).stopped is not None

    def report(self) -> Report:
        """The recommendation so far. Asking changes nothing."""
        if _STORED_REPORT in vars(self):
            return cast(Report, vars(self)[_STORED_REPORT])
        run = run_of(self).so_far()
        return build_report(run, answer_of(self, run))

    @property
    def actions_(self) -> Any:
        return self.__simsel__.stats.actions

    @property
    def n_systems_(self) -> int:
        return len(self.__simsel__.stats.actions)

    @property
    def counts_(self) -> np.ndarray:
        return self.__simsel__.stats.rewards.counts[: len(self.__simsel__.stats.actions)]

    @property
    def means_(self) -> np.ndarray:
        return self.__simsel__.stats.rewards.means[: len(self.__simsel__.stats.actions)]

    @property
    def variances_(self) -> np.ndarray:
        return self.__simsel__.stats.rewards.variances[: len(self.__simsel__.stats.actions)]

    def __simsel_begin__(self, run: Run) -> None:
        """Give the run its plan or rule. An agent that only acts has neither."""

    def __reduce__(self) -> Any:
        return reduced(self, self.__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        """A built-in method that has ended leaves its report in place of its working parts."""
        state = dict(vars(self))
        run = state.get("__simsel__")
        if run is not None and run.stopped and any(map(is_built_in_agent, type(self).__mro__)):
            state = {name: value for name, value in state.items() if not _is_part(name, value)}
            state[_STORED_REPORT] = Agent.report(self)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        old_pickles.mend_agent(self)


def _is_part(name: str, value: object) -> bool:
    """Whether a private attribute is, or lists, an object of one of simsel's own classes."""
    if not name.startswith("_") or name.startswith("__simsel"):
        return False
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple) and any(_is_part(name, each) for each in value):
        return True
    return type(value).__module__.startswith("simsel.")


def run_of(agent: Agent) -> Run:
    try:
        return agent.__simsel__
    except AttributeError:
        name = type(agent).__name__
        advice = "Call fit or reset first. A reset of its own must call super().reset."
        raise NotFittedError(f"{name} has no run yet. {advice}") from None


def _running(agent: Agent) -> Run:
    run = run_of(agent)
    if run.stopped is not None:
        raise RuntimeError(f"This run has ended (stopped={run.stopped!r}). Call report, or reset.")
    return run


def require_agent(agent: object) -> Agent:
    if not isinstance(agent, Agent):
        hint = "See simsel.agents."
        if isinstance(agent, type) and issubclass(agent, Agent):
            hint = f"Call it: {agent.__name__}(...)."
        raise TypeError(f"{agent!r} is not an instance of simsel.Agent. {hint}")
    return agent
