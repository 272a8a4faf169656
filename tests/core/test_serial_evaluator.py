"""A quick model is called in a tight loop, which must change nothing but the time."""

import itertools

import gymnasium as gym
import pytest

import simsel
from simsel.agents import EqualAllocation, Rinott
from simsel.envs import FunctionEnv

SYSTEMS = [{"level": level / 10} for level in range(5)]


def model(x, rng):
    x["level"] += rng.integers(3)  # It must get a copy.
    return x["level"]


def faulty(at, fault):
    calls = itertools.count()
    return lambda x, rng: fault() if next(calls) == at else model(x, rng), calls


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("crn", [False, True])
def test_it_gives_what_steps_would_and_calls_no_more(crn):
    counted, calls = faulty(-1, None)
    report = simsel.select(counted, SYSTEMS, delta=0.05, budget=3000, crn=crn, seed=1)
    assert next(calls) == report.observations
    stepped = gym.Wrapper(FunctionEnv(model, SYSTEMS, crn=crn))
    agent = simsel.agents.AutoSelect(0.05).fit(stepped, 3000, seed=1)
    assert agent.means_.tolist() == (-report.to_frame()["mean"].sort_index()).tolist()
    runs = report.replications()
    for _, own in runs.groupby("level"):
        assert own["replication"].tolist() == list(range(len(own)))
    assert runs["output"].sum() == pytest.approx(-agent.means_ @ agent.counts_)


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: float("nan"), lambda: "text"])
def test_a_fault_names_its_replication_and_loses_none_before_it(fault):
    with pytest.raises(simsel.SimulationError) as caught:
        Rinott(0.1, n0=60).fit(FunctionEnv(faulty(3000, fault)[0], SYSTEMS), seed=1)
    report, error = caught.value.report, caught.value
    assert report.observations == 3000
    assert error.replication == report.to_frame()["observations"][SYSTEMS.index(error.system)]


def test_ctrl_c_loses_no_replication():
    with pytest.warns(UserWarning, match="Interrupted after 5,000"):
        EqualAllocation().fit(FunctionEnv(faulty(5000, interrupt)[0], SYSTEMS), 9000, seed=1)
