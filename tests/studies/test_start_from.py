import numpy as np
import pandas as pd
import pytest

import simsel
from simsel.agents import KN, EqualAllocation
from support.ledger import Ledger, assert_credited_rightly, wait_of
from support.tools import Counted

PLANS = simsel.grid(staff=[3, 4], rule=["fifo", "spt"])
QUESTION = {"objective": "wait", "agent": KN(0.4, n0=10)}


@pytest.fixture
def model():
    return Ledger()


def pilot(model, **more):
    agent = EqualAllocation()
    return simsel.select(model, PLANS, objective="wait", agent=agent, budget=48, seed=1, **more)


def from_another_tool(each=10, **more):
    rng = np.random.default_rng(99)
    rows = [{**plan, "run": n + 1, "noise": rng.normal()} for plan in PLANS for n in range(each)]
    return pd.DataFrame([row | {"wait": wait_of(row, row["noise"])} for row in rows]).assign(**more)


@pytest.mark.parametrize("kind", ["report", "saved report", "journal", "frame", "csv"])
def test_our_own_runs_go_on_as_if_the_study_had_made_them(kind, model, tmp_path):
    report = pilot(model, journal=tmp_path / "journal")
    report.save(tmp_path / "saved report")
    report.replications().sample(frac=1, random_state=0).to_csv(tmp_path / "csv", index=False)
    source = {"report": report, "frame": report.replications()}.get(kind, tmp_path / kind)
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    seed = 1 if kind in ("frame", "csv") else None
    again = simsel.select(model, PLANS, start_from=source, seed=seed, **QUESTION)
    fresh = simsel.select(Ledger(), PLANS, seed=1, **QUESTION)
    assert (again.seed, again.best, again.observations) == (1, fresh.best, fresh.observations)
    assert again.estimate == pytest.approx(fresh.estimate) and model.n_repeated == 0
    assert files == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_report_keeps_its_streams_for_other_systems(model):
    report = pilot(model)
    for systems in [*simsel.grid(staff=5, rule="spt"), *PLANS[::-1]], PLANS[1:]:
        report = simsel.select(model, systems, start_from=report, **QUESTION)
        assert_credited_rightly(report)
    assert len({noise for *_, noise in model.runs}) == len(model.runs)


@pytest.mark.parametrize("dropped", [["seed"], ["seed", "replication"], []])
def test_no_run_counts_twice_even_if_rows_and_columns_were_removed(dropped, model):
    runs = pilot(model).replications().query("replication >= 4").drop(columns=dropped)
    assert_credited_rightly(simsel.select(model, PLANS, start_from=runs, seed=1, **QUESTION))


def test_foreign_runs_are_the_first_replications(model):
    table = from_another_tool()
    report = simsel.select(model, PLANS, start_from=table, seed=1, **QUESTION)
    runs = report.replications()
    first = runs[runs.replication < 10].sort_values(["staff", "rule", "replication"])
    assert list(first.wait) == list(table.wait) and first.seed.isna().all()
    assert len(model.runs) == report.observations - 40
    assert report.reading == ("Reused 40 runs that had been made before.",)


def test_with_a_journal_it_can_be_repeated_grown_or_left_out(model, tmp_path):
    def run(table):
        return simsel.select(model, PLANS, start_from=table, journal=tmp_path / "j", **QUESTION)

    table = from_another_tool(12)
    first = run(table[table.run <= 10])
    assert run(table[table.run <= 10]) == run(None) == first
    assert_credited_rightly(run(table))
    assert simsel.analyze(tmp_path / "j", response="wait").observations == 48 + len(model.runs)
    assert model.n_repeated == 0


def test_runs_of_other_systems_are_left_out_and_counted(model):
    report = simsel.select(model, PLANS[:2], start_from=from_another_tool(), seed=1, **QUESTION)
    assert "Left out 20 held runs of systems that are not in this study." in report.reading
    assert_credited_rightly(report)


