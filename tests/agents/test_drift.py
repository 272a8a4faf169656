"""The methods for means that change, against their formulas written out in full."""

import numpy as np
import pytest

import simsel
from simsel.agents import UCB, DiscountedUCB, RestartingUCB, SlidingWindowUCB
from simsel.envs import NormalEnv, PiecewiseEnv

MEANS = np.array([[1.0, 0.0, 0.5], [0.0, 0.2, 2.0]])


@pytest.mark.parametrize(
    ("agent", "weight_of_age"),
    [
        (SlidingWindowUCB(30, exploration=0.5, noise=2), lambda ages: ages < 30),
        (DiscountedUCB(0.97, exploration=0.5, noise=2), lambda ages: 0.97**ages),
    ],
)
def test_each_step_takes_the_highest_bound(agent, weight_of_age):
    env = PiecewiseEnv(MEANS, [100])
    env.reset(seed=1)
    agent.reset(env, 250, seed=1)
    actions, rewards = [], []
    while not agent.done:
        action = agent.act()
        weights = weight_of_age(np.arange(len(actions))[::-1]) * 1.0
        counts = np.bincount(actions, weights, 3) if actions else np.zeros(3)
        if counts.all():
            means = np.bincount(actions, weights * rewards, 3) / counts
            bounds = means + 2 * np.sqrt(0.5 * np.log(counts.sum()) / counts)
            assert action == bounds.argmax()
        else:
            assert counts[action] == 0
        step = env.step(action)
        agent.observe(action, *step)
        actions.append(action)
        rewards.append(step[1])


@pytest.mark.parametrize("std", [None, 0.4])
def test_a_change_is_found_and_seldom_imagined(std):
    def restarts(means):
        env = PiecewiseEnv(means, [600], std)
        reports = [RestartingUCB().fit(env, 1200, seed=seed).report() for seed in range(10)]
        return [report.details["restarts"] for report in reports]

    assert min(restarts([[0.8, 0.3], [0.1, 0.3]])) == 1
    assert np.median(restarts([[0.8, 0.3], [0.8, 0.3]])) == 0


def test_all_three_follow_a_change_that_ucb_is_slow_to_see():
    env = PiecewiseEnv([[0.9, 0.5], [0.1, 0.5], [0.9, 0.5]], [1000, 2000])
    agents = [UCB(0.5), SlidingWindowUCB(200, 0.5), DiscountedUCB(0.99, 0.5), RestartingUCB(0.5)]
    regrets = simsel.compare(env, agents, budget=3000, runs=5, seed=0).summary()["regret"]
    assert (regrets[1:] < 0.6 * regrets[0]).all()


@pytest.mark.parametrize("agent", [SlidingWindowUCB(50), DiscountedUCB(0.98), RestartingUCB()])
def test_the_report_is_about_the_present(agent):
    report = agent.fit(PiecewiseEnv([[9.0, 0.0], [0.0, 5.0]], [900]), 1000, seed=1).report()
    assert (report.best, report.guarantee) == (1, None)
    assert report.estimate == pytest.approx(5, abs=1)
    assert agent.fit(NormalEnv([3.0, 0.0]), 200, seed=1).report().best == 1


@pytest.mark.parametrize("changes", [[], [5, 9], [0], [2.5]])
def test_bad_changes_are_refused(changes):
    with pytest.raises(ValueError, match="changes"):
        PiecewiseEnv(MEANS, changes)
