import json

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import simsel
from simsel.agents import KN, AutoSelect, BoundedSelect
from simsel.cli.app import app
from simsel.envs import FunctionEnv, NormalEnv
from support.tools import Counted, assert_level

SHARES, UNIT = [0.3, 0.5, 0.7], {"output_range": (0, 1)}


def coin(x, rng):
    return float(rng.random() < x)


def disaster(x, rng):
    """System 1 looks better, but 3 runs in 100 are disasters."""
    return 10 - x + rng.uniform(-1, 1) + 100 * (x == 1 and rng.random() < 0.03)


def bernoulli(probabilities, **others):
    return gym.make("simsel/Bernoulli-v0", probabilities=probabilities, minimize=False, **others)


@pytest.mark.parametrize("crn", [False, True])
def test_a_range_finds_the_rare_disaster(crn):
    question = {"delta": 1, "output_range": (8, 110), "crn": crn}
    reports = [simsel.select(disaster, [0, 1], **question, seed=seed) for seed in range(20)]
    assert_level([report.system == 0 for report in reports], 0.95)
    assert reports[0].guarantee.proved
    assert "outputs from 8 to 110 assumed" in str(reports[0])
    assert "rare" not in str(reports[0]) and not reports[0].warnings


def test_without_one_the_report_says_what_may_have_gone_unseen():
    report = simsel.select(disaster, [0, 1], delta=1, seed=0)
    assert (report.system, report.observations, report.warnings) == (1, 24, ())
    assert "no rare extremes assumed" in str(report) and "rare event" not in str(report)
    steady = simsel.select(lambda x, rng: rng.normal(99 * x, 0.1 + x), [0, 1], delta=1, seed=0)
    # (1 - 0.259)^10 is 0.05.
    assert "(1 run in 4) could have gone unseen in this system's 10 runs" in str(steady)
    assert "output_range" in str(steady)


def test_a_method_that_ignores_the_range_keeps_its_doubts():
    report = simsel.select(coin, [0, 0.5], agent=KN(0.2), **UNIT, seed=1)
    assert "Warning: All" in str(report) and "were equal" in report.warnings[0]
    assert report.interval[1] > 0.1


@pytest.mark.parametrize("crn", [False, True])
def test_it_holds_its_level_at_a_gap_of_delta(crn):
    env, agent = bernoulli([0.5, 0.7, 0.5, 0.5], crn=crn), BoundedSelect(0.2, 0.3, (0, 1))
    assert_level([agent.fit(env, seed=seed).report().best == 1 for seed in range(100)], 0.7)


@pytest.mark.parametrize(("best", "rest"), [(0.6, 0.5), (0.99, 0.98)])
def test_the_proof_costs_a_small_multiple_of_the_default(best, rest):
    env, delta = bernoulli([best] + [rest] * 9), best - rest
    ours, usual = (
        sum(agent.fit(env, seed=seed).observations_ for seed in range(15))
        for agent in (BoundedSelect(delta, **UNIT), AutoSelect(delta))
    )
    assert ours < 2.5 * usual


def test_the_intervals_hold_wherever_the_run_stops():
    env = FunctionEnv(coin, [0.02, 0.98], **UNIT)
    for budget in 2, 9, 60:
        frame = BoundedSelect().fit(env, budget, seed=budget).report().to_frame()
        assert (frame.low <= frame.system).all() and (frame.system <= frame.high).all()
        assert frame.low.min() >= 0 and frame.high.max() <= 1


def test_a_study_gives_what_select_does():
    study = simsel.Study(SHARES, delta=0.1, **UNIT, seed=3)
    while not study.done:
        for trial in study.ask():
            study.tell(trial, coin(trial.x, trial.rng))
    assert study.report() == simsel.select(coin, SHARES, delta=0.1, **UNIT, seed=3)
    assert json.loads(json.dumps(study.report().to_dict()))["question"]["output_range"] == [0, 1]


def test_a_study_refuses_a_value_outside_and_goes_on():
    study = simsel.Study(SHARES, delta=0.1, **UNIT, seed=3)
    trial = study.ask()[0]
    with pytest.raises((ValueError, simsel.SimulationError), match=r"1\.5.*outside output_range"):
        study.tell(trial, 1.5)
    study.tell(trial, 1.0)
    assert study.report().observations == 1


def test_a_value_outside_is_an_error_that_loses_nothing(tmp_path):
    def spoiled(x, rng):
        """The 25th replication gives 2, and does so again whenever it is repeated."""
        draws.append(rng.random())
        return 2.0 if draws[-1] in draws[24:25] else coin(x, rng)

    draws, model = [], Counted(spoiled)
    question = {"delta": 0.2, "seed": 1}
    with pytest.raises(simsel.SimulationError, match="outside output_range") as caught:
        simsel.select(model, SHARES, **question, **UNIT, journal=tmp_path / "runs.jsonl")
    kept = caught.value.report.observations
    assert kept == model.calls - 1 > 20
    model.calls = 0
    wider = {"output_range": (0, 2), **question}
    resumed = simsel.select(model, SHARES, **wider, journal=tmp_path / "runs.jsonl")
    assert model.calls <= resumed.observations - kept
    assert resumed == simsel.select(model, SHARES, **wider)


