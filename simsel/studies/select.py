"""From a simulator and a list of systems to an answer."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, cast

import numpy as np
from sklearn.base import clone

from simsel import _checks as checks
from simsel._compat.defaults import search_that_began_journal
from simsel._compat.output_names import as_outputs
from simsel.agents import AutoDecide, AutoSearch, AutoSelect, BoundedSelect
from simsel.core.method.agent import Agent, require_agent
from simsel.core.method.hooks import Hooked, parameters_of
from simsel.core.problem.problem import Problem
from simsel.core.problem.question import one_for_each, read_range
from simsel.core.problem.spaces import space_kind
from simsel.core.report.report import Report
from simsel.core.simulation.env import SimulationEnv, simulation_of
from simsel.core.simulation.errors import SimulationError
from simsel.core.simulation.function import FunctionSimulation
from simsel.display.quantile_names import split_name
from simsel.envs import FunctionEnv

USUAL_ALPHA = 0.05


def select(
    simulate: Callable[[Any, np.random.Generator], Any],
    systems: Any,
    *,
    delta: float | Sequence[float] | None = None,
    alpha: float | None = None,
    budget: int | None = None,
    minimize: bool | Sequence[bool] | None = None,
    crn: bool = False,
    objective: str | Sequence[str] | None = None,
    constraints: Sequence[Any] | None = None,
    baseline: Any = None,
    quantile: float | None = None,
    output_range: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    start: Any = None,
    agent: Agent | None = None,
    seed: int | None = None,
    n_jobs: int | None = 1,
    journal: str | PathLike[str] | None = None,
    start_from: Any = None,
    on_error: str | float = "raise",
    timeout: float | None = None,
    time_limit: float | None = None,
) -> Report:
    """Find the best of `systems`. Say when to stop with `delta`, `budget` or `time_limit`.

    With `delta`, it runs until it can guarantee its answer, or until the budget or the time is
    spent. Without `delta`, nothing is guaranteed in advance, and the report says how far its pick
    may fall short. The method is `AutoSelect`; or `BoundedSelect` with `output_range`; or
    `AutoDecide` for any mix of constraints, a baseline, several objectives and quantiles. For a
    space it is `AutoSearch`.

    Args:
        simulate: `simulate(x, rng)` runs one replication of system x, with all its randomness
            from `rng`, and returns a number or named numbers. See also `simsel.simulator`.
        systems: A sequence such as `simsel.grid` makes, a mapping from label to x, or a DataFrame
            with a row for each system. Or a space to search, such as `simsel.space` makes.
        delta: The smallest difference that matters; for several objectives, one or one for each.
        alpha: The chance of error that the guarantee and the intervals allow. By default 0.05,
            or the agent's own.
        budget: The most calls of `simulate`.
        minimize: Whether lower is better; for several objectives, one flag or one for each. By
            default it is, except for the return of `simsel.episodes`.
        crn: Whether replication j of every system gets the same random numbers.
        objective: The output to optimise, when `simulate` returns several. With a list of them,
            the report's `frontier` holds the best trade-offs. `"p95(wait)"` names a quantile.
        constraints: Limits on the means of outputs, as `["wait <= 5 +- 0.2"]`. The tolerance is
            optional: by default 5% of the threshold, or a tenth of a standard deviation if less.
            A limit may also be on a quantile, as `"p95(wait) <= 9"`, or on settings, as
            `"2*nurses + clerks <= 18"`. A system that breaks the last is not simulated.
        baseline: The status quo, by its label or x. Every system is compared with it.
        quantile: Compare this quantile of the objective in place of its mean. If the objective is
            an array, it is the quantile over all the values of all replications.
        output_range: `(low, high)`, which the objective cannot leave. The guarantee and the
            intervals are then proved for any distribution. A value outside it is an error.
            A mapping, as `{"late": (0, 1)}`, has ranges by output. The guarantee is proved if
            every output that decides has one, and no quantile decides.
        start: In a space, the point at which the search begins. By default it is the baseline, or
            the middle.
        agent: Another method. A copy of it runs, with its own `delta` and `alpha`.
        seed: Repeats a run. Without one, the report gives the seed that was drawn.
        n_jobs: joblib's workers, or -1 for one on each core. The result does not depend on it.
            None takes the number from `joblib.parallel_config`.
        journal: A file that keeps each replication. The same call then resumes, with the file's
            seed. So does one with other systems, another question or another method: it simulates
            only what the file lacks.
        start_from: Runs that were made before: a `Report`, a journal, or any table that `analyze`
            reads. They are the first replications of their systems, and the source is never
            changed. A report or a journal also gives its seed.
        on_error: What a replication that raises or gives NaN counts as: `"raise"` ends the study,
            `"skip"` leaves it out, and a number stands for its objective.
        timeout: The seconds after which a replication has failed.
        time_limit: The seconds after which nothing more is started.

    >>> import simsel
    >>> def simulate(x, rng):
    ...     return (x - 3) ** 2 + rng.normal()
    >>> simsel.select(simulate, [1, 2, 3, 4, 5], budget=200, seed=1).system
    3
    """
    usual = getattr(simulate, "objective", None)  # As `episodes` declares it.
    objective = usual if objective is None and isinstance(usual, str) else objective
    if minimize is None:
        is_gain = getattr(simulate, "higher_is_better", False)
        names: Any = objective if isinstance(objective, list | tuple) else [objective]
        minimize = [not (is_gain and split_name(str(name))[0] == str(usual)) for name in names]

    def answer(objective: Any, constraints: Any) -> Report:
        env = FunctionEnv(
            simulate,
            systems,
            minimize=minimize,
            crn=crn,
            objective=objective,
            constraints=constraints,
            baseline=baseline,
            quantile=quantile,
            output_range=output_range,
            start=start,
            n_jobs=n_jobs,
            journal=journal,
            on_error=on_error,
            timeout=timeout,
            time_limit=time_limit,
        )
        method = prepare(env, delta, alpha, budget, agent, start_from)
        return method.fit(env, budget, seed=seed).report()

    try:
        return answer(objective, constraints)
    except SimulationError as error:
        if not error.clashing_names or isinstance(systems, Iterator):
            raise
        names = error.clashing_names
    return answer(**as_outputs(names, objective, constraints))


def prepare(
    env: SimulationEnv,
    delta: Any,
    alpha: float | None,
    budget: int | None,
    agent: Agent | None,
    start_from: object = None,
) -> Agent:
    """The method to run. The problem is told to keep its replications, and any spare `alpha`."""
    alpha = None if alpha is None else checks.error_rate("alpha", alpha)
    if isinstance(delta, list | tuple) and not env.problem.objectives:
        (delta,) = one_for_each("delta", delta, [env.problem.objective])
    if agent is None:
        agent = default_agent(env, delta, alpha or USUAL_ALPHA, budget)
    else:
        agent = clone(require_agent(agent))
        if delta is not None and delta != getattr(agent, "delta", None):
            raise ValueError(
                f"delta={delta!r} would not reach {agent!r}. Give it to the agent only."
            )
    env.problem = dataclasses.replace(env.problem, keeps_replications=True)
    if isinstance(agent, AutoDecide | AutoSearch):  # They find out if a name is an output.
        names = tuple(each.lone_name for each in env.problem.setting_limits if each.lone_name)
        env.problem = dataclasses.replace(env.problem, optional_outputs=names)
    if isinstance(agent, BoundedSelect) and agent.output_range is not None:
        # The problem checks each value as it arrives, so that a bad one loses nothing.
        ends = env.problem.output_range or read_range(agent.output_range, env.problem.on_error)
        env.problem = dataclasses.replace(env.problem, output_range=ends)
    own = parameters_of(agent).get("alpha") if isinstance(agent, Hooked) else None
    if own is None:
        env.problem = dataclasses.replace(env.problem, alpha=alpha)
    elif alpha not in (None, own):
        refusal = f"alpha={alpha!r} would not reach {agent!r}. Give it to the agent only."
        if alpha != USUAL_ALPHA:
            raise ValueError(refusal)
        warnings.warn(refusal, stacklevel=4)  # A caller may be passing on its own default.
    give_earlier_runs(env, start_from)
    return agent


def give_earlier_runs(env: SimulationEnv, start_from: object) -> None:
    if start_from is not None:
        from simsel.studies.start_from import read_earlier_runs  # Loads the table readers.

        simulation = cast(FunctionSimulation, simulation_of(env))
        simulation.earlier_runs = read_earlier_runs(start_from, simulation.space, env.problem)


def default_agent(env: SimulationEnv, delta: Any, alpha: float, budget: int | None) -> Agent:
    kind, problem = space_kind(env.action_space), env.problem
    if kind == "resource":
        raise ValueError("For a resource problem, fit ResourceSearch to a simsel.envs.FunctionEnv.")
    if delta is None and budget is None and problem.time_limit is None:
        raise ValueError(
            "Say when to stop: give delta (the smallest difference that matters), budget (the most "
            "replications), time_limit (in seconds) or an agent."
        )
    if kind != "finite":
        earlier = search_that_began_journal(env) if delta is None else None
        return earlier or AutoSearch(delta, alpha)
    return method_for(problem)(delta, alpha)


def method_for(problem: Problem) -> type[AutoSelect | AutoDecide | BoundedSelect]:
    """The default for listed systems."""
    if problem.output_range and not problem.is_compound:
        return BoundedSelect
    if problem.asks_more or problem.output_ranges:
        return AutoDecide
    return AutoSelect
