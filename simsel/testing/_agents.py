"""The contract that every agent keeps, in any kind of space."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import gymnasium as gym
import numpy as np
from sklearn.base import clone
from sklearn.utils import estimator_checks

from simsel import _checks as checks
from simsel.core.method.agent import Agent, require_agent
from simsel.core.method.hooks import Hooked
from simsel.core.method.runner import equipped
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.errors import SimulationError
from simsel.envs import NormalEnv
from simsel.testing import _finite
from simsel.testing._problems import MEANS, Bowl, Risky, Watched
from simsel.testing._runs import one_sound_report
from simsel.testing._tools import Fault, blaming, mended_by, pickler_for, require, require_refusal

_BUDGETS = {"finite": 200, "lattice": 500, "continuous": 500, "mixed": 500, "resource": 2000}


def check_agent(agent: Agent, *, strict: bool = False) -> None:
    """Check that an agent keeps simsel's contract, or raise `AssertionError` with what to mend.

    Copies of it run on small problems of each kind in its `spaces`. It must keep to its budget,
    simulate nothing in secret, never read the truth, repeat a run from its seed, give the same
    report in `fit` and in the step loop, clone and pickle, and survive ties, constant outputs, a
    single system and a simulator's failure.

    Args:
        agent: An instance. It is left as it was.
        strict: Also hold it to the standard of the built-in agents, in some thousand runs. On
            listed systems it must find a clear best, depend on neither units nor order, and keep
            the levels of its interval and guarantee. In a space it must keep to linear constraints.

    >>> import simsel
    >>> from simsel.testing import check_agent
    >>> class Cheat(simsel.Agent):
    ...     def reset(self, env, budget=None, seed=None):
    ...         super().reset(env, budget, seed)
    ...         self.favourite_ = env.unwrapped.true_means.argmin()
    ...     def act(self, observation=None):
    ...         return self.favourite_
    >>> check_agent(Cheat())
    Traceback (most recent call last):
    AssertionError: Cheat breaks a rule: An agent learns only from its observations.
    It peeks at the truth: it read the environment's true_means, which only scoring may. ...
    """
    agent, strict = require_agent(agent), checks.flag("strict", strict)
    name = type(agent).__name__
    with blaming(name, is_an_estimator):
        is_an_estimator(agent)
    for case in _cases(agent, strict):
        for check in _CHECKS:
            with blaming(name, check):
                check(case)
        if isinstance(case.env, NormalEnv):
            for finite_check in _finite.CONTRACT + _finite.STANDARD * strict:
                with blaming(name, finite_check):
                    finite_check(agent)


@dataclass
class _Case:
    agent: Agent
    env: SimulationEnv
    budget: int

    def fit(self, env: Any, seed: Any = 1) -> Agent:
        return clone(self.agent).fit(env, self.budget, seed=seed)

    @cached_property
    def watched(self) -> tuple[Agent, Watched]:
        """A finished run, and the record of what it did."""
        agent, env = clone(self.agent), Watched(self.env, most=self.budget)
        env.reset(seed=0)  # So that an agent that steps it in reset is seen to.
        try:
            agent.fit(env, self.budget, seed=1)
        except SimulationError:
            if env.calls <= self.budget:
                raise
        return agent, env


def _cases(agent: Agent, strict: bool) -> Iterator[_Case]:
    """One for each kind of space, but an agent that runs another may refuse some kinds."""
    kinds = [checks.one_of("a kind in spaces", kind, _BUDGETS) for kind in agent.spaces]
    refusals, constraints = [], agent.output_constraints if isinstance(agent, Hooked) else "refused"
    for kind in kinds:
        env: SimulationEnv = Risky() if kind == "resource" else NormalEnv(MEANS)
        if kind in ("lattice", "continuous", "mixed"):
            env = Bowl(kind, limited=constraints != "refused", cut=strict)
        elif kind == "finite" and constraints == "required":
            env = Bowl(kind, limited=True)
        try:
            # The base class's own checks only: the agent's reset is yet to be checked.
            Agent.reset(clone(agent), equipped(env, agent), 10**9, 0)
        except ValueError as error:
            refusals.append(error)
        else:
            yield _Case(agent, env, _finite.enough(agent, env, _BUDGETS[kind]))
    if len(refusals) == len(kinds):
        raise refusals[0] if refusals else ValueError("spaces must name a kind of space.")


def is_an_estimator(agent: Agent) -> None:
    """An agent is a scikit-learn estimator."""
    with mended_by(
        "Let __init__ store each argument unchanged, under its own name, and do nothing else. "
        "Check arguments and set up state in reset."
    ):
        for check in (
            estimator_checks.check_estimator_cloneable,
            estimator_checks.check_estimator_repr,
            estimator_checks.check_get_params_invariance,
            estimator_checks.check_no_attributes_set_in_init,
            estimator_checks.check_do_not_raise_errors_in_init_or_set_params,
        ):
            check(type(agent).__name__, clone(agent))


def runs(case: _Case) -> None:
    """An agent can be fitted, with act returning an action of the space."""
    agent, _ = case.watched
    agent.report()


def spends_what_it_reports(case: _Case) -> None:
    """An agent keeps to its budget, and reports all that it spends."""
    agent, env = case.watched
    advice = (
        "Never call the environment yourself: return each action from act. If you override fit, "
        "reset or observe, call super() with the arguments unchanged."
    )
    require(
        env.calls <= case.budget,
        f"It overspends: it went on simulating after its budget of {case.budget}. {advice}",
    )
    spent = agent.report().observations
    require(env.calls == spent, f"It simulated {env.calls} times, but reports {spent}. {advice}")


def does_not_peek(case: _Case) -> None:
    """An agent learns only from its observations."""
    _, env = case.watched
    require(
        not env.peeks,
        f"It peeks at the truth: it read the environment's {' and '.join(sorted(set(env.peeks)))}, "
        "which only scoring may. Use means_, variances_, counts_ and problem_.",
    )


def repeats(case: _Case) -> None:
    """A seed repeats a run, whatever ran before."""
    agent = case.fit(case.env, None)
    drawn = agent.report()
    require(
        case.fit(case.env, np.int64(drawn.seed or 0)).report() == drawn,
        "Two runs with one seed differ. Draw random numbers only from self.rng_, not from "
        "np.random, random or a generator of your own, and keep no state in the class.",
    )
    report = case.fit(case.env).report()
    require(report != drawn, "Two seeds give one run. Pass the seed on unchanged.")
    require(
        agent.fit(case.env, case.budget, seed=1).report() == report,
        "A second fit differs from a fresh agent's. Set up all state anew in reset, and never "
        "change a parameter.",
    )


def steps_as_it_fits(case: _Case) -> None:
    """An agent makes one and the same run in fit and in the step loop."""
    one_sound_report(case.agent, case.env, case.budget, 2)


def pickles(case: _Case) -> None:
    """An agent can be pickled, before a run and after."""
    (agent, _), pickler = case.watched, pickler_for(case.agent)
    with mended_by("Keep no environment, generator function or open file in an attribute."):
        pickler.loads(pickler.dumps(case.agent))
        require(not any(map(inspect.isgenerator, vars(agent).values())), "It holds a generator")
        restored = pickler.loads(pickler.dumps(agent))
    require(
        restored.report() == agent.report(),
        "Its report changes when it is pickled. Keep all its state in attributes.",
    )


def refuses_before_it_simulates(case: _Case) -> None:
    """A bad budget is refused, with nothing spent and nothing lost."""
    (agent, _), env = case.watched, Watched(case.env, most=0)
    before, fault = agent.report(), "Call super().reset(env, budget, seed) first in reset."
    for budget in 0, -1, 1.5, "100":
        attempt = partial(agent.fit, env, budget)  # type: ignore[arg-type]
        require_refusal(attempt, "budget", f"It took budget={budget!r}. {fault}")
    require((env.calls, agent.report()) == (0, before), f"A refused call changed it. {fault}")


def keeps_what_it_learned(case: _Case) -> None:
    """When the simulator fails or the environment ends the run, the report so far stands."""
    advice = "Catch no SimulationError in fit, and pass all of observe's arguments on to super()."
    agent, most = clone(case.agent), min(29, case.watched[0].observations_ - 1)
    try:
        agent.fit(Watched(case.env, most), case.budget, seed=1)
    except SimulationError as error:
        report = agent.report()
        require(
            report == error.report and (report.observations, report.stopped) == (most, "env"),
            f"After {most} replications and a failure it reports {report.observations}. {advice}",
        )
    else:
        raise Fault(f"It hid a failure of the simulator. {advice}")
    most = min(13, max(most, 1))
    report = case.fit(gym.wrappers.TimeLimit(case.env, most)).report()
    require(
        (report.stopped, report.observations, report.guarantee) == ("env", most, None),
        f"Truncated after {most} steps, it reports {report.observations} observations, "
        f"stopped={report.stopped!r} and guarantee={report.guarantee}. {advice}",
    )


# The first ones make sure that the later ones end, and name the likeliest cause.
_CHECKS: list[Callable[[_Case], None]] = [
    runs,
    spends_what_it_reports,
    does_not_peek,
    repeats,
    steps_as_it_fits,
    pickles,
    refuses_before_it_simulates,
    keeps_what_it_learned,
]
