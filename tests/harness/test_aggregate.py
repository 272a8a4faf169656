"""Scores over a suite of tasks: the values, the level of the intervals, and awkward tables."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simsel
from simsel.agents import UCB, EqualAllocation
from simsel.envs import NormalEnv
from simsel.stats import suite

COLUMNS = {"system": "agent", "task": "game", "response": "score"}


def table_of(scores):
    """From an array whose axes are the systems, the tasks and the runs."""
    index = pd.MultiIndex.from_product(map(range, scores.shape), names=["agent", "game", "run"])
    return pd.DataFrame({"score": scores.ravel()}, index).reset_index()


@pytest.fixture
def scores():
    return np.random.default_rng(0).lognormal(size=(3, 7, 5)).round(1)


def test_the_values_are_the_usual_ones(scores):
    result = simsel.aggregate(table_of(scores), **COLUMNS, minimize=False)
    frame = result.to_frame()
    assert frame["iqm"].tolist() == pytest.approx(stats.trim_mean(scores.reshape(3, -1), 0.25, 1))
    assert frame["mean"].tolist() == pytest.approx(scores.mean(axis=(1, 2)))
    assert frame["median"].tolist() == pytest.approx(np.median(scores.mean(axis=2), axis=1))
    wins = stats.mannwhitneyu(scores[0], scores[1], axis=1).statistic.mean() / 25
    assert result.improvement().iloc[0, :3].tolist() == pytest.approx([0, 1, wins])
    lower = simsel.aggregate(table_of(scores), **COLUMNS).improvement()
    assert lower["probability"][0] == pytest.approx(1 - wins)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["version"] == 1
    assert len(result.plot().axes) == 5


def test_neither_the_order_of_the_rows_nor_a_file_changes_anything(scores, tmp_path):
    table = table_of(scores)
    table.sample(frac=1, random_state=1).to_csv(tmp_path / "runs.csv", index=False)
    from_file = simsel.aggregate(tmp_path / "runs.csv", **COLUMNS).to_frame().sort_index()
    pd.testing.assert_frame_equal(from_file, simsel.aggregate(table, **COLUMNS).to_frame())


def test_a_task_with_more_runs_has_no_more_weight():
    table = pd.DataFrame({"agent": "a", "game": [1] * 2 + [2] * 8, "score": [0] * 2 + [1] * 8})
    assert simsel.aggregate(table, **COLUMNS).to_frame().loc["a", "iqm"] == pytest.approx(0.5)


def test_a_task_that_a_system_lacks_is_left_out_with_a_warning(scores):
    table = table_of(scores)
    with pytest.warns(UserWarning, match="left out, since some system lacks them: '?6"):
        result = simsel.aggregate(table.query("agent != 1 or game != 6"), **COLUMNS)
    assert result.to_frame().equals(simsel.aggregate(table.query("game < 6"), **COLUMNS).to_frame())
    with pytest.raises(ValueError, match="No task has a score of every system"):
        simsel.aggregate(table.query("agent == game"), **COLUMNS)


def test_one_run_gives_no_interval(scores):
    with pytest.warns(UserWarning, match="only one run"):
        result = simsel.aggregate(table_of(scores[:, :, :1]), **COLUMNS)
    assert np.isinf(result.to_frame()["iqm_high"]).all()
    assert str(result)
    assert result.plot().axes


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_five_runs_give_intervals_that_hold(correlation):
    rng = np.random.default_rng(1)
    centres = np.linspace(0, 1, 5)[:, None]  # By symmetry, the IQM, mean and median are all 0.5.
    hits = []
    for _ in range(200):
        noise = np.sqrt(1 - correlation) * rng.normal(size=(5, 5))
        scores = list(centres + 0.3 * (noise + np.sqrt(correlation) * rng.normal(size=5)))
        estimates = [
            f(scores, 0.05, correlation > 0) for f in (suite.iqm, suite.mean, suite.median)
        ]
        hits.append([each.low <= 0.5 <= each.high for each in estimates])
    assert (np.mean(hits, axis=0) >= 0.92).all()


def test_a_comparison_allows_for_its_shared_seeds():
    envs = {f"gap {gap}": NormalEnv([0, gap, gap]) for gap in (0.2, 0.21, 0.22, 0.23, 0.24, 0.25)}
    comparison = simsel.compare(envs, [UCB(), EqualAllocation()], budget=60, runs=5, seed=0)
    result = comparison.aggregate("total_reward")
    assert (result.shares_seeds, result.minimize) == (True, False)
    by_run = comparison.runs.query("agent == 'UCB'").groupby("run")["total_reward"].mean()
    arm = stats.t.ppf(0.975, 4) * by_run.sem()
    assert result.to_frame().loc["UCB", "mean_high"] >= by_run.mean() + arm - 1e-9
    assert comparison.aggregate("regret").minimize
    with pytest.raises(ValueError, match="regret"):
        comparison.aggregate("regrets")
