"""The cost of a step of the methods for contexts and drift, and their memory.

MABWiser is timed too, if it is installed.
"""

import time
import tracemalloc
from functools import partial
from importlib.util import find_spec

import gymnasium as gym
import numpy as np
from sklearn.base import clone

from simsel.agents import UCB, DiscountedUCB, LinUCB, RestartingUCB, SlidingWindowUCB

TURNS = 7
DRIFTING = [SlidingWindowUCB(1214), DiscountedUCB(0.9975), RestartingUCB()]


def numpy_lin_ucb(env, steps):
    context, _ = env.reset(seed=0)
    inverses = np.tile(np.eye(len(context)), (env.action_space.n, 1, 1))
    sums = np.zeros(inverses.shape[:2])
    for _ in range(steps):
        directions = inverses @ context
        arm = int(((directions * sums).sum(axis=1) + np.sqrt(directions @ context)).argmax())
        coming, reward, *_ = env.step(arm)
        direction = directions[arm]
        inverses[arm] -= np.outer(direction, direction) / (1 + direction @ context)
        sums[arm] += reward * context
        context = coming


def choose_and_learn(env, steps):
    """The same loop with simsel's method, and so without the checks and statistics of `fit`."""
    context, _ = env.reset(seed=0)
    agent = LinUCB()
    agent.reset(env, steps, seed=0)
    for _ in range(steps):
        arm = agent.choose(context)
        coming, reward, *_ = env.step(arm)
        agent.learn(context, arm, reward)
        context = coming


def mabwiser_lin_ucb(env, steps):
    from mabwiser.mab import MAB, LearningPolicy

    context, _ = env.reset(seed=0)
    mab = MAB(list(range(env.action_space.n)), LearningPolicy.LinUCB(alpha=1.0))
    for step in range(steps):
        arm = step if step < env.action_space.n else mab.predict([context.tolist()])
        coming, reward, *_ = env.step(arm)
        mab.partial_fit([arm], [reward], [context.tolist()])
        context = coming


def fit(agent, env, steps):
    clone(agent).fit(env, steps, seed=0)


def microseconds(runs, env, steps):
    """For a step of each run, with the environment's own. The runs take turns."""
    times = {name: [] for name in runs}
    for _ in range(TURNS):
        for name, run in runs.items():
            started = time.process_time()
            run(env, steps)
            times[name].append((time.process_time() - started) / steps * 1e6)
    return {name: min(values) for name, values in times.items()}


def show(title, times, unit):
    print(title)
    for name, value in times.items():
        print(f"  {name:18} {value:8.1f} µs {value / times[unit]:8.2f} times {unit}")


def peak_memory(agent, env, steps):
    tracemalloc.start()
    fit(agent, env, steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    for env_id in "simsel/LinearContexts-v0", "simsel/Digits-v0":
        runs = {"NumPy": numpy_lin_ucb, "choose and learn": choose_and_learn}
        runs["fit"] = partial(fit, LinUCB())
        if find_spec("mabwiser"):
            runs["MABWiser"] = mabwiser_lin_ucb
        show(env_id, microseconds(runs, gym.make(env_id).unwrapped, 1797), "NumPy")

    env = gym.make("simsel/AbruptChange-v0").unwrapped
    runs = {type(agent).__name__: partial(fit, agent) for agent in [UCB(), *DRIFTING]}
    show("simsel/AbruptChange-v0", microseconds(runs, env, 10_000), "UCB")

    print("Peak memory at a budget of 50,000, over that at 5,000")
    env = gym.make("simsel/LinearContexts-v0").unwrapped
    for agent in [LinUCB(), *DRIFTING]:
        ratio = peak_memory(agent, env, 50_000) / peak_memory(agent, env, 5000)
        print(f"  {type(agent).__name__:18} {ratio:.2f}")
