"""Each column that varies gets a role, and the advice of a refusal has been tried."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simsel
from simsel.io.tables.table import TableError

TIMES = {
    name: np.random.default_rng(mean).normal(mean, 0.3, 6).round(4).tolist()
    for name, mean in {"slow": 9, "quick": 4, "fair": 6}.items()
}
LONG = pd.DataFrame(
    [(name, run, time) for name, times in TIMES.items() for run, time in enumerate(times)],
    columns=["policy", "seed", "time"],
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="results"):
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    return name


def assert_right(report):
    frame = report.to_frame().set_index("system").loc[list(TIMES)]
    assert frame["observations"].tolist() == [6, 6, 6]
    assert frame["mean"].tolist() == pytest.approx([np.mean(each) for each in TIMES.values()])
    assert frame["std"].tolist() == pytest.approx([sd(each) for each in TIMES.values()])


def sd(times):
    return np.std(times, ddof=1)


def each_system(record):
    return [record(name, times) for name, times in TIMES.items()]


def google_rows(name, times, with_runs=True):
    unit, scale = ("us", 1e-3) if name == "slow" else ("ns", 1)
    rows = [(name, 900 + run, time) for run, time in enumerate(times) if with_runs]
    rows += [(f"{name}_mean", 6, np.mean(times)), (f"{name}_stddev", 6, sd(times))]
    return [
        {"name": label, "iterations": n, "real_time": t * scale, "cpu_time": t, "time_unit": unit}
        for label, n, t in rows
    ]


def jmh_row(name, times):
    error = stats.t.ppf(0.9995, 5) * stats.sem(times)
    return f"{name},avgt,1,6,{np.mean(times)},{error},ms/op\n"


TOOLS = {
    "hyperfine": {
        "results": each_system(
            lambda name, times: {
                "command": name,
                "mean": np.mean(times),
                "user": times[0],
                "times": times,
                "exit_codes": [0] * 6,
            }
        )
    },
    "jmh": each_system(
        lambda name, times: {
            "benchmark": name,
            "mode": "avgt",
            "primaryMetric": {
                "score": np.mean(times),
                "scoreConfidence": [0.5, 20.5],
                "rawData": [times],
            },
        }
    ),
    "jmh csv": "Benchmark,Mode,Threads,Samples,Score,Score Error (99.9%),Unit\n"
    + "".join(each_system(jmh_row)),
    "pytest-benchmark": {
        "machine_info": {"node": "a"},
        "benchmarks": each_system(
            lambda name, times: {
                "group": None,
                "name": name,
                "fullname": f"test_a.py::{name}",
                "options": {"min_rounds": 5, "max_time": 1.0},
                "stats": {
                    "min": min(times),
                    "mean": np.mean(times),
                    "stddev": sd(times),
                    "rounds": 6,
                    "iterations": len(name),
                },
            }
        ),
    },
    "google": {"benchmarks": [row for rows in each_system(google_rows) for row in rows]},
    "google aggregates": [row for each in TIMES.items() for row in google_rows(*each, False)],
    "lists of records": each_system(
        lambda name, times: {"policy": name, "runs": [{"time": time} for time in times]}
    ),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_benchmark_tools_are_read_at_once(tool):
    assert_right(simsel.analyze(saved(TOOLS[tool])))


def test_a_list_that_is_a_setting_or_a_history_gives_no_replications():
    records = LONG.assign(layers=[[64, 32]] * 18, curve=[[9.5, 8.5, 7.5]] * 18)
    for table in records, records.drop(columns="seed"):
        assert_right(simsel.analyze(saved(table.to_dict("records"))))


@pytest.mark.parametrize(
    "names",
    [
        "policy,trials,avg,stdev",
        "policy,num_seeds,time_mean_ms,time_std_ms",
        "policy,Runs,meanTime,stdDevTime",
        "policy,n,time,time_sd",
        "policy,count,Mean (s),Std. Dev. (s)",
    ],
)
def test_means_and_spreads_under_usual_names(names):
    rows = each_system(lambda name, times: f"{name},6,{np.mean(times)},{sd(times)}\n")
    assert_right(simsel.analyze(saved(f"{names}\n{''.join(rows)}")))


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("pass", "fail"), ("Yes", "no")])
def test_results_that_are_true_or_false(words):
    table = LONG.assign(ok=np.where(LONG["time"] < 6, *words)).drop(columns="time")
    frame = simsel.analyze(saved(table.to_csv(index=False)), minimize=False).to_frame()
    assert frame["mean"].tolist() == [np.mean(np.less(each, 6)) for each in TIMES.values()]


def test_a_file_for_each_run():
    for folder in "named", "pairs":
        Path(folder).mkdir()
    for run in LONG.itertuples():
        saved({"time": run.time}, f"named/{run.policy}_seed{run.seed}.json")
        saved(f"metric,value\nrule,{run.policy}\ntime,{run.time}\n", f"pairs/{run.Index}.csv")
    assert_right(simsel.analyze("named", paired=True))
    assert_right(simsel.analyze("pairs", response="time"))


def test_systems_and_metrics_joined_in_the_names():
    wide = LONG.pivot(index="seed", columns="policy", values="time")
    table = pd.concat([wide.add_suffix("_time"), (99 * wide).add_suffix("_cost")], axis=1)
    with pytest.raises(TableError, match="response='time' to compare 3 systems"):
        simsel.analyze(table)
    assert_right(simsel.analyze(table, response="time"))


def test_a_blank_setting_is_none():
    table = LONG.assign(policy="tree", depth=LONG["policy"].map({"slow": 3, "fair": 8}))
    report = simsel.analyze(saved(table.to_csv(index=False)), system="policy,depth")
    assert report.system == {"policy": "tree", "depth": None}
    assert report.estimate == pytest.approx(np.mean(TIMES["quick"]))


def test_a_second_setting_is_never_pooled_and_every_offer_says_what_it_compares():
    table = LONG.drop(columns="seed").assign(width=[0.1, 0.5] * 9).sample(frac=1, random_state=0)
    with pytest.raises(TableError, match="differ in width") as refusal:
        simsel.analyze(table, response="time")
    sizes = []
    for offer in refusal.value.offers:
        sizes.append(len(simsel.analyze(table, response="time", **offer.options).to_frame()))
        assert f"to compare {sizes[-1]} systems" in offer.purpose
    assert sizes == [3, 6]


def test_other_outputs_with_few_values_are_not_factors():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"policy": ["a", "b"] * 2000, "time": rng.normal(size=4000)})
    table["lost"] = rng.poisson(2, 4000)
    table["bytes"] = rng.integers(1000, size=4000)
    table["status"] = rng.choice(["ok", "late"], 4000)
    report = simsel.analyze(table, response="time")
    assert (report.observations, report.warnings) == (4000, ())


def test_a_named_pairing_column_is_used_or_refused():
    table = pd.concat([LONG.assign(part="a"), LONG.assign(part="b", time=LONG["time"] + 5)])
    with pytest.raises(TableError, match=r"cannot be paired.*task='part'"):
        simsel.analyze(table, paired=True, replication="part")


def test_a_system_with_no_results_is_named():
    long = LONG.assign(time=LONG["time"].where(LONG["policy"] != "fair"))
    for table in long, long.pivot(index="seed", columns="policy", values="time"):
        report = simsel.analyze(saved(table.to_csv()))
        assert "Every run is missing for fair" in " ".join(report.warnings)


def test_metrics_down_the_rows_and_statistics_are_not_ranked():
    with pytest.raises(TableError, match="different metrics"):
        simsel.analyze(saved(",rep1,rep2\nwait,12.5,12.1\nutil,0.6,0.7\nserved,393.5,399.5\n"))
    with pytest.raises(TableError, match="statistics of one result"):
        simsel.analyze(saved("x,mean_a,std_a\n0.1,14.2,1.1\n0.3,14.5,1.4\n0.5,13.0,1.2\n"))


def test_small_whole_numbers_beside_a_run_number():
    rows = "".join(f"{day},{12 + day % 2},{5 + day % 5}\n" for day in range(1, 21))
    assert simsel.analyze(saved("Run,Old,New\n" + rows)).estimate == 7


def test_the_lowest_throughput_is_not_picked_in_silence():
    path = saved(TOOLS["jmh csv"].replace("avgt", "thrpt"))
    assert "Higher is better" in " ".join(simsel.analyze(path).warnings)
    assert "Higher is better" not in " ".join(simsel.analyze(path, minimize=False).warnings)


def test_two_tables_joined_with_their_headers_and_index():
    assert_right(simsel.analyze(saved(LONG[:9].to_csv() + LONG[9:].to_csv())))


def test_timings_are_read_in_a_code_fence_and_if_one_mean_is_missing():
    first, *others = TOOLS["hyperfine"]["results"]
    text = json.dumps([first | {"mean": None}, *others])
    assert_right(simsel.analyze(saved(f"```json\n{text}\n```\n")))


def test_advice_for_one_misspelt_column_keeps_the_others():
    with pytest.raises(TableError, match=r"system=\['policy', 'beds'\]"):
        simsel.analyze(LONG.assign(beds=4), system="policy,bed")


def test_a_journal_with_one_system_so_far_keeps_its_settings():
    study = simsel.Study(simsel.grid(beds=[10, 20]), budget=20, journal="runs.jsonl", seed=1)
    study.tell(next(trial for trial in study.ask() if trial.x.beds == 10), 1.5)
    assert simsel.analyze("runs.jsonl").replications()["beds"].tolist() == [10]
