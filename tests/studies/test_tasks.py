"""With tasks, each shared task is one paired replication."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simsel
from simsel.cli import main


@pytest.fixture
def runs():
    """b is lower by 1 on average, and a is lower on the first maze."""
    rng = np.random.default_rng(3)
    gains = [-4, *rng.normal(1.5, 0.5, 11)]
    rows = [
        (algo, f"m{maze}", seed, rng.normal(10 * maze - gain * (algo == "b"), 0.3), rng.normal(5))
        for maze, gain in enumerate(gains)
        for algo in "ab"
        for seed in range(3 + maze % 3)
    ]
    return pd.DataFrame(rows, columns=["algo", "maze", "seed", "loss", "cost"])


def means(runs, output="loss"):
    return runs.pivot_table(output, "maze", "algo")


def test_the_tasks_are_the_paired_sample(runs):
    report = simsel.analyze(runs.sample(frac=1, random_state=0), response="loss", task="maze")
    frame = report.to_frame().set_index("system").sort_index()
    assert frame["mean"].tolist() == pytest.approx(means(runs).mean().tolist())
    assert frame["cost"].tolist() == pytest.approx(means(runs, "cost").mean().tolist())
    gaps = means(runs)["a"] - means(runs)["b"]
    paired = simsel.analyze(means(runs).reset_index(drop=True), paired=True).to_frame()
    assert frame["vs_best_high"].tolist() == pytest.approx(paired["vs_best_high"].tolist())
    assert (
        frame.loc["a", "vs_best_high"] >= gaps.mean() + 0.999 * stats.t.ppf(0.95, 11) * gaps.sem()
    )
    assert "Each of 12 tasks (maze) counts as one" in str(report)


def test_every_layout_gives_the_same_report(runs):
    expected = simsel.analyze(runs, response="loss", task="maze").to_frame()["vs_best_high"]
    wide = runs.pivot(index=["maze", "seed"], columns="algo", values="loss")
    summary = runs.groupby(["algo", "maze"])["loss"].agg(["mean", "std", "count"])
    for report in (
        simsel.analyze(runs.rename(columns={"maze": "dataset"}), response="loss"),
        simsel.analyze(runs, system="algo", response="loss", paired=True),
        simsel.analyze(wide, task="maze"),
        simsel.analyze(summary, response="mean", task="maze"),
    ):
        assert report.to_frame()["vs_best_high"].tolist() == pytest.approx(expected.tolist())


def test_by_task_is_the_analysis_of_each_task_and_is_kept(runs, tmp_path):
    report = simsel.analyze(runs, response="loss", task="maze")
    rows = report.by_task()
    assert rows["best"].tolist() == ["a"] + ["b"] * 11
    for maze, part in runs.groupby("maze"):
        alone = simsel.analyze(part, response="loss")
        assert rows.loc[maze, "candidates"] == ["ab"[row] for row in alone.candidates]
        assert rows.loc[maze, "estimate"] == pytest.approx(alone.estimate)
    report.save(tmp_path / "report.json")
    for copy in simsel.Report.load(tmp_path / "report.json"), pickle.loads(pickle.dumps(report)):
        pd.testing.assert_frame_equal(copy.by_task(), rows)
    with pytest.raises(ValueError, match="no tasks"):
        alone.by_task()


def test_a_task_that_a_system_lacks_is_left_out_and_named(runs):
    gapped = runs[(runs["algo"] != "a") | (runs["maze"] != "m11")]
    report = simsel.analyze(gapped, response="loss", task="maze")
    assert report.estimate == pytest.approx(means(runs).drop("m11")["b"].mean())
    assert "m11 (no result of a)" in " ".join(report.warnings)
    assert report.by_task().loc["m11", "candidates"] == ["a", "b"]
    with pytest.raises(ValueError, match="no task is shared"):
        simsel.analyze(runs.assign(maze=runs["algo"]), system="algo", response="loss", task="maze")


@pytest.mark.parametrize(
    "question",
    [
        {"objective": "loss", "baseline": "a"},
        {"objective": "loss", "constraints": ["cost <= 6"]},
        {"objective": ["loss", "cost"]},
        {"objective": "loss", "delta": 0.1},
        {"objective": "loss", "precision": 0.1},
    ],
    ids=str,
)
def test_other_questions_are_asked_of_the_tasks_means(runs, question):
    report = simsel.analyze(runs, task="maze", **question)
    table = runs.groupby(["algo", "maze"], sort=False)[["loss", "cost"]].mean().reset_index()
    expected = simsel.analyze(table, replication="maze", paired=True, **question)
    pd.testing.assert_frame_equal(report.to_frame(), expected.to_frame())
    assert report.candidates == expected.candidates
    assert len(report.by_task()) == 12


def test_what_has_no_meaning_over_tasks_is_refused(runs):
    with pytest.raises(ValueError, match="quantile of its runs"):
        simsel.analyze(runs, response="loss", task="maze", quantile=0.9)
    with pytest.raises(ValueError, match="both the system and the task"):
        simsel.analyze(runs, system="algo", task="algo")
    with pytest.raises(ValueError, match="task names a column"):
        simsel.analyze(np.ones((3, 2)), task="maze")


def test_the_command(runs, tmp_path, capsys):
    runs.to_csv(tmp_path / "runs.csv", index=False)
    assert not main(["analyze", str(tmp_path / "runs.csv"), "--response", "loss", "--task", "maze"])
    assert "Each of 12 tasks" in capsys.readouterr().out


def test_a_limit_on_a_setting_holds_on_each_task(runs):
    runs = runs.assign(algo=runs["algo"].map({"a": 1, "b": 2})).rename(columns={"algo": "beds"})
    report = simsel.analyze(
        runs, system="beds", task="maze", objective="loss", constraints=["beds <= 1"]
    )
    assert report.system == 1
    assert set(report.by_task()["best"]) == {1}
