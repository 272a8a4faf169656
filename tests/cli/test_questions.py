"""Models with keywords, the questions, and a study run through files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CLINIC = """
import random

def clinic(nurses, rule, random_seed):
    wait = 12 / nurses - (rule == "spt") + random.Random(random_seed).gauss(0, 0.5)
    return {"wait": wait, "cost": 100 * nurses + (rule == "spt"), "note": "text"}
"""
GRID = "--grid nurses=2..4 --grid rule=fifo,spt --seed 1"


@pytest.fixture
def answer(run):
    Path("clinic.py").write_text(CLINIC)

    def answer(command, *more):
        status, printed, errors = run(f"{command} --json", *more)
        assert status == 0, errors
        return json.loads(printed)

    return answer


def test_limits_and_the_raw_runs(answer):
    command = f"select clinic.py:clinic {GRID} --objective cost --delta 0.5 --replications r.csv"
    report = answer(command, "--constraint", "wait <= 3.5 +- 0.2")
    assert report["system"] == {"nurses": 3, "rule": "spt"}
    runs = pd.read_csv("r.csv")
    assert len(runs) == report["observations"]
    assert (runs.cost == 100 * runs.nurses + (runs.rule == "spt")).all()


def test_a_baseline_and_a_trade_off(answer):
    command = f"select clinic.py:clinic {GRID} --delta 0.5 --crn"
    report = answer(f"{command} --objective wait --baseline nurses=2,rule=fifo")
    assert report["systems"]["vs_baseline"] == pytest.approx([0, -1, -2, -3, -3, -4])
    assert answer(f"{command} --objective wait,cost:max")["frontier"] == [5]


def test_estimate(answer):
    systems = answer(f"estimate clinic.py:clinic {GRID} --precision 0.1")["systems"]
    assert (np.subtract(systems["wait_high"], systems["wait"]) / systems["wait"]).max() <= 0.1


def results(path="runs.csv"):
    runs = pd.read_csv(path)
    noise = [np.random.default_rng(seed).normal(0, 2) for seed in runs.seed]
    return runs.assign(wait=12 / runs.nurses - (runs.rule == "spt") + noise)


def test_a_study_through_files_in_any_order_and_in_parts(run, answer):
    assert run(f"ask study.jsonl {GRID} --objective wait --delta 0.5 -o runs.csv")[0] == 0
    told = rounds = 0
    while len(runs := results().sample(frac=1, random_state=0)):
        runs[::2].rename(columns=str.upper).to_csv("a.csv", index=False)
        runs.to_csv("b.csv", index=False, sep=";", decimal=",")
        assert "to make" in run("tell study.jsonl a.csv")[2]
        report = answer("tell study.jsonl b.csv")
        told, rounds = told + len(runs), rounds + 1
        run("ask study.jsonl -o runs.csv")
    assert report["system"] == {"nurses": 4, "rule": "spt"} and report["guarantee"]
    assert report["observations"] == told and 1 < rounds < 8


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [("seed", 5, "not a run that"), ("trial", 10**6, "not a run that"), ("wait", "x", "Row 5")],
)
def test_one_bad_row_leaves_the_study_untouched(run, column, value, cause):
    run(f"ask study.jsonl {GRID} --objective wait --budget 100 -o runs.csv")
    before, runs = Path("study.jsonl").read_bytes(), results().astype(object)
    runs.loc[3, column] = value
    runs.to_csv("runs.csv", index=False)
    status, _, error = run("tell study.jsonl runs.csv")
    assert status == 1 and cause in error and Path("study.jsonl").read_bytes() == before


def test_a_study_that_was_never_begun_is_refused(run):
    assert "There is no study" in run("tell other.jsonl")[2]
