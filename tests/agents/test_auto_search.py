"""The default search: what it finds, what it says of it, and what it keeps to."""

import pickle
import shutil
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from gymnasium import spaces
from scipy import stats
from threadpoolctl import ThreadpoolController

import simsel
from simsel.agents import AutoSearch
from simsel.envs import FunctionEnv
from support.released import Model, studies

SQUARE = spaces.Box(0.0, 1.0, (2,), np.float64)
WARD = {"nurses": (3, 30), "rate": (0.5, 2.0), "rule": ["fifo", "spt"]}


def own_noise(x, rng):
    """Common random numbers do nothing to it."""
    key = np.array(list(x.values())[:2] if isinstance(x, dict) else x, float).view(np.uint32)
    return np.random.default_rng([rng.integers(2**62), *key]).normal()


def ward(x, rng):
    cost = (x.nurses - 9) ** 2 / 4 + 8 * (x.rate - 1.5) ** 2 + (x.rule == "fifo")
    return {"cost": cost + 0.3 * own_noise(x, rng), "wait": 40 / x.nurses + rng.normal(0, 0.2)}


def search_ward(simulate=ward, **keywords):
    return simsel.select(simulate, simsel.space(**WARD), objective="cost", seed=1, **keywords)


def test_it_is_the_default_and_finds_a_mixed_optimum():
    report = search_ward(budget=800)
    assert (report.agent, report.observations, report.stopped) == ("AutoSearch()", 800, "budget")
    assert report.system == {"nurses": 9, "rate": pytest.approx(1.5, abs=0.06), "rule": "spt"}
    assert report.guarantee is None


def test_it_leaves_the_hill_that_it_starts_on():
    def wells(x, rng):
        near, far = (np.exp(-np.sum((x - at) ** 2) / 0.03) for at in ([0.45, 0.5], [0.85, 0.15]))
        return near + 2 * far + 0.1 * own_noise(x, rng)

    for seed in range(3):
        best = simsel.select(wells, SQUARE, minimize=False, budget=1000, seed=seed).best
        assert best == pytest.approx([0.85, 0.15], abs=0.04)


def test_it_climbs_teeth_that_a_regression_takes_for_noise():
    def teeth(x, rng):
        return np.sum(20 * x % 1) + 0.01 * rng.normal()

    report = simsel.select(teeth, spaces.Box(0.0, 1.0, (8,), np.float64), budget=1500, seed=1)
    assert np.sum(20 * report.best % 1) < 0.6  # The luckiest of 1,500 points has about 1.5.


def test_the_estimate_has_no_winners_luck():
    """All points have the mean 0, so any lead of the winner's is luck."""
    lattice = spaces.MultiDiscrete([4, 3])
    reports = [simsel.select(own_noise, lattice, budget=64, seed=n) for n in range(100)]
    estimates = np.array([report.estimate for report in reports])
    assert abs(estimates.mean()) < 3 * estimates.std() / 10
    assert sum(low < 0 < high for low, high in (each.interval for each in reports)) >= 89


def test_equal_last_replications_do_not_make_the_interval_exact():
    def fails(x, rng):
        return float(rng.random() < (0.5 if x[0] else 0.02))

    reports = [simsel.select(fails, spaces.MultiDiscrete([3]), budget=99, seed=n) for n in range(5)]
    unfailing = [each for each in reports if each.estimate == pytest.approx(0)]
    assert len(unfailing) >= 2
    assert all(0.02 < each.interval[1] < 1 for each in unfailing)


def test_the_estimate_is_that_of_the_last_replications():
    report = simsel.select(own_noise, spaces.MultiDiscrete([3]), budget=800, seed=1)
    assert report.to_frame().query("best")["observations"].item() > 100
    sizes = [n for n in range(16, 40) if _last(report, n).mean() == pytest.approx(report.estimate)]
    last = _last(report, *sizes)
    assert report.interval == pytest.approx(tuple(stats.ttest_1samp(last, 0).confidence_interval()))


def _last(report, n):
    return report.replications()["output"].to_numpy()[-n:]


def test_with_delta_it_selects_among_finalists():
    report = search_ward(delta=0.2)
    promise = report.guarantee
    assert (report.stopped, promise.kind, promise.delta) == ("rule", "good_selection", 0.2)
    assert 2 <= promise.among <= 8
    assert (report.system.nurses, report.system.rule) == (9, "spt")
    assert np.ptp(report.interval) < 3 * 0.2


@pytest.mark.parametrize("budget", [16, 17, 25, 40, 70, 150])
@pytest.mark.parametrize("delta", [None, 1e-4])
def test_a_small_budget_gets_an_estimate(budget, delta):
    report = search_ward(budget=budget, delta=delta)
    assert report.observations == budget or report.guarantee.among >= 2
    assert np.isfinite(report.interval).all()


@pytest.mark.parametrize("stop", [{"budget": 800}, {"delta": 0.5}], ids=str)
def test_it_keeps_to_limits_on_outputs(stop):
    assert search_ward(constraints=["wait <= 3.5"], **stop).system.nurses == 12
    report = search_ward(constraints=["wait <= 0.5"], **stop)
    assert report.best is None
    assert str(report).startswith("No feasible system was found.")
    assert "The nearest is nurses=" in str(report)


def test_it_keeps_to_linear_constraints_and_begins_at_the_start():
    seen = []

    def simulate(x, rng):
        seen.append(x)
        return ward(x, rng)["cost"]

    start = {"nurses": 4, "rate": 0.6, "rule": "fifo"}
    limit = [1, 2, 0], 9.5
    env = FunctionEnv(simulate, simsel.space(**WARD), linear_constraints=limit, start=start)
    best = AutoSearch().fit(env, 800, seed=1).report().best
    assert seen[0] == pytest.approx(start)
    assert max(x.nurses + 2 * x.rate for x in seen) <= 9.5 + 1e-6
    assert best == {"nurses": 7, "rate": pytest.approx(1.25, abs=0.05), "rule": "spt"}