@pytest.mark.parametrize("budget", [3, 500])
def test_fit_checks_the_agents_own_range(budget):
    with pytest.raises(simsel.SimulationError, match="outside output_range"):
        BoundedSelect(**UNIT).fit(NormalEnv([0.5, 9.0], 0.01), budget, seed=1)


@pytest.mark.parametrize(
    "bad",
    [
        {"output_range": (1, 0)},
        {"output_range": 1},
        {"output_range": (0, np.inf)},
        {**UNIT, "on_error": 5},
        {**UNIT, "agent": BoundedSelect(output_range=(0, 2))},
        {"agent": BoundedSelect()},
    ],
    ids=str,
)
def test_a_bad_range_is_refused_before_any_simulation(bad):
    model = Counted(coin)
    with pytest.raises(ValueError, match="output_range"):
        simsel.select(model, SHARES, budget=100, **bad)
    assert model.calls == 0


def test_a_system_that_always_fails_is_dropped():
    def model(x, rng):
        return np.nan if x == 0.3 else coin(x, rng)

    report = simsel.select(model, SHARES, delta=0.1, **UNIT, on_error="skip", seed=1)
    assert report.system == 0.5 and report.guarantee and 0 not in report.candidates


def test_a_baseline_gets_limits_from_the_range():
    report = simsel.select(coin, SHARES, delta=0.05, baseline=0.7, **UNIT, seed=1)
    row = report.to_frame().loc[0]
    assert row.vs_baseline_low < -0.4 < row.vs_baseline_high < 0


def test_analyze_asks_for_runs_until_it_has_a_proof():
    rng, table, looks = np.random.default_rng(0), {x: [] for x in SHARES}, 0
    more = [5] * 3
    while any(more):
        for x, count in zip(SHARES, more, strict=True):
            table[x] += [coin(x, rng) for _ in range(count)]
        report, looks = simsel.analyze(table, delta=0.1, **UNIT), looks + 1
        more = report.to_frame()["more"].tolist()
        assert bool(report.guarantee) != any(more) and looks < 12
    assert report.system == 0.3 and report.guarantee.proved and looks > 1


def test_analyze_allows_for_what_has_not_shown():
    report = simsel.analyze({"a": [0.0] * 10, "b": [0.1] * 10}, **UNIT)
    assert report.candidates == (0, 1) and report.interval[1] > 1 - 0.05 ** (1 / 10)
    assert "outputs from 0 to 1 assumed" in str(report) and "range" in report.to_html()
    with pytest.raises(ValueError, match=r"system b.*7.*outside output_range"):
        simsel.analyze({"a": [0, 1], "b": [1, 7]}, **UNIT)


def test_the_commands_take_a_range(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "coins.py").write_text("def toss(x, rng):\n    return float(rng.random() < x)\n")
    shares = np.random.default_rng(0).uniform(0, 0.2, (80, 2)) + np.array([0, 0.7])
    pd.DataFrame(shares, columns=["a", "b"]).to_csv("runs.csv", index=False)

    def run(words):
        return CliRunner().invoke(app, [*words.split(), "--delta", "0.2", "--output-range", "0,1"])

    for words in "select coins.py:toss --systems 0.2,0.8 --seed 1", "analyze runs.csv":
        assert "outputs from 0 to 1 assumed" in " ".join(run(words).stdout.split())
    assert run("ask study.jsonl --systems 0.2,0.8").exit_code == 0
    assert "output_range" in (tmp_path / "study.jsonl").read_text()


@pytest.mark.parametrize("ends", [None, (0, 40)])
def test_a_budget_says_what_the_data_show(ends):
    def model(x, rng):
        return 10 * x + rng.uniform(-1, 1)

    report = simsel.select(model, [1, 2, 3], budget=150, output_range=ends, seed=1)
    assert report.candidates == (0,) and report.guarantee is None
    assert report.details["shortfall"] == {"at_most": 0, "proved": bool(ends)}
    assert "The data show that this is the best, with 95% confidence" in str(report)


@pytest.mark.parametrize(("delta", "correlation"), [(None, 0), (None, 0.9), (0.01, 0.5)])
def test_the_shortfall_and_the_candidates_hold_their_level(delta, correlation):
    gap = 0.3 * (1 - correlation) ** 0.5
    env = NormalEnv(gap * (np.arange(5) != 2), correlation=correlation)
    reports = [AutoSelect(delta, 0.2).fit(env, 150, seed=seed).report() for seed in range(150)]
    amounts = np.array([report.details["shortfall"]["at_most"] for report in reports])
    assert_level([2 in report.candidates for report in reports], 0.8)
    assert_level(env.true_means[[report.best for report in reports]] <= amounts, 0.8)
    assert 0 < np.median(amounts) < 3 * gap
