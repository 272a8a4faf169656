"""Agents and reports of every kind. To store a release's: `python -m support.pickled FOLDER`."""

import gzip
import json
import pickle
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
from sklearn.base import clone

import simsel
from simsel import agents
from simsel.envs import FunctionEnv, NormalEnv
from support import roster

PLANS = simsel.grid(staff=[2, 3, 6], rule=["fifo", "spt"])
MID_RUN = {"UCB": agents.UCB(), "OCBA": agents.OCBA(n0=3, batch=4), "KLUCB": agents.KLUCB()}


def desk(plan, rng):
    wait = 12 / plan.staff - (plan.rule == "spt") + rng.normal(0, 0.5)
    return {"cost": 10 * plan.staff + rng.normal(), "wait": wait}


def bowl(x, rng):
    return {"y": np.sum((np.asarray(x) - 1) ** 2) + rng.normal(), "load": np.sum(x) + rng.normal()}


def flaky(x, rng):
    return np.nan if x == 3 or rng.random() < 0.2 else rng.normal(x)


def _env_for(agent):
    if agent.spaces == ("finite",) and agent.output_constraints != "required":
        return NormalEnv([2.0, 1.0, 0.0, 1.0, 2.5])
    if "resource" in agent.spaces:
        return gym.make("simsel/ResourceExample-v0")
    if agent.output_constraints == "required":
        return FunctionEnv(desk, PLANS, objective="cost", constraints=["wait <= 3.5"])
    if "lattice" in agent.spaces:
        return FunctionEnv(bowl, gym.spaces.MultiDiscrete([4, 4]), objective="y")
    return gym.make("simsel/ActivityNetwork-v0")


def fitted_agents():
    everyone = roster.FINITE_AGENTS + roster.QUESTION_AGENTS + roster.AGENTS_WITH_UNITS
    everyone += roster.SEARCH_AGENTS + roster.RESOURCE_AGENTS
    fitted = []
    for agent in everyone:
        budget = 6000 if "resource" in agent.spaces else 450
        fitted.append(clone(agent).fit(_env_for(agent), budget, seed=1))
    limited = FunctionEnv(desk, PLANS, objective="cost", constraints=["wait <= 3.5"], crn=True)
    fitted.append(agents.AutoDecide(delta=2).fit(limited, seed=1))
    fitted.append(agents.AutoSelect(0.3).fit(NormalEnv([0, 1, 2], correlation=0.8), seed=1))
    failing = FunctionEnv(flaky, [1, 2, 3], on_error="skip")
    return [*fitted, agents.KN(delta=1, n0=5).fit(failing, seed=1)]


def steps(agent, env, count):
    for _ in range(count):
        action = agent.act(0)
        agent.observe(action, *env.step(action))
    return agent


def mid_run(name):
    """An agent and its environment after 20 of 60 steps."""
    agent, env = clone(MID_RUN[name]), NormalEnv([1.0, 0.0, 0.5])
    env.reset(seed=1)
    agent.reset(env, 60)
    return steps(agent, env, 20), env


def reports():
    box, few = gym.spaces.Box(0.0, 2.0, (2,), np.float64), {"budget": 60, "seed": 1}
    walk = agents.StochasticApproximation()
    waits = {"a": [5.1, 4.8, 5.3], "b": [3.2, 3.5, 2.9]}
    return [
        simsel.select(desk, PLANS, objective="wait", baseline=PLANS[0], crn=True, **few),
        simsel.select(lambda x, rng: rng.normal(x, size=3), [1, 2], quantile=0.8, **few),
        simsel.select(flaky, {"a": 1, "b": 2}, on_error=9, **few),
        simsel.select(bowl, box, objective="y", agent=walk, **few),
        simsel.select(bowl, gym.spaces.MultiDiscrete([4, 4]), objective="y", **few),
        simsel.estimate(desk, PLANS[:2], **few),
        simsel.analyze(waits, delta=0.5),
        simsel.analyze(waits, output_range=(0, 9)),
        agents.ResourceSearch().fit(gym.make("simsel/ResourceExample-v0"), 6000, seed=1).report(),
    ]


def runs_of(report):
    """Its raw runs as JSON would give them back, or None if it has none."""
    try:
        return json.loads(report.replications().to_json(default_handler=str))
    except ValueError:
        return None


def record(folder):
    warnings.simplefilter("ignore")
    stored = {
        "agents": [(pickle.dumps(each), each.report().to_dict()) for each in fitted_agents()],
        "reports": [(pickle.dumps(each), each.to_dict(), runs_of(each)) for each in reports()],
        "mid-run": {name: pickle.dumps(mid_run(name)[0]) for name in MID_RUN},
    }
    (folder / "every-kind.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))


if __name__ == "__main__":
    from support import pickled  # So that the pickles name this module, and not __main__.

    pickled.record(Path(sys.argv[1]))
