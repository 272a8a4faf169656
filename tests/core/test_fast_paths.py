"""Each fast path is still taken. Python calls are counted, since a time depends on the machine.

A slow path makes ten or more calls for each observation.
"""

import sys

import pytest

import simsel
from simsel.agents import UCB, EqualAllocation, Rinott
from simsel.envs import NormalEnv

BUDGET = 20_000


def calls_for_each_observation(work):
    work()  # Compiles and imports.
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        calls += event == "call"

    sys.setprofile(count)
    try:
        work()
    finally:
        sys.setprofile(None)
    return calls / BUDGET


@pytest.mark.parametrize("agent", [UCB(), EqualAllocation(), Rinott(0.01)], ids=repr)
def test_rules_and_requests_are_served_by_compiled_code(agent):
    env = NormalEnv([0.0, 0.1, 0.2, 0.3])
    assert calls_for_each_observation(lambda: agent.fit(env, BUDGET, seed=1)) < 0.1


def test_compare_scores_a_run_from_its_trace():
    def compare():
        every_step = range(4, 1001)
        env, runs = NormalEnv([0.0, 0.1, 0.2, 0.3]), BUDGET // 1000
        simsel.compare(env, UCB(), budget=1000, runs=runs, checkpoints=every_step, seed=1)

    assert calls_for_each_observation(compare) < 3


@pytest.mark.parametrize(
    "simulate",
    [lambda x, rng: rng.normal(x), lambda x, rng: {"wait": rng.normal(x), "cost": x, "day": "Mon"}],
    ids=["a number", "named outputs"],
)
def test_a_python_model_is_called_in_a_tight_loop(simulate):
    def select():
        agent = Rinott(0.01, n0=30)
        simsel.select(simulate, [0, 1, 2], objective="wait", agent=agent, budget=BUDGET, seed=1)

    assert calls_for_each_observation(select) < 5
