import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from simsel.agents import KN, AutoSelect, EqualAllocation
from simsel.agents.selection._budget_round import budget_round
from simsel.agents.selection._history import History
from simsel.agents.selection._leader import Standings
from simsel.agents.selection._race import _ceilings
from simsel.agents.selection._ties import Ties
from simsel.envs import FunctionEnv, NormalEnv
from simsel.stats.allowances import level_over_looks
from simsel.stats.shapes import no_noise
from support.tools import assert_level


def slippage(k, gap=0.2, stds=1.0, correlation=0.0):
    return NormalEnv(gap * (np.arange(k) != 1), stds, correlation=correlation)


def outcomes(agent, env, runs, budget=None):
    fits = (agent.fit(env, budget, seed=seed) for seed in range(runs))
    return np.array([(fit.report().best, fit.observations_) for fit in fits]).T


@pytest.mark.parametrize(
    "env",
    [slippage(2), slippage(8), slippage(4, stds=[0.3, 2, 0.3, 1]), slippage(4, correlation=0.5)],
    ids=["two", "eight", "noisy best", "paired"],
)
def test_it_holds_its_level_at_a_gap_of_delta(env):
    assert_level(outcomes(AutoSelect(0.2, alpha=0.1), env, 400)[0] == 1, 0.9)


def test_it_spends_far_less_than_kn():
    ours, theirs = (outcomes(kind(0.2), slippage(100), 6)[1].mean() for kind in (AutoSelect, KN))
    assert ours < 0.6 * theirs


def test_common_random_numbers_shorten_the_race():
    alone, paired = (
        outcomes(AutoSelect(0.2), slippage(10, correlation=rho), 10)[1].mean() for rho in (0, 0.9)
    )
    assert paired < alone / 3


@pytest.mark.parametrize("minimize", [True, False])
def test_it_waits_for_rare_events(minimize):
    env = gym.make(
        "simsel/Bernoulli-v0",
        probabilities=[0.02, 0.01, 0.02] if minimize else [0.01, 0.02, 0.01],
        minimize=minimize,
    )
    assert_level(outcomes(AutoSelect(0.01), env, 150)[0] == 1, 0.95)


def test_its_sentence_says_that_the_level_is_measured():
    assert "measured, not proved" in str(AutoSelect(0.5).fit(slippage(3), seed=1).report())


@pytest.mark.parametrize("correlation", [0, 0.95])
def test_a_budget_goes_further_than_equal_shares(correlation):
    means = np.arange(20) * 0.2 * np.sqrt(1 - correlation)
    env = NormalEnv(means, correlation=correlation)
    ours, equal = (
        outcomes(kind(), env, 100, 300)[0].mean() for kind in (AutoSelect, EqualAllocation)
    )
    assert ours < 0.6 * equal


def test_the_history_keeps_each_systems_values_in_order():
    rng, history, kept = np.random.default_rng(0), History(5), [[] for _ in range(5)]
    for size in 3, 40, 1, 200:
        rows, values = rng.integers(5, size=size), rng.random(size)
        history.add(rows, values)
        for row, value in zip(rows, values, strict=True):
            kept[row].append(value)
    for start, values in zip(history.starts, kept, strict=True):
        assert history.values[start : start + len(values)].tolist() == values


@pytest.mark.parametrize(
    ("simulate", "doubt"),
    [
        (lambda x, rng: x + rng.normal(), None),
        (lambda x, rng: x + rng.lognormal(), "strongly skewed"),
        (lambda x, rng: x and rng.normal(x), "1 system showed no variance"),
    ],
)
def test_a_report_warns_when_the_data_belie_normal_outputs(simulate, doubt):
    report = KN(0.5, n0=100).fit(FunctionEnv(simulate, [0, 1, 2]), seed=1).report()
    assert doubt in " ".join(report.warnings) if doubt else not report.warnings


def test_a_budget_round_follows_the_knowledge_gradient():
    means, variances = np.array([0.1, 0.5, -0.4, 0.3]), np.array([1.0, 2.0, 0.5, 4.0])
    counts, gaps = np.array([8, 30, 5, 12]), np.array([0.4, 0.2, 0.9, 0.2])
    after = counts.copy()
    for _ in range(100):
        shifts = np.sqrt(variances / after - variances / (3 * after))  # Twice as many more.
        z = gaps / shifts
        after[(shifts * (stats.norm.pdf(z) - z * stats.norm.sf(z)) / after).argmax()] += 1
    own = no_noise(counts)._replace(variances=variances)
    field = Standings(1, own, np.empty(0), no_noise(counts[:0]))
    extra = budget_round(np.arange(4), counts, means, field, 100)
    assert extra.tolist() == (after - counts).tolist()


@pytest.mark.parametrize("delta", [0.0, 0.01, 0.5, 50.0])
def test_the_ceilings_that_clear_rivals_quickly_are_never_too_low(delta):
    variances = np.geomspace(1e-3, 1e2, 50)
    ceilings = _ceilings(variances, 7.0, delta)
    for n in range(2, len(ceilings)):
        assert ceilings[n, 0] == max(level_over_looks(7.0, each, n, delta) for each in variances)


@pytest.mark.parametrize(
    ("simulate", "warns"),
    [
        (lambda x, rng: x + rng.exponential(), False),
        (lambda x, rng: 3.0 if x == 0.04 else rng.normal(x), False),
        (lambda x, rng: x + 10 * (rng.random() < 0.02) + 0.1 * rng.normal(), True),
    ],
    ids=["exponential", "one is constant", "rare extremes"],
)
def test_the_default_warns_only_of_what_it_does_not_allow_for(simulate, warns):
    report = AutoSelect(0.02).fit(FunctionEnv(simulate, [0, 0.02, 0.04]), seed=1).report()
    assert bool(report.warnings) == warns


def test_ties_are_counted_as_they_come():
    ties = Ties(3)
    for row, values in enumerate([[0, 0, 0, 5, 0, 0, 7, 0], [3] * 8, range(8)]):
        ties.add(np.full(8, row), np.array(values, dtype=float))
    assert ties.departures.tolist() == [2, 0, 8]


def test_a_budget_that_ends_the_first_round_still_bounds_the_shortfall():
    report = AutoSelect().fit(NormalEnv([0.0, 1000.0]), 6, seed=1).report()
    assert report.candidates == (0,)
