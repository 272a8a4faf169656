import gymnasium as gym
import pytest

import simsel
from simsel.agents import KN, UCB
from support.tools import Counted


def bowl(x, rng):
    return (x - 3) ** 2 + rng.normal()


def test_delta_gives_a_guarantee_and_a_budget_alone_does_not():
    sure = simsel.select(bowl, [1, 2, 3, 4], delta=0.5, alpha=0.01, seed=1)
    assert (sure.system, sure.guarantee.level, sure.guarantee.delta) == (3, 0.99, 0.5)
    fixed = simsel.select(bowl, [1, 2, 3, 4], budget=100, seed=1)
    assert (fixed.system, fixed.guarantee, fixed.observations) == (3, None, 100)


def test_alpha_sets_the_interval_under_a_budget():
    usual, wide = (simsel.select(bowl, [2, 3], budget=60, alpha=a, seed=1) for a in (0.05, 0.001))
    assert wide.interval[0] < usual.interval[0] < usual.interval[1] < wide.interval[1]


def test_the_report_is_in_the_users_words():
    def simulate(x, rng):
        return {"profit": x + 0.1 * rng.normal(), "staff": x}

    systems = {"small": 2, "large": 8}
    report = simsel.select(simulate, systems, objective="profit", minimize=False, delta=1, seed=1)
    assert report.estimate == pytest.approx(8, abs=0.1)
    assert str(report).startswith("Best: large   mean profit ")
    assert "highest of 2 systems\n" in str(report) and "\nIts other means: staff 8\n" in str(report)


def test_a_given_agent_is_copied():
    agent = UCB()
    assert simsel.select(bowl, [2, 3], agent=agent, budget=50, seed=1).agent == "UCB()"
    assert not hasattr(agent, "stopped_")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give delta"),
        ({"delta": 0}, "delta=0"),
        ({"delta": 1, "alpha": 0.95}, "chance of error"),
        ({"budget": 3}, "too small"),
        ({"budget": 100, "seed": -1}, "seed"),
        ({"agent": KN(1), "delta": 2}, "would not reach"),
        ({"agent": KN(1), "alpha": 0.01}, "would not reach"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(arguments, cause):
    simulate = Counted()
    with pytest.raises(ValueError, match=cause):
        simsel.select(simulate, [1, 2], **arguments)
    assert simulate.calls == 0


@pytest.mark.parametrize("space", [gym.spaces.MultiDiscrete([9]), gym.spaces.Box(0, 8)], ids=str)
def test_a_space_is_searched(space):
    assert simsel.select(bowl, space, budget=600, seed=1).best == pytest.approx(3, abs=0.1)