@pytest.mark.parametrize(
    "table",
    [
        {"a": [1.0, 2.0], "b": [11.0, 12.0]},
        pd.DataFrame({"b": [11.0, 12.0], "a": [1.0, 2.0]}),
        pd.DataFrame({"Scenario": ["a", "b", "a", "b"], "time": [1.0, 11.0, 2.0, 12.0]}),
        pd.DataFrame({"x": [7, 8, 7, 8], "result": [1.0, 11.0, 2.0, 12.0]}),
        simsel.analyze({"a": [1.0, 2.0], "b": [11.0, 12.0]}),
    ],
)
def test_any_layout_names_its_systems_by_label_or_value(table):
    model = Counted(lambda x, rng: {7: 4.5, 8: 14.5}[x])
    agent = EqualAllocation()
    report = simsel.select(model, {"a": 7, "b": 8}, agent=agent, budget=6, start_from=table)
    assert list(report.to_frame()["mean"]) == [2.5, 12.5] and model.calls == 2


def test_settings_are_matched_as_a_file_spells_them(tmp_path):
    (tmp_path / "runs.csv").write_text("Rate;FAST;wait\n0,3;TRUE;1,5\n0,3;FALSE;2,5\n")
    plans = simsel.grid(rate=0.1 + 0.2, fast=[True, False], site="north")
    study = simsel.Study(plans, agent=EqualAllocation(), budget=2, start_from=tmp_path / "runs.csv")
    assert study.done and list(study.report().to_frame()["mean"]) == [1.5, 2.5]


def test_a_search_takes_the_runs_that_lie_in_its_space(model):
    space = simsel.space(staff=(4, 6), rule=["fifo", "spt"])
    table = from_another_tool()
    report = simsel.select(model, space, objective="wait", budget=100, start_from=table, seed=1)
    assert_credited_rightly(report)
    assert report.reading[0].startswith("Reused") and "Left out 20" in report.reading[-1]


@pytest.mark.parametrize("simulate", [lambda x, rng: 5.0, lambda x, rng: {"wait": 5.0}])
def test_estimate_pools_them_with_its_own_runs(simulate):
    table = pd.DataFrame({"wait": [4.0, 6.0] * 5})
    report = simsel.estimate(simulate, start_from=table, seed=1)
    assert list(report.replications()["wait"][:12]) == [4, 6] * 5 + [5, 5]


def test_a_model_whose_only_output_has_another_name_is_stopped():
    table = pd.DataFrame({"x": [1, 2, 1, 2], "wait": [1.5, 2.5, 1.6, 2.7]})
    with pytest.raises(simsel.SimulationError, match="returned cost, but start_from has wait"):
        simsel.select(lambda x, rng: {"cost": x}, [1, 2], delta=1, start_from=table)


def with_text():
    table = from_another_tool().astype({"wait": object})
    table.loc[7, "wait"] = "crashed"
    return table


@pytest.mark.parametrize(
    ("table", "more", "cause"),
    [
        (from_another_tool().rename(columns={"staff": "nurses"}), {}, "nurses|lacks the setting"),
        (from_another_tool(shift=["day", "night"] * 20), {}, "setting 'shift'"),
        (from_another_tool(beds=[1, 2] * 20).sample(frac=1, random_state=1), {}, "setting 'beds'"),
        (from_another_tool().drop(columns="rule"), {}, "lacks the setting 'rule'"),
        (from_another_tool().drop(columns="wait"), {}, "lacks the output 'wait'"),
        (from_another_tool(), {"constraints": ["cost <= 40"]}, "lacks the output 'cost'"),
        (from_another_tool(), {"objective": None}, "Set objective"),
        (from_another_tool(), {"output_range": (0, 1)}, "outside output_range"),
        (with_text(), {}, "crashed"),
        (
            simsel.select(Counted(lambda x, rng: 1.0), simsel.grid(beds=[1, 2]), budget=9),
            {},
            "beds",
        ),
        (KN(1).fit(simsel.envs.NormalEnv([0, 1]), seed=1).report(), {}, "no raw replications"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_before_anything_runs(table, more, cause, tmp_path):
    model, question = Ledger(), {"objective": "wait", "delta": 1} | more
    with pytest.raises(ValueError, match=f"start_from does not fit.*({cause})"):
        simsel.select(model, PLANS, start_from=table, journal=tmp_path / "j", **question)
    assert not model.runs and not (tmp_path / "j").exists()


def test_analyze_takes_a_report():
    report = simsel.select(lambda x, rng: rng.normal(x), [3, 1, 2], budget=45, seed=1)
    again = simsel.analyze(report)
    assert (str(again.system), again.observations) == ("1", 45)
    assert again.estimate == pytest.approx(report.estimate)
