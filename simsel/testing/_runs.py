"""The checks of one run."""

import json
from typing import Any

import gymnasium as gym
from sklearn.base import clone

from simsel.core.method.agent import Agent, require_agent, run_of
from simsel.core.method.bases import StagedAgent
from simsel.core.method.contextual import ContextualAgent
from simsel.core.method.runner import equipped
from simsel.core.problem.spaces import space_kind
from simsel.core.report.report import Report
from simsel.core.simulation.streams import resolve_seed
from simsel.core.simulation.wrappers import plain_space, problem_of
from simsel.testing._tools import blaming, mended_by, require, step_through


def check_fit(agent: Agent, env: gym.Env[Any, Any], budget: int | None, seed: int = 0) -> None:
    """Check one run of an agent on a problem of your choice, or one that Hypothesis draws.

    The report must be sound, and the step loop must give the same one as `fit`. Only
    `check_agent` looks for hidden simulation and for peeking.

    >>> from simsel.agents import OCBA
    >>> from simsel.envs import NormalEnv
    >>> from simsel.testing import check_fit
    >>> check_fit(OCBA(), NormalEnv([0.0, 0.0, 1.0], stds=[0, 1, 3]), budget=100, seed=1)
    """
    agent = require_agent(agent)
    seed = resolve_seed(seed)
    # Bad arguments are not the agent's fault, so they raise as usual.
    clone(agent).reset(equipped(env, agent), budget, seed)
    with blaming(type(agent).__name__, one_sound_report):
        one_sound_report(agent, env, budget, seed)


def one_sound_report(agent: Agent, env: Any, budget: int | None, seed: int) -> None:
    """fit and the step loop give the same report, and it is sound."""
    report = clone(agent).fit(env, budget, seed=seed).report()
    _require_sound(report, env, budget, seed, isinstance(agent, ContextualAgent))
    stepped = equipped(env, agent)

    def ask(running: Agent) -> None:
        if running.observations_ % 97 == 1:
            str(running.report())
            if isinstance(running, StagedAgent) and not (running.done or run_of(running).stepper):
                action = running.act()  # A plan is not changed by asking twice.
                require(stepped.action_space.contains(action), f"{action!r} is not an action.")

    require(
        step_through(clone(agent), stepped, budget, seed, ask).report() == report,
        f"The two differ at budget={budget}, seed={seed}. Decide in act and learn in observe, not "
        "in fit; change nothing in report; and draw random numbers only from self.rng_.",
    )


def _require_sound(
    report: Report, env: Any, budget: int | None, seed: int, learns_policy: bool
) -> None:
    spent = report.observations
    space = plain_space(env)
    require(
        budget is None or spent <= budget,
        f"It overspends: {spent} observations of a budget of {budget}. Pass the budget on "
        "unchanged if you override fit or reset.",
    )
    require(
        report.stopped in ("rule", "env") or (report.stopped, spent) == ("budget", budget),
        f"It ended with stopped={report.stopped!r} after {spent} of {budget} observations. Call "
        "super().observe(...) once for each observation, and leave done to the base class.",
    )
    if report.best is None:
        may_have_none = problem_of(env).constraints or learns_policy
        require(may_have_none, "It recommends nothing, though all is feasible.")
    else:
        require(space.contains(report.best), f"best={report.best!r} is not an action of {space}.")
    if report.estimate is not None and report.interval is not None:
        require(
            report.interval[0] <= report.estimate <= report.interval[1],
            f"estimate={report.estimate} lies outside interval={report.interval}.",
        )
    if space_kind(space) == "finite" and report.best is not None:
        require(report.interval is not None, "It recommends a system that it never simulated.")
        require(
            report.candidates is None or report.best in report.candidates,
            f"best={report.best} is not among candidates={report.candidates}.",
        )
        require(
            report.to_frame()["observations"].sum() == spent,
            "The systems' counts do not add up to the observations. Read counts_; never write it.",
        )
    with mended_by("to_dict() must be plain JSON. Keep labels and details to numbers and text."):
        plain = report.to_dict()
        require(json.loads(json.dumps(plain, allow_nan=False)) == plain, "it came back changed")
    require(f"seed {seed}" in str(report), "The report lacks its seed. Pass the seed on unchanged.")
