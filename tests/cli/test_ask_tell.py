"""ask and tell, as a person with a spreadsheet uses them."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simsel

BEGIN = "ask s.jsonl --grid beds=10..12 --objective wait --delta 0.5 --seed 1 -o runs.csv"
STORED = Path(__file__).parents[1] / "stored" / "0.2.0"


def filled(path="runs.csv"):
    runs = pd.read_csv(path)
    noise = [np.random.default_rng(seed).normal() for seed in runs.seed]
    return runs.assign(wait=120 / runs.beds + noise).astype(object)


@pytest.fixture
def tell(run):
    def tell(runs, *more, **how):
        runs.to_csv("runs.csv", index=False, **how)
        return run("tell s.jsonl runs.csv --json", *more)

    return tell


def held():
    return sum("output" in json.loads(line) for line in Path("s.jsonl").read_text().splitlines())


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        (lambda runs: runs, "first run: simsel tell s.jsonl runs.csv"),
        (lambda runs: runs.assign(wait=None, cost=3), "Name another file"),
        (lambda runs: runs.assign(wait="crashed"), "Name another file"),
        (lambda runs: pd.DataFrame({"my": ["notes"]}), "Name another file"),
    ],
)
def test_nothing_that_was_typed_is_overwritten(run, typed, advice):
    run(BEGIN)
    typed(filled()).to_csv("runs.csv", index=False, sep=";")
    before = Path("runs.csv").read_bytes()
    status, _, error = run("ask s.jsonl -o runs.csv")
    assert status == 1 and advice in error
    if before.startswith(b"trial"):
        assert run("tell s.jsonl --csv runs.csv")[0] == 1
    assert Path("runs.csv").read_bytes() == before


def test_remarks_beside_told_results_are_kept_in_a_copy(run, tell):
    run(BEGIN)
    tell(filled().assign(remark="slow day"))
    assert run("ask s.jsonl -o runs.csv")[0] == 0
    assert set(pd.read_csv("runs.1.csv").remark) == {"slow day"}


@pytest.mark.parametrize(
    ("column", "value"), [("beds", 13), ("seed", 5), ("trial", 0), ("beds", "x")]
)
def test_a_row_that_is_not_its_trials_is_refused_by_its_number(run, tell, column, value):
    run(BEGIN)
    runs = filled()
    runs.loc[4, column] = value
    status, _, error = tell(runs)
    assert status == 1 and "Row 6 is not a run that" in error and held() == 0


def test_other_settings_under_the_same_seeds_are_refused(run, tell):
    run(BEGIN)
    run(BEGIN.replace("s.jsonl", "other.jsonl").replace("10..12", "20..22"))
    assert "its trial has beds=1" in tell(filled())[2] and held() == 0


def test_settings_may_come_back_as_a_spreadsheet_saves_them(run):
    grid = "--grid rate=0.123456789012,2e-7 --grid flag=-O2,007 --grid fast=true"
    run(f"ask s.jsonl {grid} --budget 40 -o runs.csv")
    runs = pd.read_csv("runs.csv", dtype=str)
    assert "-O2" in set(runs.flag)
    saved = {"0.123456789012": "0.123456789", "2e-07": "2.00E-07", "-O2": "#NAME?", "True": "TRUE"}
    runs.replace(saved).assign(result=1.5).to_csv("runs.csv", index=False)
    assert run("tell s.jsonl runs.csv")[0] == 0 and held() == len(runs)


def test_half_filled_rows_stay_pending_until_they_are_finished(run, tell):
    run(BEGIN, "--constraint", "cost <= 5", "--on-error", "skip")
    runs = filled().assign(cost=1.0)
    _, printed, remarks = tell(runs.assign(cost=[1.0] * 10 + [None] * 19 + ["=B2"]))
    assert json.loads(printed)["failures"] == 0 and "Still pending" in remarks
    assert len(pd.read_csv(io.StringIO(run("ask s.jsonl")[1]))) == 20
    assert "Took 20 results. 10 had been told before." in tell(runs, float_format="%.9g")[2]


def test_a_failed_run_can_be_skipped_and_later_given_its_result(run, tell):
    run(BEGIN)
    runs = filled()
    crashed = runs.copy()
    crashed.loc[3, "wait"] = "crashed"
    assert "Row 5" in (error := tell(crashed)[2]) and "--on-error skip" in error
    assert json.loads(tell(crashed, "--on-error", "skip")[1])["failures"] == 1
    report = json.loads(tell(runs)[1])
    assert (report["failures"], report["observations"]) == (0, 30)


def test_a_told_result_stands(run, tell):
    run(BEGIN)
    runs = filled()
    tell(runs)
    runs.loc[3, "wait"] += 1
    assert "Row 5 gives trial 3 another result" in tell(runs)[2]


def test_a_setting_can_be_the_objective(run, tell):
    run(
        "ask s.jsonl --grid beds=10..12 --objective beds --delta 0.5 -o runs.csv",
        "--constraint",
        "wait <= 11.5",
    )
    assert list(pd.read_csv("runs.csv")) == ["trial", "beds", "seed", "wait"]
    assert json.loads(tell(filled())[1])["systems"]["mean"] == [10, 11, 12]


def test_the_question_and_the_systems_can_change(run, tell):
    made = []
    for words in BEGIN, "ask s.jsonl --delta 0.2 -o runs.csv", BEGIN.replace("10..12", "13,12,11"):
        assert run(words)[0] == 0
        while len(runs := filled()):
            made += list(zip(runs.beds, runs.seed, strict=True))
            report = json.loads(tell(runs)[1])
            run("ask s.jsonl -o runs.csv")
    assert report["system"] == {"beds": 13} and len(set(made)) == len(made) == held()


def test_runs_that_are_out_can_be_told_after_the_study_changed(run, tell):
    run(BEGIN)
    runs = filled()
    run(BEGIN.replace("10..12", "12,14"))
    assert tell(runs)[0] == 0 and held() == 30


def test_an_old_row_without_its_seed_is_kept_but_not_used(run):
    shutil.copy(STORED / "ask-grid.jsonl", "s.jsonl")
    before = held()
    pd.read_csv(STORED / "ask-grid.csv").drop(columns="seed").to_csv("runs.csv", index=False)
    status, printed, error = run("tell s.jsonl runs.csv")
    assert status == 0 and "kept but not used" in error and "1.208972" in printed
    assert held() == before


def test_a_study_starts_from_a_file_and_is_saved_and_shown_again(run):
    run("select model.py:simulate --systems 2,3 --budget 30 --seed 1 --save pilot.json")
    for command in "select model.py:simulate", "estimate model.py:simulate", "ask s.jsonl":
        status, printed, _ = run(f"{command} --systems 2,3,4 --budget 200 --start-from pilot.json")
        assert status == 0 and ("Reused" in printed or command.startswith("ask"))
    printed = run("tell s.jsonl --save report.json")[1]
    assert run("report report.json --html page.html --replications runs.csv")[1] == printed
    assert len(pd.read_csv("runs.csv")) == simsel.Report.load("report.json").observations > 0
