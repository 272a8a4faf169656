"""A journal goes on when the systems, the question or the model's outputs change."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import simsel
from simsel.agents import KN, EqualAllocation
from support.ledger import Ledger, assert_credited_rightly
from support.released import Model, studies
from support.tools import Counted

STORED = Path(__file__).parents[1] / "stored"
PLANS = simsel.grid(staff=[3, 4, 5], rule=["fifo", "spt"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


def evenly(simulate, systems, path, each=4, **more):
    budget = each * len(systems)
    return simsel.select(
        simulate, systems, agent=EqualAllocation(), budget=budget, journal=path, **more
    )


def means_of(report):
    return dict(report.to_frame()[["system", "mean"]].itertuples(index=False))


@pytest.mark.parametrize("crn", [False, True])
def test_added_dropped_and_reordered_systems_repeat_no_run(path, crn):
    model, question = Ledger(), {"objective": "wait", "delta": 0.5, "crn": crn, "journal": path}
    first = simsel.select(model, PLANS, seed=1, **question)
    changed = [*simsel.grid(rule=["spt"], staff=[6, 7]), *PLANS[:0:-1]]
    report = simsel.select(model, changed, **question)
    assert_credited_rightly(report)
    dropped = first.to_frame()["observations"][0]
    assert f"Left out {dropped} held runs of systems that are not in this study." in report.reading
    assert simsel.select(model, PLANS, **question) == first
    assert model.n_repeated == 0
    assert simsel.analyze(path, response="wait").observations == len(model.runs)


def test_an_added_system_gets_a_stream_that_no_other_has_had(path):
    model = Ledger()
    for systems in PLANS[:3], PLANS[3:], PLANS[1:4]:
        evenly(model, systems, path, objective="wait", seed=1)
    assert len({noise for *_, noise in model.runs}) == len(model.runs) == 24


def test_the_report_counts_what_was_reused_and_what_was_not_needed(path):
    evenly(Counted(), [0, 1], path, each=10)
    report = evenly(Counted(), [0, 1, 2], path, each=3)
    assert report.reading == (
        "Reused 6 runs that had been made before.",
        "Did not need 14 held runs, which analyze can use.",
    )
    assert report.reading[1] in str(report)


def test_a_system_is_known_by_its_settings_and_not_its_label(path):
    exact = Counted(lambda x, rng: x + 0.001 * rng.random())
    evenly(exact, {"old": 1, "new": 5}, path)
    report = evenly(exact, {"old": 5.0, "renamed": 1, "new": 9}, path)
    assert means_of(report) == pytest.approx({"old": 5, "renamed": 1, "new": 9}, abs=0.01)
    assert exact.calls == 12
    assert len(simsel.analyze(path).to_frame()) == 3


def test_systems_with_the_same_settings_keep_their_own_runs(path):
    first = evenly(Counted(), {"a": 0, "b": 0}, path)
    assert means_of(evenly(Counted(), {"b": 0, "a": 0}, path)) == means_of(first)


def test_a_search_and_a_grid_share_their_runs(path):
    model, question = Ledger(), {"objective": "wait", "journal": path}
    simsel.select(model, PLANS, budget=120, seed=1, **question)
    # The second space has the same coordinates for other settings.
    for rules in ["fifo", "spt"], ["spt", "fifo"]:
        report = simsel.select(
            model, simsel.space(staff=(2, 6), rule=rules), budget=150, **question
        )
        assert_credited_rightly(report)
        assert report.reading[0].startswith("Reused")
    report = simsel.select(model, simsel.grid(staff=[2, 6], rule="spt"), budget=40, **question)
    assert_credited_rightly(report)
    assert report.reading[0].startswith("Reused") and model.n_repeated == 0


def test_a_point_that_differs_only_by_rounding_is_not_run_again(path):
    class Walk(simsel.StagedAgent):
        spaces = ("mixed",)

        def __init__(self, error=0.0):
            self.error = error

        def plan(self):
            yield simsel.Request([{"a": at * (1 + self.error)} for at in (0.1, 0.2, 0.3)])

    model = Counted(lambda x, rng: rng.normal(x.a))
    for error, calls in (0, 3), (1e-14, 3), (1e-8, 6):
        simsel.select(model, simsel.space(a=(0.0, 1.0)), agent=Walk(error), journal=path)
        assert model.calls == calls


def test_runs_that_lack_a_new_output_are_made_again_only_if_it_decides(path):
    evenly(lambda x, rng: {"wait": rng.normal(x)}, [1, 2], path, each=10, objective="wait")
    wider = Counted(lambda x, rng: {"wait": rng.normal(x), "cost": rng.normal(-9 * x)})
    evenly(wider, [1, 2], path, each=10, objective="wait")
    assert wider.calls == 2  # To see that the model is the same.
    assert evenly(wider, [1, 2], path, each=10, objective="cost").system == 2
    assert simsel.analyze(path, response="wait").observations == 20


def test_a_bare_number_is_credited_to_the_output_that_it_became(path):
    before = evenly(lambda x, rng: rng.normal(x), [1, 2], path)
    named = Counted(lambda x, rng: {"wait": rng.normal(x), "cost": -100.0 * x})
    assert evenly(named, [1, 2], path, objective="wait").estimate == before.estimate
    assert evenly(named, [1, 2], path, objective="cost").estimate == -200


def test_a_system_that_was_away_while_the_model_changed_is_checked_on_its_return(path):
    def edited(x, rng):
        return rng.normal(x) - 50 * (x == 3)

    evenly(lambda x, rng: rng.normal(x), [1, 2, 3], path)
    evenly(edited, [1, 2], path, each=6)
    assert "not checked" in " ".join(simsel.analyze(path).warnings)
    with pytest.raises(ValueError, match=r"other results: 3\. "):
        evenly(edited, [1, 2, 3], path)


def test_a_gap_that_failed_one_question_is_a_result_for_another(path):
    model = Counted(
        lambda x, rng: {"cost": rng.normal(x), "wait": np.nan if rng.random() < 0.3 else 1}
    )
    question = {"on_error": "skip", "seed": 1, "each": 20}
    assert evenly(model, [1, 2], path, objective="wait", **question).failures
    report = evenly(model, [1, 2], path, objective="cost", **question)
    assert report == evenly(model.simulate, [1, 2], None, objective="cost", **question)
    assert report.reading[0].startswith(("Reused 3", "Reused 40"))


def test_a_run_that_timed_out_is_tried_again_only_under_a_longer_timeout(path):
    def slow(x, rng):
        time.sleep(0.6 * (x == 1))
        return rng.normal(x, 0.01)

    def failures(timeout):
        return evenly(slow, [1, 2], path, each=1, on_error=99, timeout=timeout).failures

    assert failures(0.3) == 1
    written = path.read_bytes()
    assert failures(0.3) == failures(0.2) == 1 and path.read_bytes() == written
    assert failures(None) == 0


@pytest.mark.parametrize("systems", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 0.5, 0]])
def test_a_journal_of_0_1_0_takes_other_systems(systems, tmp_path):
    journal = Path(shutil.copy(STORED / "0.1.0" / "kn.jsonl", tmp_path))
    before = journal.read_bytes()
    lines = [json.loads(line) for line in before.splitlines()[1:]]
    for _ in range(2):
        runs = simsel.select(Model(), systems, agent=studies()["kn"]["agent"], journal=journal)
        runs = runs.replications().set_index(["system", "replication"])["output"]
        shared = [line for line in lines if (line["system"], line["replication"]) in runs]
        assert len(shared) >= 10
        assert all(runs[line["system"], line["replication"]] == line["output"] for line in shared)
    assert journal.read_bytes().startswith(before)


def test_a_journal_of_0_2_0_takes_other_settings_without_a_model(tmp_path):
    journal = shutil.copy(STORED / "0.2.0" / "ask-grid.jsonl", tmp_path)
    held = simsel.analyze(journal).to_frame().set_index("system")["mean"]
    study = simsel.Study(simsel.grid(beds=[9, 4, 2]), agent=KN(0.3, n0=10), journal=journal)
    assert {trial.x.beds for trial in study.ask()} == {9}
    assert list(study.report().to_frame()["mean"][1:]) == pytest.approx([held[4], held[2]])


def test_an_old_journal_whose_systems_cannot_be_proved_is_refused_with_a_way_on(tmp_path):
    journal = shutil.copy(STORED / "0.2.0" / "limit.jsonl", tmp_path)
    header, *lines = Path(journal).read_bytes().splitlines(keepends=True)
    header = json.loads(header)
    del header["labels"], header["crc"]
    Path(journal).write_bytes(simsel.io.journal._line(header) + b"".join(lines))
    plans, question = (
        simsel.grid(clerks=[4, 5, 6], kiosks=[0, 1]),
        {"objective": "wait", "delta": 1},
    )
    with pytest.raises(ValueError, match="Run it once with those systems"):
        simsel.Study(plans[1:], journal=journal, **question)
    simsel.Study(plans, journal=journal, **question)
    assert simsel.Study(plans[1:], journal=journal, **question).report().observations >= 50
