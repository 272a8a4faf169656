"""`--space`."""

import json
from pathlib import Path

import pandas as pd
import pytest

import simsel

SPACE = "--space nurses=3..30 --space rate=0.5..2.0 --space step=1e-5..0.1:log --space rule=a,b"
SAME = {"nurses": (3, 30), "rate": (0.5, 2.0), "step": (1e-5, 0.1, "log"), "rule": ["a", "b"]}


def ward(nurses, rate, step, rule, seed):
    return (nurses - 9) ** 2 + rate + step + (rule == "a") + seed % 7 / 7


def in_python():
    return simsel.select(simsel.simulator(ward, "seed"), simsel.space(**SAME), budget=48, seed=1)


def test_select_searches_a_model_as_it_is(run):
    status, printed, _ = run(f"select {SPACE} --budget 48 --seed 1 --json", f"{__file__}:ward")
    assert (status, json.loads(printed)) == (0, in_python().to_dict())


def test_the_table_is_not_one_of_lucky_draws(run):
    printed = run(f"select {SPACE} --budget 300 --seed 1", f"{__file__}:ward")[1]
    is_single = ["no interval yet" in row for row in printed.splitlines() if row[:7] == "nurses="]
    assert is_single == sorted(is_single)
    assert not any(is_single[:3])


def test_an_output_range_gives_the_interval(run):
    words = f"select {SPACE} --budget 48 --output-range 0,999 --seed 1 --json"
    status, printed, _ = run(words, f"{__file__}:ward")
    low, high = json.loads(printed)["interval"]
    assert status == 0
    assert 0 <= low < 100 < high <= 999  # So few runs prove little within so wide a range.


def test_ask_and_tell_search_too(run):
    run(f"ask study.jsonl {SPACE} --budget 48 --seed 1 -o runs.csv")
    while len(runs := pd.read_csv("runs.csv")):
        runs["result"] = [ward(*row) for row in runs[[*SAME, "seed"]].itertuples(index=False)]
        runs.to_csv("runs.csv", index=False)
        status, printed, _ = run("tell study.jsonl runs.csv --json")
        assert status == 0
        run("ask study.jsonl -o runs.csv")
    assert json.loads(printed)["system"] == pytest.approx(dict(in_python().system))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--space nurses", "NAME=RANGE"),
        ("--space a=1..3 --space a=1..4", "a new NAME"),
        ("--space a=1..x", "two numbers"),
        ("--space a=1...3", "two numbers"),
        ("--space a=5..3", "lower one first"),
        ("--space a=0..3:log", "above 0"),
        ("--space seed=1..3", "taken"),
        ("--space a=1..3 --grid b=1,2", "without"),
    ],
)
def test_a_bad_space_is_refused_and_leaves_no_file(run, options, cause):
    status, _, errors = run(f"ask study.jsonl {options} --budget 48")
    assert status != 0
    assert cause in errors
    assert not Path("study.jsonl").exists()
