import json

import pandas as pd
import pytest

import simsel
from simsel.harness.measure import Bench
from simsel.studies.papers import PAPERS, sutton_barto
from simsel.studies.papers.findings import Finding, against


@pytest.mark.parametrize("paper", PAPERS)
def test_every_experiment_runs_and_shows_itself(paper):
    result = simsel.reproduce(paper, runs=3)
    frame = result.to_frame().dropna()
    assert ((frame["low"] <= frame["ours"]) & (frame["ours"] <= frame["high"])).all()
    assert all(what in str(result) for what in frame["what"])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["version"] == 1
    least = {"garivier-kaufmann": 2, "audibert-bubeck-munos": 1}.get(paper, 4)
    assert len(result.plot().axes) >= least


def findings_of(experiments, runs):
    items = [item for each in experiments for item in each.run(Bench(runs, seed=0))]
    return pd.DataFrame([item for item in items if isinstance(item, Finding)])


def test_a_constant_step_follows_means_that_drift():
    frame = findings_of(sutton_barto.EXPERIMENTS[4:], runs=12).set_index("what")
    assert frame["verdict"].tolist() == ["agrees"] * 6
    assert frame["high"]["regret, step 0.1"] < frame["low"]["regret, sample averages"]


def test_the_testbed_gives_the_books_ranking_and_figures():
    frame = findings_of(sutton_barto.EXPERIMENTS[:4], runs=150)
    figure_2_2 = frame[:6].set_index("what")["ours"]
    assert figure_2_2["reward, epsilon 0"] < figure_2_2["reward, epsilon 0.1"]
    assert frame[frame["published"] != ""]["verdict"].tolist() == ["agrees"] * 10


@pytest.mark.parametrize(
    ("published", "verdict"),
    [("1.10", "agrees"), ("1.25", "differs by -20%"), ("1.25 ±0.20", "agrees"), ("1.2", "agrees")],
)
def test_a_verdict_allows_for_both_errors_and_for_rounding(published, verdict):
    assert against("x", published, (1.0, 0.9, 1.1)).verdict == verdict


def test_an_unknown_paper_lists_the_known():
    with pytest.raises(ValueError, match="'lim'"):
        simsel.reproduce("limb")
