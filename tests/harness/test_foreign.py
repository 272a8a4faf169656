"""Other people's environments are scored rightly, or not in silence. Other warnings are errors."""

import gymnasium as gym
import numpy as np
import pytest

import simsel
from simsel.agents import KN, UCB, EqualAllocation, RandomSearch
from simsel.envs import FunctionEnv, NormalEnv


class Bandit(gym.Env):
    """`draws` says when the means are drawn: "never", on a "seeded" reset, or "always"."""

    action_space, observation_space = gym.spaces.Discrete(3), gym.spaces.Discrete(2)

    def __init__(self, draws="never", declares=True, terminates=True, rng=None):
        self.draws, self.declares, self.terminates, self.rng = draws, declares, terminates, rng
        self.means = np.array([0.0, 9.0, 3.0])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        if self.draws == "always" or (self.draws == "seeded" and seed is not None):
            (self.rng() if self.rng else self.np_random).shuffle(self.means)
        self.true_means = self.means if self.declares else None
        return 0, {}

    def step(self, action):
        return 0, self.np_random.normal(self.means[action]), self.terminates, False, {}


class Stateful(Bandit):
    def step(self, action):
        return int(self.np_random.integers(2)), *super().step(action)[1:]


def compared(env, **arguments):
    usual = {"agents": [UCB(), EqualAllocation()], "budget": 30, "runs": 4, "seed": 0}
    return simsel.compare(env, **usual | arguments)


@pytest.mark.parametrize("declares", [True, False])
@pytest.mark.parametrize(
    ("draws", "terminates"), [("never", True), ("seeded", True), ("always", False)]
)
def test_one_instance_for_each_run_is_scored_without_a_warning(draws, terminates, declares):
    assert compared(Bandit(draws, declares, terminates)).runs["pcs"].all()


def test_declared_means_that_change_during_a_run_are_scored_step_by_step():
    runs = compared(Bandit("always"), runs=30).runs
    assert runs["pcs"].isna().all()
    assert runs["regret"].mean() == pytest.approx(30 * (9 - 4), rel=0.05)


def test_an_undeclared_instance_that_is_redrawn_is_warned_of():
    with pytest.warns(UserWarning, match="ends its episodes, and its reset draws"):
        compared(Bandit("always", declares=False))


def test_an_instance_that_ignores_the_seed_is_scored_agent_by_agent_or_warned_of():
    rng = np.random.default_rng(0)  # A function is not copied, so all copies share this.
    assert compared(Bandit("always", True, False, lambda: rng)).runs["pcs"].all()
    with pytest.warns(UserWarning, match="does not repeat its rewards"):
        compared(Bandit("always", False, False, lambda: rng))


@pytest.mark.parametrize(
    ("env", "words"),
    [
        (gym.wrappers.TimeLimit(Bandit(terminates=False), 1), "truncated 4 runs early"),
        (gym.wrappers.TimeLimit(NormalEnv([0, 1]), 10), "truncated 4 runs early"),
        (Stateful(), "in 4 runs, so it seems to have a state"),
        (Stateful(declares=False), "in 4 runs, so it seems to have a state"),
    ],
)
def test_a_doubt_is_told_in_every_form(env, words, tmp_path):
    for _ in range(2):  # The second call only reads the journal.
        with pytest.warns(UserWarning, match=words):
            result = compared(env, journal=tmp_path / "journal")
    result.save(tmp_path / "result.json")
    assert words in str(simsel.Comparison.load(tmp_path / "result.json"))
    assert words in result._repr_html_()


def test_a_limit_that_only_ends_an_episode_ends_no_run():
    assert (compared(gym.wrappers.TimeLimit(Bandit(), 1)).runs["observations"] == 30).all()


def test_a_report_tells_of_truncation_and_promises_nothing_under_a_state():
    report = UCB().fit(gym.wrappers.TimeLimit(Bandit(terminates=False), 1), 30, seed=1).report()
    assert "truncated" in " ".join(report.warnings)
    assert KN(delta=1).fit(Stateful(), seed=1).report().guarantee is None
    assert KN(delta=1).fit(Bandit(), seed=1).report().guarantee is not None


def test_intervals_hold_the_scores_that_the_real_means_would_give():
    means, misses = np.array([0, 0.03, 0, 0.03, 0.5]), 0
    for seed in range(5):
        hidden, known = NormalEnv(means), NormalEnv(means)
        hidden.true_means, hidden.simulate_many = None, known.simulate_many
        ours, real = (compared(env, runs=150, seed=seed) for env in (hidden, known))
        assert ours.runs["best"].equals(real.runs["best"])
        for table in simsel.Comparison.summary, simsel.Comparison.differences, lambda c: c.curves:
            estimated, exact = table(ours), table(real)
            for score in {"pcs", "opportunity_cost", "regret", "optimal_action"} & set(exact):
                low, high = estimated[f"{score}_low"], estimated[f"{score}_high"]
                misses += (~exact[score].between(low, high)).sum()
    assert misses == 0


def test_a_clear_estimate_widens_little_and_like_agents_still_differ_by_nothing():
    twins = {"one": UCB(), "other": UCB()}
    clear = compared(FunctionEnv(lambda x, rng: x + rng.normal(), [0, 9]), runs=40).summary()
    assert (clear["pcs_low"] > 0.9).all()
    assert (clear["regret_high"] < 1.2 * clear["regret"]).all()
    tied = compared(FunctionEnv(lambda x, rng: rng.normal(), [0, 1]), agents=twins, runs=40)
    assert tied.summary()["opportunity_cost_low"].tolist() == [0, 0]
    assert tied.differences().loc[0, ["opportunity_cost_low", "regret_high"]].tolist() == [0, 0]


def test_picks_that_are_all_equally_good_show_no_sure_cost_in_a_space():
    def flat(x, rng):
        return rng.normal(size=21)[x[0]]

    env = FunctionEnv(flat, gym.spaces.MultiDiscrete([21]))
    (row,) = compared(env, agents=RandomSearch(), budget=200, runs=20).summary().itertuples()
    assert row.opportunity_cost_low == 0 < row.opportunity_cost
