"""The linear methods, against their formulas written out in full."""

import gymnasium as gym
import numpy as np
import pytest

import simsel
from simsel.agents import LinearThompson, LinUCB
from simsel.envs import ClassificationEnv


@pytest.mark.parametrize("env_id", ["simsel/LinearContexts-v0", "simsel/ArmFeatures-v0"])
def test_lin_ucb_takes_the_arm_that_a_direct_inverse_gives(env_id):
    env = gym.make(env_id)
    agent = LinUCB(exploration=0.7, ridge=2.0)
    context, _ = env.reset(seed=1)
    agent.reset(env, 300, seed=1)
    n_arms = env.action_space.n
    model_of = np.zeros(n_arms, dtype=int) if context.ndim == 2 else np.arange(n_arms)
    squares = np.tile(2.0 * np.eye(context.shape[-1]), (n_arms, 1, 1))
    sums = np.zeros(squares.shape[:2])
    while not agent.done:
        features = np.broadcast_to(context, sums.shape)
        solved = np.linalg.solve(squares[model_of], features[..., None])[..., 0]
        bounds = (solved * sums[model_of]).sum(1) + 0.7 * np.sqrt((solved * features).sum(1))
        action = agent.act(context)
        assert bounds[action] == pytest.approx(bounds.max(), abs=1e-9)
        context, reward, *rest = env.step(action)
        agent.observe(action, context, reward, *rest)
        squares[model_of[action]] += np.outer(features[action], features[action])
        sums[model_of[action]] += reward * features[action]


@pytest.mark.parametrize(
    ("env_id", "agent", "budget", "runs", "regret", "spread"),
    [  # An independent program's mean regret, and its standard deviation from run to run.
        ("simsel/LinearContexts-v0", LinearThompson(0.5), 500, 20, 78.2, 8),
        ("simsel/LinearContexts-v0", LinearThompson(1.0), 500, 20, 107.1, 10),
        ("simsel/ArmFeatures-v0", LinearThompson(0.5), 2000, 6, 50.0, 20),
        ("simsel/Digits-v0", LinUCB(), 1797, 4, 350.9, 27),
    ],
)
def test_the_regret_is_that_of_an_independent_program(env_id, agent, budget, runs, regret, spread):
    result = simsel.compare(env_id, agent, budget=budget, runs=runs, seed=0)
    assert result.runs["regret"].mean() == pytest.approx(regret, abs=3 * spread / runs**0.5)


def test_huge_contexts_that_repeat_leave_the_errors_real():
    env = ClassificationEnv(1e9 * np.eye(2) + 1e9, [1, 0])
    assert np.isfinite(LinUCB().fit(env, 500, seed=1).weights_).all()


@pytest.mark.parametrize(
    ("context", "words"),
    [([1.0, np.nan], "holds nan"), ([1.0], "shape"), (None, "shape"), (["a", "b"], "numbers")],
)
def test_a_bad_context_is_refused_and_changes_nothing(context, words):
    agent = LinUCB().fit(ClassificationEnv(np.eye(2), [1, 0]), 20, seed=1)
    for call in agent.act, lambda bad: agent.predict([bad]):
        with pytest.raises(ValueError, match=words):
            call(context)
    assert agent.predict(np.eye(2)).tolist() == [1, 0]


def test_a_report_names_no_best_arm_where_that_depends_on_the_context():
    report = LinUCB().fit(gym.make("simsel/LinearContexts-v0"), 50, seed=1).report()
    assert (report.best, report.guarantee, report.observations) == (None, None, 50)
    assert "predict" in str(report)


@pytest.mark.parametrize(
    ("X", "y", "words"),
    [([[1.0], [np.nan]], [0, 1], "X"), ([[1.0]], [0, 1], "shape"), ([[1.0]], [None], "missing")],
)
def test_a_bad_table_is_refused(X, y, words):
    with pytest.raises(ValueError, match=words):
        ClassificationEnv(X, y)
