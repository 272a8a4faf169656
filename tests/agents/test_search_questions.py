"""A search with few runs, with held runs, and for every question that listed systems take."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import simsel
from simsel.agents import RandomSearch
from simsel.cli import main
from simsel.stats.gaussian_process import Data, GaussianProcess
from support.tools import Counted

BOX = simsel.space(a=(0.0, 4.0), b=(0.0, 4.0))
LATTICE = simsel.space(a=(0, 12), b=(0, 12))


def bowl(x, rng):
    return (x.a - 3) ** 2 + (x.b - 1) ** 2 + rng.normal(0, 0.3)


def shop(x, rng):
    """Under wait <= 2, the cheapest has a + b = 4."""
    return {
        "cost": x.a + x.b + 0.2 * (x.a - x.b) ** 2,
        "wait": rng.normal(10 / (1 + x.a + x.b), 0.3),
    }


class Noting:
    """A model that notes each run by its point and its first random number."""

    def __init__(self, model):
        self.model = model
        self.runs = []

    def __call__(self, x, rng):
        self.runs.append((x.a, x.b, rng.random()))
        return self.model(x, rng)


def test_the_gradient_of_the_likelihood_is_right():
    rng = np.random.default_rng(0)
    model = GaussianProcess(2, np.array([3]))
    overlap = np.kron(np.eye(3), np.ones((4, 4)))
    data = Data(
        rng.random((12, 2)), rng.integers(3, size=(12, 1)), rng.random(12), np.ones(12), overlap
    )
    model.fit(data, tunes=False)
    model._fixed = model._fixed_parts(data, data.means - 0.5)
    logs = model._logs + rng.normal(size=len(model._logs))
    value, gradient = model._surprise(logs, data.means)
    moved = [model._surprise(logs + 1e-6 * step, data.means)[0] for step in np.eye(len(logs))]
    assert (np.array(moved) - value) / 1e-6 == pytest.approx(gradient, abs=1e-4)


@pytest.mark.parametrize("space", [BOX, LATTICE])
def test_forty_runs_find_a_bowl_and_give_an_honest_interval(space):
    reports = [simsel.select(bowl, space, budget=40, seed=seed) for seed in range(20)]
    truths = np.array([(each.system.a - 3) ** 2 + (each.system.b - 1) ** 2 for each in reports])
    lows, highs = np.transpose([each.interval for each in reports])
    assert np.median(truths) < 0.05
    assert ((lows <= truths) & (truths <= highs)).mean() >= 0.85
    assert {(each.observations, each.stopped) for each in reports} == {(40, "budget")}


def test_few_runs_come_in_batches():
    study = simsel.Study(BOX, budget=60, seed=1)
    sizes = []
    while trials := study.ask():
        sizes.append(len(trials))
        for trial in trials:
            study.tell(trial, bowl(trial.x, trial.rng))
    assert min(sizes) >= 4
    assert study.report() == simsel.select(bowl, BOX, budget=60, seed=1)


def test_a_range_with_a_step_is_searched_in_its_order():
    def far(x, rng):
        return abs(x.beds - 735) / 100 + rng.normal(0, 0.01)

    space = simsel.space(beds=range(0, 2000, 5))
    assert abs(simsel.select(far, space, budget=40, seed=1).system.beds - 735) <= 10
    limited = simsel.select(far, space, constraints=["2*beds <= 1001"], budget=40, seed=1)
    assert limited.system.beds == 500


@pytest.mark.parametrize(("space", "crn"), [(BOX, False), (LATTICE, False), (LATTICE, True)])
@pytest.mark.parametrize("source", ["journal", "start_from"])
def test_held_runs_are_learned_from_and_cost_nothing(space, crn, source, tmp_path):
    model = Noting(bowl)
    journal = tmp_path / "runs.jsonl" if source == "journal" else None
    values = [0.0, 1.0, 2.0, 4.0] if space is BOX else [0, 2, 4, 8]
    grid = simsel.grid(a=values, b=values)
    pilot = simsel.select(model, grid, budget=160, crn=crn, seed=1, journal=journal)
    earlier = {source: journal or pilot}
    model.runs, of_pilot = [], model.runs
    report = simsel.select(model, space, budget=16, crn=crn, seed=1, **earlier)
    assert report.observations == 16
    assert len(set(model.runs) - set(of_pilot)) == 16
    assert "Reused 160 runs" in str(report)
    assert (report.system.a - 3) ** 2 + (report.system.b - 1) ** 2 < 0.1
    assert np.median([(a - 3) ** 2 + (b - 1) ** 2 for a, b, _ in model.runs]) <= 2


@pytest.mark.parametrize("space", [BOX, LATTICE])
def test_the_same_call_repeats_nothing_and_a_larger_budget_adds_only_the_rest(space, tmp_path):
    model = Counted(bowl)

    def search(budget, **more):
        before = model.calls
        report = simsel.select(model, space, budget=budget, journal=tmp_path / "j", seed=1, **more)
        return report, model.calls - before

    first, made = search(40)
    assert made == 40
    assert search(40) == (first, 0)
    longer, made = search(60)
    assert (made, longer.observations) == (20, 60)
    assert search(60) == (longer, 0)
    assert search(40) == (first, 0)
    shorter, made = search(30)
    assert (made, shorter.system) == (0, longer.system)
    assert search(20, minimize=False)[1] == 20


def test_a_study_with_held_runs_survives_pickling():
    pilot = simsel.select(bowl, simsel.grid(a=[1, 5], b=[0, 4]), budget=20, seed=1)
    study = simsel.Study(LATTICE, budget=24, start_from=pilot)
    while trials := study.ask():
        study = pickle.loads(pickle.dumps(study))
        for trial in trials:
            study.tell(trial.id, bowl(trial.x, trial.rng))
    assert study.report() == simsel.select(bowl, LATTICE, budget=24, start_from=pilot)


@pytest.mark.parametrize("budget", [60, 400])
def test_a_pick_is_checked_against_the_limits(budget):
    waits = []
    for seed in range(8):
        asked = {"objective": "cost", "constraints": ["wait <= 2"], "budget": budget}
        report = simsel.select(shop, BOX, **asked, seed=seed)
        row = report.to_frame().query("best").iloc[0]
        assert report.outputs["wait"] == row["wait"] <= 2
        assert (row["limits"] == "in doubt") == ("in doubt" in str(report))
        waits.append(10 / (1 + report.system.a + report.system.b))
    assert 1.6 < np.median(waits) <= 2


def test_limits_that_nothing_meets_give_no_best():
    report = simsel.select(
        shop, BOX, objective="cost", constraints="wait <= 0.2", budget=60, seed=1
    )
    assert report.best is None
    nearest = report.to_frame().query("nearest").iloc[0]
    assert nearest["wait"] < 10 / (1 + 2 + 2)  # That of the centre, where it began.
    assert "No feasible system" in str(report)


def test_a_baseline_is_compared_on_fresh_paired_runs():
    report = simsel.select(bowl, BOX, baseline={"a": 1.0, "b": 1.0}, budget=80, seed=1)
    row = report.to_frame().query("best").iloc[0]
    truth = (row["a"] - 3) ** 2 + (row["b"] - 1) ** 2 - 4
    assert row["vs_baseline"] == pytest.approx(truth)  # The noise is the same for both.
    assert row["vs_baseline_verdict"] == "better"
    assert "Against the baseline, a=1, b=1: 1 better" in str(report)


@pytest.mark.parametrize("size", [None, 50])
def test_a_quantile_leads_elsewhere_than_the_mean(size):
    def risky(x, rng):  # The mean is least at a = 4, and the 90% quantile at a = 0.
        return {"loss": (x.b - 1) ** 2 - 0.3 * x.a + rng.normal(0, 0.1 + x.a, size)}

    report = simsel.select(risky, BOX, objective="p90(loss)", budget=500, seed=1)
    x = report.system
    assert x.a < 0.5
    truth = (x.b - 1) ** 2 - 0.3 * x.a + 1.2816 * (0.1 + x.a)
    assert report.interval[0] <= truth <= report.interval[1]


def test_a_frontier_spans_the_trade_off_and_is_valued_on_fresh_runs():
    def trade(x, rng):
        noise = rng.normal(0, 0.1, 2)
        off = (x.b - 1) ** 2
        return {"cost": x.a + off + noise[0], "wait": 4 / (1 + x.a) + off + noise[1]}

    report = simsel.select(trade, BOX, objective=["cost", "wait"], budget=200, seed=1)
    a, b = np.transpose([(x.a, x.b) for x in report.frontier])
    assert report.best is None
    assert (a.min() < 0.3, a.max() > 3, abs(b - 1).max() < 0.3) == (True, True, True)
    last = report.replications().tail(40).groupby("a")["cost"].mean()
    shown = report.to_frame().query("frontier").set_index("a")["cost"].sort_index()
    assert shown.tolist() == pytest.approx(last.tolist())


def test_a_range_proves_the_guarantee_among_the_finalists():
    def fails(x, rng):
        return float(rng.random() < 0.05 + 0.05 * abs(x.a - 3))

    report = simsel.select(fails, LATTICE, output_range=(0, 1), delta=0.2, seed=1)
    assert report.guarantee.proved
    assert report.guarantee.among > 1
    assert 0 <= report.interval[0] <= 0.05 + 0.05 * abs(report.system.a - 3) <= report.interval[1]


def test_a_start_and_limits_on_settings_need_no_environment():
    model = Noting(bowl)
    limits = ["a + b <= 3.5", "a <= 2"]
    report = simsel.select(
        model, BOX, start={"a": 0.5, "b": 0.25}, constraints=limits, budget=40, seed=1
    )
    a, b, _ = np.transpose(model.runs)
    assert (0.5, 0.25) in zip(a, b, strict=True)
    assert (a.max() <= 2 + 1e-6, (a + b).max() <= 3.5 + 1e-6) == (True, True)
    assert report.system.a == pytest.approx(2, abs=0.1)


def test_the_commands_take_a_start(tmp_path, capsys):
    words = ["--space", "a=0..9", "--space", "b=0..9", "--start", "a=7,b=2", "--budget", "20"]
    assert main(["ask", str(tmp_path / "study.jsonl"), *words]) == 0
    assert "7,2" in capsys.readouterr().out.splitlines()[1]


QUESTIONS = {
    "limit": {"constraints": ["wait <= 2.5"]},
    "tail limit": {"constraints": ["p80(wait) <= 3"]},
    "baseline": {"baseline": {"a": 4, "b": 4}},
    "two goals": {"objective": ["cost", "wait"]},
    "range": {"output_range": {"wait": (-5, 15)}, "constraints": ["wait <= 4 +- 1"]},
    "all": {
        "objective": ["cost", "p80(wait)"],
        "constraints": ["wait <= 4", "a + b <= 7"],
        "baseline": {"a": 4, "b": 4},
    },
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("stop", [{"budget": 16}, {"budget": 90}, {"delta": 2, "budget": 320}])
def test_every_question_is_answered_shown_and_saved(question, stop, tmp_path):
    asked = {"objective": "cost"} | QUESTIONS[question] | stop
    report = simsel.select(shop, BOX if "delta" in stop else LATTICE, **asked, seed=1)
    assert report.observations <= stop["budget"]
    assert report.best is not None or report.frontier or stop["budget"] == 16
    report.save(tmp_path / "report.json")
    assert str(simsel.Report.load(tmp_path / "report.json")) == str(report)
    assert "nan" not in str(report)
    if stop["budget"] == 90:
        assert "<table" in report.to_html()


def test_what_cannot_be_answered_is_refused_before_any_run():
    model = Counted(bowl)
    with pytest.raises(ValueError, match=r"baseline=.* is not in"):
        simsel.select(model, BOX, baseline={"a": 9.0, "b": 1.0}, budget=50)
    box = gym.spaces.Box(0.0, 1.0, (1,))
    with pytest.raises(ValueError, match="cannot answer for a baseline"):
        simsel.select(model, box, baseline=[0.5], agent=RandomSearch(), budget=50)
    assert model.calls == 0
