"""Saved reports, and the pickles of reports, agents and studies."""

import dataclasses
import json
import pickle
import pickletools
import re
from pathlib import Path

import pytest

import simsel
from simsel import _pickling
from simsel.agents import UCB
from simsel.envs import FunctionEnv
from support import pickled

STORED = Path(__file__).parents[1] / "stored"
Plan = dataclasses.make_dataclass("Plan", ["staff", "rule"], namespace={"__module__": __name__})


@pytest.fixture(scope="module")
def reports():
    few = {"budget": 60, "seed": 1}
    oven = simsel.space(heat=(0.0, 1.0), shelf=["low", "top"])
    return [
        *pickled.reports(),
        simsel.select(pickled.desk, [Plan(2, "spt"), Plan(3, "spt")], objective="wait", **few),
        simsel.select(pickled.desk, pickled.PLANS, objective=["cost", "wait"], **few),
        simsel.select(pickled.flaky, [1, 2, 3], on_error="skip", **few),
        simsel.select(lambda x, rng: rng.normal(x[0]), [(1, 2), (3, 4)], **few),
        simsel.select(lambda x, rng: rng.normal(x.heat), oven, **few),
        simsel.Study([1, 2], delta=1).report(),
    ]


def page_of(report):
    """Without the ids that Matplotlib draws afresh."""
    return re.sub(r"\b[mp][0-9a-f]{10}\b|<dc:date>.*", "", report.to_html())


@pytest.mark.parametrize("place", range(15))
def test_a_loaded_report_is_as_it_was(reports, place, tmp_path):
    report = reports[place]
    report.save(tmp_path / "report.json")
    loaded = simsel.Report.load(tmp_path / "report.json")
    for again in loaded, pickle.loads(pickle.dumps(report)), pickle.loads(pickle.dumps(loaded)):
        assert again == report and again.interval == report.interval
        assert (
            again.to_frame().drop(columns="system").equals(report.to_frame().drop(columns="system"))
        )
    assert str(loaded) == str(report)
    if place != 9:  # Its systems are objects, which come back as text.
        assert pickled.runs_of(loaded) == pickled.runs_of(report)
    if place in (0, 3, 8, 10, 13):
        assert page_of(loaded) == page_of(report)


@pytest.mark.parametrize("place", range(15))
def test_plain_json_loads_too(reports, place, tmp_path):
    (tmp_path / "report.json").write_text(json.dumps(reports[place].to_dict()))
    loaded = simsel.Report.load(tmp_path / "report.json")
    assert loaded == reports[place]
    assert str(loaded).splitlines()[0] == str(reports[place]).splitlines()[0]
    if place in (0, 3, 5, 6, 8, 10):
        assert loaded.plot().axes
    with pytest.raises(ValueError, match="no raw replications"):
        loaded.replications()


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("0.*/report*.json")), ids=lambda path: path.name
)
def test_the_json_of_earlier_releases_loads_whole(path):
    then, report = json.loads(path.read_text()), simsel.Report.load(path)
    now = report.to_dict()
    assert {name: now[name] for name in then if name != "guarantee"} == {
        name: value for name, value in then.items() if name != "guarantee"
    }
    assert f"seed {then['seed']}" in report.to_html()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: json.dumps(data)[:-40], "not valid JSON"),
        (lambda data: "[]", "simsel did not write it"),
        (lambda data: data | {"format": "simsel.comparison"}, "format is 'simsel.comparison'"),
        (lambda data: data | {"version": 99}, "version 99, which needs a newer simsel"),
        (lambda data: data | {"alpha": "high"}, "'alpha' is 'high'"),
        (lambda data: {k: v for k, v in data.items() if k != "best"}, "'best' is missing"),
        (lambda data: data | {"systems": data["systems"] | {"mean": [1]}}, "column 'mean'"),
        (lambda data: data | {"runs": data["runs"] | {"rows": [0]}}, "differ in length"),
        (lambda data: data | {"exact": {"$eval": "1 / 0"}}, "unknown kind"),
        (lambda data: data | {"exact": {"$dict": []}}, "damaged"),
    ],
)
def test_what_is_wrong_with_a_file_is_named(reports, damage, cause, tmp_path):
    path = tmp_path / "report.json"
    reports[0].save(path)
    damaged = damage(json.loads(path.read_text()))
    path.write_text(damaged if isinstance(damaged, str) else json.dumps(damaged))
    with pytest.raises(ValueError, match=f"report.json cannot be read as a report: .*{cause}"):
        simsel.Report.load(path)


def test_analyze_reads_a_saved_reports_runs(reports, tmp_path):
    reports[0].save(tmp_path / "saved.json")
    again = simsel.analyze(tmp_path / "saved.json", response="wait", paired=True)
    assert (again.system, again.observations) == (reports[0].system, 60)
    (tmp_path / "plain.json").write_text(json.dumps(reports[0].to_dict()))
    with pytest.raises(ValueError, match="without its runs"):
        simsel.analyze(tmp_path / "plain.json")


def modules_named_by(thing):
    texts = [
        text for _, text, _ in pickletools.genops(pickle.dumps(thing)) if isinstance(text, str)
    ]
    return {text for text in texts if re.fullmatch(r"simsel(\.\w+)+", text)} - {"simsel.report"}


def test_a_pickle_names_no_class_of_ours(reports):
    study = simsel.Study(simsel.space(heat=(0.0, 1.0), shelf=["low", "top"]), budget=50)
    trials = study.ask()
    study.tell(trials[0], 1.0)
    listed = simsel.Study(pickled.PLANS, agent=simsel.agents.KN(1))
    for thing in *reports, study, trials[1], listed, *pickled.fitted_agents():
        assert modules_named_by(thing) == {"simsel._pickling"}, thing


def test_a_pickle_of_a_later_release_is_refused(reports, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(_pickling, "PICKLE_VERSION", 99)
        data = pickle.dumps(reports[0])
    with pytest.raises(ValueError, match="version 99, which needs a newer simsel"):
        pickle.loads(data)


def test_an_unpickled_agent_can_be_fitted_again():
    env = simsel.envs.NormalEnv([0.0, 1.0])
    restored = pickle.loads(pickle.dumps(simsel.agents.KN(0.5).fit(env, seed=1)))
    assert restored.fit(env, seed=2).report() == simsel.agents.KN(0.5).fit(env, seed=2).report()


@pytest.mark.parametrize("stop", [2, 7, 30])
def test_a_rule_that_skips_failures_goes_on_from_its_pickle(stop):
    def run(copy):
        agent, env = UCB(), FunctionEnv(pickled.flaky, [1, 2, 3], on_error="skip")
        env.reset(seed=1)
        agent.reset(env, 60)
        return pickled.steps(copy(pickled.steps(agent, env, stop)), env, 60 - stop).report()

    assert run(lambda agent: pickle.loads(pickle.dumps(agent))) == run(lambda agent: agent)
