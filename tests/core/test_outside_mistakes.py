"""Common slips in other people's agents either work, or are answered with what to do."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import simsel
from simsel.envs import NormalEnv
from simsel.rules import highest, kernel
from simsel.testing import check_agent, check_env


class First(simsel.Agent):
    def act(self, observation=None):
        return 0


class Holder(First):
    def __init__(self, policy):
        self.policy = policy


class Greedy(simsel.ContextualAgent):
    def reset(self, env, budget=None, seed=None):
        super().reset(env, budget, seed)
        self.sums_ = np.zeros((self.n_systems_, *self.context_space_.shape))

    def choose(self, context):
        return int((self.sums_ @ context).argmax())

    def learn(self, context, action, reward):
        self.sums_[action] += (2 * reward - 1) * context


@pytest.mark.parametrize("method", ["observe", "reset"])
@pytest.mark.parametrize("base", [First, Greedy])
def test_a_missing_super_is_named(base, method):
    forgetful = type("Forgetful", (base,), {method: lambda self, *arguments, **named: None})
    with pytest.raises((TypeError, RuntimeError), match=rf"super\(\).{method}"):
        forgetful().fit(gym.make("simsel/LinearContexts-v0"), 10, seed=0)


def test_a_parameter_whose_repr_fails_stops_nothing(tmp_path):
    class Policy:
        def __repr__(self):
            return max([])

    agent = Holder(Policy())
    assert "Policy" in str(agent.fit(NormalEnv([1, 2]), 10, seed=0).report().to_dict())
    result = simsel.compare(NormalEnv([1, 2]), agent, budget=9, runs=2, journal=tmp_path / "runs")
    assert "Holder" in str(result)


def test_partials_are_named_by_their_function_and_arguments():
    agents = [Holder(partial(dict, delta=1)), Holder(partial(max, 2))]
    names = simsel.compare(NormalEnv([1, 2]), agents, budget=9, runs=2, seed=0).summary()["agent"]
    assert names.tolist() == ["Holder(policy=dict(delta=1))", "Holder(policy=max(2))"]


def test_a_hook_that_is_never_called_is_warned_of():
    class Own(First):
        def conclude(self, answer):
            answer.row = 1

    with pytest.warns(UserWarning, match="conclude"):
        Own().fit(NormalEnv([0, 9]), 10, seed=0)


def test_a_kernel_may_use_an_array_method():
    @kernel
    def least_tried(state, rng):
        for row in range(len(state.counts)):
            state.scores[row] = state.counts.max() - state.counts[row]
        state.queue[0] = highest(state.scores, rng)
        return 1

    class Even(simsel.RuleAgent):
        def make_rule(self):
            return simsel.Rule(least_tried)

    assert Even().fit(NormalEnv([1, 2]), 10, seed=0).counts_.tolist() == [5, 5]


def test_the_checker_passes_a_sound_contextual_agent_and_catches_a_peek():
    class Peeking(Greedy):
        def reset(self, env, budget=None, seed=None):
            super().reset(env, budget, seed)
            self.env_ = env.unwrapped

        def choose(self, context):
            return int(self.env_.true_means.argmax())

    check_agent(Greedy(), strict=True)
    with pytest.raises(AssertionError, match="peeks at the truth"):
        check_agent(Peeking())


def test_the_checker_catches_a_peek_that_waits_for_drift():
    class Sly(simsel.Agent):
        def reset(self, env, budget=None, seed=None):
            super().reset(env, budget, seed)
            self.first_ = None if self.problem_.stationary else env.unwrapped.true_means.argmax()

        def act(self, observation=None):
            return int(self.counts_.argmin())

    with pytest.raises(AssertionError, match="peeks at the truth"):
        check_agent(Sly())


class Walk(gym.Env):
    action_space = gym.spaces.Discrete(2)
    observation_space = gym.spaces.Discrete(1)

    def __init__(self, fault=None):
        self.fault = fault
        self.true_means = np.zeros(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.true_means = np.zeros(2)
        return 0, {}

    def step(self, action):
        coming = self.np_random.normal(size=2) + (action if self.fault == "actions" else 0)
        means = coming if self.fault == "late" else self.true_means
        self.true_means = coming
        info = {"true_means": coming.copy()} if self.fault == "info" else {}
        return 0, means[action] + self.np_random.normal(), False, False, info


@pytest.mark.parametrize(
    ("fault", "words"),
    [("late", "coming step"), ("actions", "depend on the actions"), ("info", "out of it")],
)
def test_the_checker_knows_means_that_change(fault, words):
    check_env(Walk())
    with pytest.raises(AssertionError, match=words):
        check_env(Walk(fault))
