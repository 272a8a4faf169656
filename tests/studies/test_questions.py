"""Limits, a baseline, trade-offs, tails and precision, at every door."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simsel
from simsel.agents import KN, AutoDecide
from support.tools import Counted

PLANS = simsel.grid(clerks=range(3, 8), kiosks=range(4))


def staffing(plan, rng):
    wait = 60 / (plan.clerks + 0.65 * plan.kiosks) ** 1.5 * rng.gamma(6, 1 / 6)
    return {"cost": 100 * plan.clerks + 72 * plan.kiosks, "wait": wait, "calls": rng.poisson(280)}


def trade(x, rng):
    a, b = [(0, 4), (1, 1), (4, 0), (3, 3), (2, 5)][x]
    return {"a": rng.normal(a), "b": rng.normal(b)}


QUESTIONS = {
    "limits": {"objective": "a", "constraints": ["b <= 2 +- 0.5"]},
    "baseline": {"objective": "a", "baseline": 3},
    "trade-off": {"objective": ["a", "b"]},
    "tail": {"objective": "a", "quantile": 0.8},
}


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("stop", [{"delta": 0.5}, {"budget": 600}], ids=str)
@pytest.mark.parametrize("kind", QUESTIONS)
def test_every_door_gives_the_same_answer(kind, stop, crn):
    asked = QUESTIONS[kind] | stop | {"crn": crn}
    report, study = (
        simsel.select(trade, range(5), **asked, seed=2),
        simsel.Study(range(5), **asked, seed=2),
    )
    while not study.done:
        for trial in reversed(study.ask()):
            study.tell(trial, trade(trial.x, trial.rng))
    assert study.report() == report
    assert (report.guarantee is None) == ("budget" in stop)
    analysis = simsel.analyze(report.replications(), system="system", **QUESTIONS[kind], crn=crn)
    right = {"limits": (1, None), "trade-off": (None, (0, 1, 2))}.get(kind, (0, None))
    assert (report.best, report.frontier) == right
    frontier = analysis.frontier and tuple(sorted(analysis.to_frame().query("frontier").system))
    assert (analysis.system, frontier) == right
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["version"] == 1


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"objective": ["a", "p50(b)"], "quantile": 0.9}, "quantile"),
        ({"objective": ["a", "b"], "delta": [1, 2, 3]}, "delta"),
        ({"objective": "a", "baseline": 9}, "baseline"),
        ({"objective": "a", "quantile": 95}, "quantile"),
        ({"objective": "a", "constraints": ["b < < 2"]}, "b < < 2"),
        ({"objective": "a", "quantile": 0.9, "agent": KN(1)}, "quantile"),
    ],
)
def test_what_is_not_supported_costs_nothing(asked, cause):
    simulate = Counted(trade)
    with pytest.raises(ValueError, match=cause):
        simsel.select(simulate, range(5), budget=500, **asked)
    assert simulate.calls == 0


def test_nothing_is_spent_on_plans_that_cannot_win():
    asked = {"objective": "cost", "constraints": ["wait <= 4.6 +- 0.2"], "delta": 1}
    reports = [simsel.select(staffing, PLANS, **asked, seed=seed) for seed in range(12)]
    assert all(tuple(each.system.values()) in [(5, 1), (6, 0)] for each in reports)
    assert np.mean([each.observations for each in reports]) < 1500
    assert reports[0].to_frame().query("cost > 700").observations.max() == 10
    assert "Limit wait <= 4.6 (tolerance 0.2): its mean is" in str(reports[0])
    assert "Lower mean cost, but ruled out by a limit" in str(reports[0])


def test_with_nothing_feasible_the_nearest_and_the_default_tolerance_are_named():
    report = simsel.select(
        staffing, PLANS[:8:7], objective="cost", constraints=["wait <= 1"], delta=1, seed=1
    )
    assert report.best is None
    assert "The nearest is clerks=4, kiosks=3" in str(report)
    assert "(tolerance 0.05)" in str(report)


def test_a_baseline_is_a_label_and_its_differences_are_paired():
    report = simsel.select(
        lambda x, rng: x + rng.normal(0, 50), [30, 1, 2], baseline=2, crn=True, delta=1, seed=1
    )
    frame = report.to_frame()
    for end in "", "_low", "_high":
        assert frame[f"vs_baseline{end}"].tolist() == pytest.approx([28, -1, 0], abs=1e-4)
    assert frame.vs_baseline_verdict.tolist() == ["worse", "better", "baseline"]


def test_a_quantity_that_all_systems_share_shows_the_same_mean():
    def simulate(x, rng):
        calls = rng.poisson(280)
        return {"calls": calls, "cost": x + rng.normal(0, 1, 9)[x]}

    report = simsel.select(simulate, range(8), objective="cost", delta=0.1, crn=True, seed=1)
    frame, runs = report.to_frame(), report.replications()
    assert frame.observations.nunique() > 1 and frame.calls.nunique() == 1
    assert (frame.calls_low < frame.calls).all() and (frame.calls < frame.calls_high).all()
    assert runs.groupby("system").size().tolist() == frame.observations.tolist()


def test_a_quantile_ranks_by_the_tail_and_not_the_mean():
    def simulate(x, rng):
        return rng.normal(*x, size=30)

    systems = {"steady": (1, 0.5), "erratic": (0, 3)}
    assert simsel.select(simulate, systems, quantile=0.95, delta=0.5, seed=1).system == "steady"


def test_a_quantiles_limits_allow_for_dependence_within_a_replication():
    def simulate(x, rng):
        return rng.normal() + 0.1 * rng.normal(size=40)

    agent, truth = AutoDecide(growth=9), stats.norm.ppf(0.8) * 1.01**0.5
    intervals = np.array(
        [
            simsel.select(simulate, [0], quantile=0.8, budget=50, agent=agent, seed=seed).interval
            for seed in range(100)
        ]
    )
    assert np.isfinite(intervals).all()
    assert np.mean((intervals[:, 0] < truth) & (truth < intervals[:, 1])) > 0.95 - 3 * 0.022


def test_an_estimate_costs_what_the_formula_says_on_its_hardest_output():
    report = simsel.estimate(
        lambda x, rng: {"a": rng.normal(10, 1), "b": rng.normal(10, 5)}, seed=1
    )
    row = report.to_frame().iloc[0]
    assert row.b_high - row.b <= 0.05 * row.b
    assert report.observations == pytest.approx((1.96 * 5 / 0.5) ** 2, rel=0.3)


def test_a_mean_near_zero_ends_with_advice_that_works():
    report = simsel.estimate(lambda x, rng: rng.normal(), seed=1)
    assert "absolute_precision" in report.warnings[0] and report.observations < 5000
    low, high = simsel.estimate(
        lambda x, rng: rng.normal(), absolute_precision=0.2, seed=1
    ).interval
    assert 0.3 < high - low <= 0.4


def test_a_file_of_one_scenario_says_how_many_more():
    values = np.random.default_rng(1).normal(10, 5, 50)
    needed = (stats.t.ppf(0.975, 49) * values.std(ddof=1) / 0.5) ** 2
    report = simsel.analyze(pd.DataFrame({"wait": values}), delta=0.5)
    assert report.to_frame().more.item() == np.ceil(needed) - 50


def test_the_guarantees_pass_the_audit():
    result = simsel.audit(AutoDecide(0.5), n_systems=[5], runs=12)
    assert result.passed
    assert {"pareto", "good_feasible", "baseline limits"} <= set(result.to_frame().kind)
