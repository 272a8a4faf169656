"""A known study, in random layouts with random names and orders, is read rightly or refused."""

import json

import numpy as np
import pandas as pd
import pytest

import simsel
from simsel.io.tables.table import TableError

NAMES = {
    "system": ["policy", "algorithm", "model", "rule", "verfahren"],
    "second": ["dataset", "task", "maze", "dropout", "size", "zone"],
    "run": ["seed", "run", "rep", "fold"],
    "result": ["wait", "loss", "y", "ergebnis", "time"],
}
SECOND_LEVELS = [["north", "south", "east"], [0.1, 0.3, 0.5], [10, 100, 1000]]


def known_study(rng):
    """Return the runs under their roles' names. They may have a second factor, and gaps."""
    systems = rng.permutation(["ant", "bee", "cat", "dog"])[: rng.integers(2, 5)]
    levels = SECOND_LEVELS[rng.integers(3)] if rng.random() < 0.6 else ["only"]
    index = [systems, levels, range(rng.integers(3, 9))]
    runs = pd.MultiIndex.from_product(index, names=["system", "second", "run"]).to_frame(False)
    effects = 20 * pd.factorize(runs["second"])[0] + pd.factorize(runs["system"])[0]
    runs["result"] = rng.normal(10 + effects).round(4)
    if len(levels) > 1 and rng.random() < 0.3:
        runs = runs[(runs["system"] != systems[-1]) | (runs["second"] != levels[-1])]
    if rng.random() < 0.3:
        runs = runs.drop(rng.choice(runs.index, len(runs) // 10, replace=False))
    return runs


def written(runs, rng, folder):
    """Return what to give to analyze, and the options that a user might add."""
    names = {role: str(rng.choice(choices)) for role, choices in NAMES.items()}
    options = {"response": names["result"]} if rng.random() < 0.5 else {}
    layout = rng.choice(["long", "long", "records", "lists", "files", "pairs", "wide"])
    if rng.random() < 0.5:
        runs = runs.sample(frac=1, random_state=rng)
    if layout == "wide":
        table = runs.pivot(index=["second", "run"], columns="system", values="result")
        return table.reset_index().rename(columns=names), {}
    if layout == "lists":
        groups = runs.groupby(["system", "second"], sort=False)["result"].agg(list)
        records = groups.reset_index().rename(columns=names).to_dict("records")
        (folder / "runs").write_text(json.dumps(records))
        return folder / "runs", options
    if layout != "pairs" and rng.random() < 0.4:
        runs = runs.drop(columns="run")
    table = runs[rng.permutation(runs.columns)].rename(columns=names)
    if layout == "files":
        for label, part in table.groupby(names["system"]):
            part.drop(columns=names["system"]).to_csv(folder / f"{label}.csv", index=False)
        return folder, options
    if rng.random() < 0.5:
        options["system"] = names["system"]
    if layout == "pairs":
        keys = [names["system"], names["second"], names["run"]]
        table = table.assign(cost=rng.normal(size=len(table))).melt(keys, var_name="metric")
        return table, options | {"response": names["result"]}
    if layout == "records":
        table.to_json(folder / "runs", orient="records", lines=True)
    else:
        table.to_csv(folder / "runs", index=False, sep=str(rng.choice([",", ";", "\t"])))
    return folder / "runs", options


def is_right(report, runs):
    """Whether each system has the mean and count of its runs, or of the tasks that all share."""
    cells = runs.pivot_table("result", "second", "system")
    if len(cells) == 1:
        expected = runs.groupby("system")["result"].agg(["mean", "count"])
    else:
        expected = cells.dropna().agg(["mean", "count"]).T
    found = report.to_frame().set_index("system")[["mean", "observations"]]
    if set(map(str, found.index)) != set(expected.index):
        return False
    return np.allclose(found.loc[expected.index].to_numpy(float), expected.to_numpy(float))


def outcome(seed, folder):
    rng = np.random.default_rng(seed)
    runs = known_study(rng)
    source, options = written(runs, rng, folder)
    try:
        report = simsel.analyze(source, **options)
    except TableError as refusal:
        # Every offer must work, and this raises if one does not.
        reports = [simsel.analyze(source, **options | each.options) for each in refusal.offers]
        return "advised" if any(is_right(each, runs) for each in reports) else "refused"
    if is_right(report, runs):
        return "right"
    return "warned" if report.warnings else "wrong"


@pytest.mark.parametrize("first_seed", [0, 50])
def test_a_known_study_is_never_read_wrongly(tmp_path_factory, first_seed):
    seeds = range(first_seed, first_seed + 50)
    outcomes = {seed: outcome(seed, tmp_path_factory.mktemp("study")) for seed in seeds}
    assert not [seed for seed, each in outcomes.items() if each in ("wrong", "warned")]
    assert list(outcomes.values()).count("refused") <= len(seeds) / 6