@pytest.mark.parametrize(("on_error", "chance"), [("skip", 0.2), (50.0, 0.0)])
def test_it_steers_clear_of_failures(on_error, chance):
    def fragile(x, rng):
        if x.nurses > 14 or rng.random() < chance:  # The start is among them.
            raise RuntimeError("no room")
        return ward(x, rng)

    report = search_ward(fragile, budget=800, on_error=on_error)
    assert report.failures > 0
    assert abs(report.system.nurses - 9) <= 1
    assert np.isfinite(report.interval).all()


@pytest.mark.parametrize("delta", [None, 1e-4])
def test_a_time_limit_is_enough(delta, monkeypatch):
    calls = []

    def slow(x, rng):
        calls.append(x)
        return ward(x, rng)

    monkeypatch.setattr(time, "time", lambda: float(len(calls)))  # A second for each replication.
    report = search_ward(slow, time_limit=700, delta=delta)
    assert (report.stopped, report.guarantee) == ("time", None)
    assert abs(report.system.nurses - 9) <= 1
    assert np.isfinite(report.interval).all()


def test_a_study_equals_select_and_keeps_eight_workers_busy():
    study = simsel.Study(simsel.space(**WARD), objective="cost", budget=300, seed=1)
    rounds = 0
    while not study.done:
        if rounds == 8:
            assert study.report().estimate is None  # Nothing has been tested afresh yet.
            study = pickle.loads(pickle.dumps(study))
        trials = study.ask()
        rounds += -(-len(trials) // 8)
        for trial in reversed(trials):
            study.tell(trial, ward(trial.x, trial.rng))
    assert study.report() == search_ward(budget=300)
    assert 300 / rounds > 7


def test_a_journal_resumes_with_nothing_lost(tmp_path):
    whole = simsel.select(Model(), SQUARE, budget=200, seed=1)
    with pytest.warns(UserWarning, match="Interrupted"):
        simsel.select(Model(most=90), SQUARE, budget=200, seed=1, journal=tmp_path / "runs")
    model = Model()
    assert simsel.select(model, SQUARE, budget=200, journal=tmp_path / "runs") == whole
    assert model.calls <= 110 + 20  # Some are run again, to see that the model is the same.


@pytest.mark.parametrize(
    ("name", "agent"), [("box", "StochasticApproximation()"), ("lattice", "AdaptiveHyperbox()")]
)
def test_a_study_goes_on_with_the_default_that_began_its_journal(name, agent, tmp_path):
    journal = shutil.copy(Path(__file__).parents[1] / f"stored/0.1.0/{name}.jsonl", tmp_path)
    report = simsel.Study(**studies()[name], journal=journal).report()
    assert (report.agent, report.observations) == (agent, 20)


def test_a_point_that_failed_at_first_can_still_win():
    calls = Counter()

    def simulate(x, rng):
        calls[x[0]] += 1
        return np.nan if x[0] == 12 and calls[12] <= 12 else abs(x[0] - 12) + 0.1 * rng.normal()

    lattice = spaces.MultiDiscrete([20])
    report = simsel.select(simulate, lattice, budget=400, on_error="skip", seed=1)
    assert (report.best.tolist(), report.failures) == ([12], 12)
    assert report.to_frame().query("best")["std"].item() < 0.15


@pytest.mark.parametrize("bias", [0.0, 1.0])
def test_it_follows_gradients_only_if_they_lead_somewhere_better(bias):
    def simulate(x, rng):
        cost = np.sum((x - 0.3) ** 2) + (0.02 if bias else 0.5) * own_noise(x, rng)
        return {"cost": cost, "gradients": 2 * (x - 0.3) + bias}

    env = FunctionEnv(simulate, SQUARE, objective="cost", gradients=["ipa"])
    best = AutoSearch().fit(env, 800, seed=1).report().best
    assert best == pytest.approx([0.3, 0.3], abs=0.03 if bias else 1e-3)


def test_a_variable_with_only_a_lower_bound_is_searched_by_factors():
    def simulate(x, rng):
        return np.sum(x * rng.exponential(size=2) + [1e-2, 1e6] / x)

    env = FunctionEnv(simulate, spaces.Box(1e-3, np.inf, (2,), np.float64), start=[10, 10])
    best = AutoSearch().fit(env, 1500, seed=1).report().best
    assert np.sum(best + [1e-2, 1e6] / best) < 1.02 * 2000.2


def test_little_noise_does_not_stop_it_short_of_a_far_optimum():
    def simulate(x, rng):
        return np.sum((x - 70) ** 2) + 0.5 * rng.normal()

    best = simsel.select(simulate, spaces.Box(-np.inf, np.inf, (3,)), budget=600, seed=1).best
    assert best == pytest.approx([70] * 3, abs=0.5)


def test_the_number_of_threads_changes_nothing_and_is_left_to_the_model():
    def model(x, rng):
        seen.update(each["num_threads"] for each in pools.info())
        return np.sum((x - 0.3) ** 2) + rng.normal()

    pools, reports = ThreadpoolController().select(user_api="blas"), []
    for threads in 1, 2:
        with pools.limit(limits=threads):
            seen, given = set(), {each["num_threads"] for each in pools.info()}
            reports.append(simsel.select(model, spaces.Box(0, 1, (20,), float), budget=300, seed=1))
        assert seen == given
    assert reports[0] == reports[1]
