"""What users stored with release 0.2.0, and wrote against it. Never regenerate the stored files.

A default may improve, so an open study is held to what its user relies on: all that was stored is
still there under the right system, none of it is simulated again, and the study ends well.
"""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simsel
from simsel.cli import main
from support import pickled, programs

STORED = Path(__file__).parent / "stored" / "0.2.0"
EXPECTED = json.loads((STORED / "expected.json").read_text())
EVERY_KIND = pickle.loads(gzip.decompress((STORED / "every-kind.pickle.gz").read_bytes()))
PLANS = simsel.grid(clerks=[4, 5, 6], kiosks=[0, 1])
OVEN = simsel.space(minutes=(5, 60), fan=(0.0, 1.0), shelf=["low", "top"])


def shop(plan, rng):
    servers = plan.clerks + 0.65 * plan.kiosks
    cost = 100 * plan.clerks + 72 * plan.kiosks
    return {"cost": cost, "wait": 60 / servers**1.5 * rng.gamma(6, 1 / 6)}


def flaky(x, rng):
    output = 0.3 * (x - 3) ** 2 + rng.normal()
    return np.nan if rng.random() < 0.1 else output


def oven(x, rng):
    shortfall = 0.01 * (x.minutes - 25) ** 2 + 4 * (x.fan - 0.3) ** 2 + (x.shelf == "low")
    return shortfall + 0.3 * rng.normal()


def outside_tool(settings, seed):
    distance = np.sum((np.array(settings, dtype=float) - 3) ** 2)
    return round(0.3 * distance + np.random.default_rng(int(seed)).normal(), 6)


JOURNALS = {
    "limit": (
        shop,
        PLANS,
        {"objective": "cost", "constraints": ["wait <= 4.9 +- 0.2"], "delta": 1},
    ),
    "frontier": (shop, PLANS, {"objective": ["cost", "wait"], "delta": [10, 0.7], "crn": True}),
    "range": (
        lambda x, rng: rng.beta(2 + 2 * abs(x - 3), 6),
        [1, 2, 3, 4, 5],
        {"delta": 0.1, "output_range": (0, 1)},
    ),
    "failures": (flaky, [1, 2, 3, 4, 5], {"delta": 0.25, "on_error": "skip"}),
    "space": (oven, OVEN, {"budget": 240}),
}


def assert_holds(now, then):
    """Fields may have been added since."""
    if isinstance(then, dict):
        for name in then:
            assert_holds(now[name], then[name])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)


def test_its_programs_give_the_same_answers():
    assert_holds(programs.answers(), json.loads((STORED / "programs.json").read_text()))


@pytest.mark.parametrize("name", JOURNALS)
def test_its_journals_go_on_with_their_lines_as_they_are(name, tmp_path):
    journal = Path(shutil.copy(STORED / f"{name}.jsonl", tmp_path))
    model, systems, question = JOURNALS[name]
    before, outputs = journal.read_bytes(), []

    def simulate(x, rng):
        result = model(x, rng)
        outputs.append(result["wait"] if isinstance(result, dict) else result)
        return result

    report = simsel.select(simulate, systems, journal=journal, **question)
    assert journal.read_bytes().startswith(before)
    repeated = np.isin(np.round(outputs, 9), np.round(EXPECTED["journals"][name]["held"], 9))
    assert 0 < repeated.sum() <= 20  # To see that this model is the one that made the journal.
    if name == "space":  # The search goes on from those runs, within its budget.
        assert len(outputs) - repeated.sum() == 240 - len(EXPECTED["journals"][name]["held"])
        assert (report.system.minutes, report.system.shelf) == (25, "top")
    else:
        unjournaled = simsel.select(model, systems, seed=7, **question)
        assert report.estimate == pytest.approx(unjournaled.estimate)


@pytest.mark.parametrize("name", ["ask-grid", "ask-space"])
def test_runs_that_it_asked_for_can_still_be_told(name, tmp_path, capsys):
    study = shutil.copy(STORED / f"{name}.jsonl", tmp_path)
    sheet = shutil.copy(STORED / f"{name}.csv", tmp_path)
    made = len(Path(study).read_text().splitlines()) - 1 + len(pd.read_csv(sheet))
    assert main(["tell", study, sheet]) == 0
    assert simsel.analyze(study).observations == made
    while main(["ask", study, "-o", sheet]) == 0 and len(runs := pd.read_csv(sheet)):
        settings = runs.iloc[:, 1:-2].to_numpy()
        runs["wait"] = list(map(outside_tool, settings, runs["seed"]))
        runs.to_csv(sheet, index=False)
        assert main(["tell", study, sheet]) == 0
    capsys.readouterr()
    assert main(["tell", study, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["stopped"] and np.allclose(list(report["system"].values()), 3, atol=1.5)


@pytest.mark.filterwarnings("ignore:Trial .* was handed out by")
@pytest.mark.parametrize("name", ["default", "kn", "search"])
def test_its_pickled_studies_go_on(name):
    study = pickle.loads((STORED / f"study-{name}.pickle").read_bytes())
    then = EXPECTED["trials"][name]
    if name == "kn":
        assert [[trial.id, trial.x.beds, trial.seed] for trial in study.pending] == then["pending"]
    for number, beds, seed in then["pending"]:
        study.tell(number, outside_tool([beds], seed))
    while not study.done:
        for trial in study.ask():
            assert [trial.x.beds, trial.seed] not in then["told"]
            study.tell(trial, outside_tool([trial.x.beds], trial.seed))
    runs = study.report().replications()
    assert list(runs.output) == [outside_tool([run.beds], run.seed) for run in runs.itertuples()]
    assert study.report().system.beds == pytest.approx(3, abs=0.9)


@pytest.mark.parametrize("name", JOURNALS)
def test_its_pickled_reports_open_whole(name):
    report = pickle.loads((STORED / f"report-{name}.pickle").read_bytes())
    assert_holds(report.to_dict(), json.loads((STORED / f"report-{name}.json").read_text()))
    assert len(report.replications()) == report.observations


@pytest.mark.parametrize("place", range(len(EVERY_KIND["reports"])))
def test_reports_of_every_kind_open_whole(place):
    data, contents, runs = EVERY_KIND["reports"][place]
    report = pickle.loads(data)
    assert_holds(report.to_dict(), contents)
    assert runs is None or pickled.runs_of(report) == runs
    assert str(report) and report.plot().axes


@pytest.mark.parametrize("name", ["default", "kn", "ucb"])
def test_its_pickled_agents_report_as_they_did(name):
    report = pickle.loads((STORED / f"agent-{name}.pickle").read_bytes()).report()
    counts = report.to_frame()["observations"].tolist()
    assert_holds([report.best, report.estimate, counts], EXPECTED["agents"][name])


def test_fitted_agents_of_every_kind_open_whole():
    for data, then in EVERY_KIND["agents"]:
        agent = pickle.loads(data)
        now = agent.report().to_dict()
        for field in "best", "estimate", "observations", "stopped", "seed", "guarantee":
            assert_holds(now[field], then[field])
        assert_holds(now["systems"]["mean"], then["systems"]["mean"])
        assert pickle.loads(pickle.dumps(agent)).report() == agent.report()


@pytest.mark.parametrize("name", pickled.MID_RUN)
def test_an_agent_that_was_pickled_in_a_step_loop_goes_on(name):
    restored = pickle.loads(EVERY_KIND["mid-run"][name])
    whole = pickled.steps(*pickled.mid_run(name), 40)
    assert pickled.steps(restored, pickled.mid_run(name)[1], 40).report() == whole.report()
