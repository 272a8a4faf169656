"""Contexts and drift are scored against each step's best arm, by the one harness."""

import gymnasium as gym
import numpy as np
import pytest

import simsel
from simsel.agents import KN, OCBA, UCB, AutoSelect, LinearThompson, LinUCB, SlidingWindowUCB
from simsel.envs import ClassificationEnv, NormalEnv, PiecewiseEnv


class First(simsel.Agent):
    def act(self, observation=None):
        return 0


class Oracle(simsel.Agent):
    def act(self, observation=None):
        return 2 if 300 <= self.observations_ < 500 else 0


class Echo(simsel.ContextualAgent):
    def choose(self, context):
        return context

    def learn(self, context, action, reward):
        pass


class Undeclared(gym.Env):
    """Its means change, and change back."""

    action_space = gym.spaces.Discrete(3)
    observation_space = gym.spaces.Discrete(1)
    t = 0

    def means(self):
        return np.array([0.5, 0.3, 0.9 if 300 <= self.t < 500 else 0.4])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.t = 0
        return 0, {}

    def step(self, action):
        reward = float(self.np_random.random() < self.means()[action])
        self.t += 1
        return 0, reward, False, False, {}


class Declared(Undeclared):
    true_means = property(Undeclared.means)


class Declaring(gym.Wrapper):
    @property
    def true_means(self):
        return self.unwrapped.means()


class Rows(gym.Env):
    """Episodes of one step. The context, which reset gives, is the right arm."""

    action_space = gym.spaces.Discrete(2)
    observation_space = gym.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.row = 0 if seed is not None else self.row + 1
        self.label = int(self.row % 4 == 3)
        return self.label, {}

    def step(self, action):
        return 0, float(action == self.label), True, False, {}


class DeclaredRows(Rows):
    label = 0

    @property
    def true_means(self):
        return np.eye(2)[self.label]


def ours():
    return PiecewiseEnv([[0.5, 0.3, 0.4], [0.5, 0.3, 0.9], [0.5, 0.3, 0.4]], [300, 500])


@pytest.mark.parametrize("env", [ours, Declared, lambda: Declaring(Undeclared())])
def test_regret_is_against_each_steps_best_arm(env):
    result = simsel.compare(env, [Oracle(), First()], budget=1000, runs=2, seed=0)
    summary = result.summary()
    assert summary["regret"].tolist() == pytest.approx([0, 80])
    assert not {"pcs", "opportunity_cost", "coverage"} & set(summary.dropna(axis=1, how="all"))
    assert "each step's best arm" in str(result)


def test_without_a_declared_truth_there_is_a_reward_and_no_regret():
    with pytest.warns(UserWarning, match="true_means"):
        result = simsel.compare(Undeclared, [Oracle(), First()], budget=1000, runs=20, seed=0)
    assert result.runs["regret"].isna().all()
    assert result.summary()["total_reward"].tolist() == pytest.approx([580, 500], abs=12)
    assert "true_means" in str(result)


def test_a_context_may_come_from_reset():
    summary = simsel.compare(DeclaredRows, [Echo(), First()], budget=200, runs=2, seed=0).summary()
    assert summary["regret"].tolist() == [0, 50]
    assert summary["total_reward"].tolist() == [200, 150]
    assert summary["policy_shortfall"].tolist() == pytest.approx([0, np.nan], nan_ok=True)
    with pytest.warns(UserWarning, match="true_means"):
        hidden = simsel.compare(Rows, [Echo(), First()], budget=200, runs=2, seed=0)
    assert hidden.summary()["total_reward"].tolist() == [200, 150]
    assert hidden.runs["regret"].isna().all()


def test_a_policy_is_scored_on_fresh_contexts():
    class Stubborn(Echo):
        def predict(self, contexts):
            return np.zeros(len(contexts), dtype=int)

    runs = simsel.compare(DeclaredRows, Stubborn(), budget=10, runs=2, seed=0).runs
    assert runs[["regret", "policy_shortfall"]].values.tolist() == [[0, 0.25]] * 2


def test_the_total_reward_of_a_stationary_problem_is_the_sum_of_its_rewards():
    env = NormalEnv([2.0, 5.0], 0.0, minimize=False)
    runs = simsel.compare(env, [First(), UCB(), OCBA()], budget=60, runs=2, seed=0).runs
    assert (runs["total_reward"] + runs["regret"]).tolist() == pytest.approx([300] * 6)


@pytest.mark.parametrize("agent", [KN(delta=0.02), AutoSelect(delta=0.02)])
@pytest.mark.parametrize("env", [ours, Declared, lambda: gym.make("simsel/LinearContexts-v0")])
def test_a_selection_procedure_is_refused_where_no_one_system_is_best(agent, env):
    with pytest.raises(ValueError, match="no one best system"):
        simsel.compare(env, agent, budget=2000, runs=2, seed=0)
    with pytest.raises(ValueError, match="no one best system"):
        agent.fit(env(), 2000, seed=0)


def test_workers_journals_and_saved_results_give_the_same_scores(tmp_path):
    def compared(**arguments):
        envs = {"contexts": "simsel/LinearContexts-v0", "drift": ours(), "plain": NormalEnv([0, 1])}
        agents = [LinUCB(), LinearThompson(), SlidingWindowUCB(50), UCB()]
        return simsel.compare(envs, agents, **{"budget": 350, "runs": 3, "seed": 0} | arguments)

    plain = compared()
    compared(journal=tmp_path / "journal", runs=2)
    plain.save(tmp_path / "saved.json")
    others = [
        compared(journal=tmp_path / "journal"),
        compared(n_jobs=2),
        simsel.Comparison.load(tmp_path / "saved.json"),
    ]
    for other in others:
        assert other.runs.drop(columns="seconds").equals(plain.runs.drop(columns="seconds"))
        assert other.curves.equals(plain.curves)
    assert plain.plot().axes
    assert "total reward" in plain.to_html()


def test_a_journal_tells_one_table_from_another(tmp_path):
    def compared(labels):
        env = ClassificationEnv(np.eye(2), labels)
        return simsel.compare(env, LinUCB(), budget=9, runs=2, seed=0, journal=tmp_path / "journal")

    compared([0, 1])
    with pytest.raises(ValueError, match="journal"):
        compared([1, 0])
