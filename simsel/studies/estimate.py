"""How many replications are enough: as many as it takes."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from simsel.agents.questions.precision import Estimate
from simsel.core.method.calls import further_keywords, keywords_text
from simsel.core.report.report import Report
from simsel.core.simulation.env import SimulationEnv
from simsel.envs import FunctionEnv
from simsel.studies.select import give_earlier_runs


def estimate(
    simulate: Callable[[Any, np.random.Generator], Any],
    systems: Any = None,
    *,
    precision: float | None = 0.05,
    absolute_precision: float | Mapping[str, float] | None = None,
    alpha: float = 0.05,
    budget: int | None = None,
    crn: bool = False,
    baseline: Any = None,
    quantile: float | None = None,
    output_range: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    seed: int | None = None,
    n_jobs: int | None = 1,
    journal: str | PathLike[str] | None = None,
    start_from: Any = None,
    on_error: str | float = "raise",
    timeout: float | None = None,
    time_limit: float | None = None,
) -> Report:
    """Simulate until the mean of every output is known well enough, for one system or several.

    It starts with 30 replications of each. `to_frame()` has each output's mean and interval, which
    hold for all systems together. The other arguments are those of `select`.

    Args:
        simulate: `simulate(x, rng)` returns a number or named numbers.
        systems: Listed systems. Without any, `x` is None.
        precision: The most that an interval's half width may be, as a share of its mean.
        absolute_precision: A half width that is also enough, in the output's own units: one for
            all outputs, or a mapping by name. A mean near 0 needs it. Without it, such an output
            is given up after 2,000 replications, with a warning.
        baseline: The status quo. The precision then applies to each difference from it.
        quantile: Estimate this quantile of every output in place of its mean.
        output_range: `(low, high)`, which no output can leave, or a mapping of such by name. The
            interval of a mean that has one is proved for any distribution.

    >>> import simsel
    >>> report = simsel.estimate(lambda x, rng: rng.exponential(10), precision=0.05, seed=1)
    >>> low, high = report.interval
    >>> low < 10 < high, (high - low) / 2 <= 0.05 * report.estimate
    (True, True)
    """
    env = FunctionEnv(
        simulate,
        [None] if systems is None else systems,
        minimize=False,
        crn=crn,
        baseline=baseline,
        quantile=quantile,
        output_range=output_range,
        n_jobs=n_jobs,
        journal=journal,
        on_error=on_error,
        timeout=timeout,
        time_limit=time_limit,
    )
    return estimate_on(env, precision, absolute_precision, alpha, budget, seed, start_from)


def estimate_on(
    env: SimulationEnv,
    precision: float | None,
    absolute_precision: float | Mapping[str, float] | None,
    alpha: float,
    budget: int | None,
    seed: int | None,
    start_from: object = None,
) -> Report:
    env.problem = dataclasses.replace(env.problem, estimates=True, keeps_replications=True)
    give_earlier_runs(env, start_from)
    report = Estimate(precision, absolute_precision, alpha).fit(env, budget, seed=seed).report()
    given = f"{precision=}, {absolute_precision=}, {alpha=}"
    keywords = {"budget": budget, "crn": env.problem.crn, **further_keywords(env.problem)}
    rest = keywords_text(keywords | {"seed": report.seed})
    call = f"simsel.estimate(\n    simulate, systems, {given},\n    {rest},\n)"
    return dataclasses.replace(report, agent=f"estimate({given})", _call=call)
