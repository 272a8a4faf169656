"""Models as people have them."""

import collections
import dataclasses
import random
import threading
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest

import simsel

Pair = collections.namedtuple("Pair", "cost wait")


@dataclasses.dataclass
class Record:
    cost: float
    wait: float


def clinic(nurses, rule="fifo", seed=None):
    noise = random.Random(seed).gauss() + random.gauss() + np.random.normal()  # noqa: NPY002
    return (nurses - 4) ** 2 + (rule == "spt") * 3 + noise


def test_a_model_repeats_anywhere_and_leaves_the_global_generators_alone(tmp_path):
    def run(**how):
        model, plans = (
            simsel.simulator(clinic, "seed"),
            simsel.grid(nurses=[2, 4], rule=["fifo", "spt"]),
        )
        return simsel.select(model, plans, delta=1, seed=1, **how)

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    report = run()
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    assert (report.system.nurses, report.system["rule"]) == (4, "fifo")
    with joblib.parallel_config(backend="threading"):
        assert run(n_jobs=2) == run(journal=tmp_path / "j") == run(journal=tmp_path / "j") == report


def test_the_seed_is_that_of_a_trial_and_of_the_raw_runs():
    model = simsel.simulator(lambda size, seed: {"size": size, "got": seed}, "seed")
    runs = simsel.select(model, [1, 2], objective="got", budget=8, seed=1).replications()
    trials = simsel.Study([1, 2], budget=8, seed=1).ask()
    assert runs["got"].tolist() == runs["seed"].tolist() == [trial.seed for trial in trials]
    assert runs["size"].tolist() == runs["system"].tolist()


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: simsel.simulator(clinic, "random_seed"), "takes nurses, rule, seed"),
        (lambda: simsel.select(simsel.simulator(clinic), simsel.grid(beds=[1]), budget=9), "beds"),
        (lambda: simsel.select(simsel.simulator(lambda n, seed: 0), [1], budget=9), "seed_arg="),
        (lambda: simsel.select(lambda n: 0, [1], budget=9), r"simsel\.simulator"),
        (lambda: simsel.grid(a=[]), "no values"),
        (lambda: simsel.grid(a=range(2000), b=range(2000)), "too many"),
    ],
)
def test_what_cannot_work_is_refused(attempt, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        attempt()


@pytest.mark.parametrize(
    "form",
    [dict, pd.Series, lambda d: pd.DataFrame([d]), lambda d: Pair(**d), lambda d: Record(**d)],
)
def test_every_form_of_result_gives_the_same_report(form, tmp_path):
    def run(form, **how):
        simulate = lambda x, rng: form({"cost": rng.normal(x), "wait": 1.0})  # noqa: E731
        return simsel.select(simulate, [0, 2], objective="cost", budget=9, seed=1, **how)

    assert run(form, journal=tmp_path / "j") == run(form, journal=tmp_path / "j") == run(dict)


@pytest.mark.parametrize(
    ("form", "names"),
    [
        (lambda cost: {"cost": {"mean": cost, "by": {"day": 1.0}}}, ("cost.mean", "cost.by.day")),
        (lambda cost: {"ward": Record(cost, 1.0)}, ("ward.cost", "ward.wait")),
        (lambda cost: (cost, 1.0, threading.Lock()), ("0", "1")),
        (lambda cost: ("log", Pair(cost, 1.0)), ("1.cost", "1.wait")),
    ],
)
def test_nested_outputs_and_tuples_get_names(form, names, tmp_path):
    def run(form, objective, **how):
        model = simsel.simulator(lambda size, rng: form(rng.normal(size)))
        return simsel.select(model, [2, 0], objective=objective, budget=9, seed=1, **how)

    # Workers cannot import this file's records, and must not try to send the lock back.
    n_jobs = 2 if names == ("0", "1") else 1
    report = run(form, names[0], journal=tmp_path / "j", n_jobs=n_jobs)
    assert report.estimate == run(float, None).estimate
    assert report.outputs == run(form, names[0], journal=tmp_path / "j").outputs == {names[1]: 1}


def test_nested_details_leave_a_single_output_as_the_objective():
    report = simsel.select(lambda x, rng: {"y": rng.normal(x), "more": {"z": -x}}, [9, 0], budget=9)
    assert (report.system, report.outputs) == (0, {"more.z": 0})


def test_text_and_gaps_in_other_outputs_end_nothing(tmp_path):
    def simulate(x, rng):
        rare = [2.0, None, np.nan, np.inf, pd.NA, "n/a"][rng.integers(6)]
        return {"cost": rng.normal(x), "rare": rare, "log": [1, 2], "model": object()}

    first, again = (
        simsel.select(simulate, [0, 1], objective="cost", budget=90, seed=1, journal=tmp_path / "j")
        for _ in range(2)
    )
    assert first == again and first.outputs == {"rare": 2.0}
    assert (
        simsel.select(lambda x, rng: {"y": rng.normal(x), "note": "ok"}, [5, 0], budget=9).best == 1
    )


def test_settings_are_columns_and_labels_show_those_that_vary():
    plans = simsel.grid(
        a_long_name_for_a_fixed_setting="the same for all", mean=[1, 2], last=[3, 4]
    )
    report = simsel.select(lambda x, rng: rng.normal(9 * x.mean + 3 * x.last), plans, budget=40)
    assert report.to_frame()[["setting mean", "last"]].values.tolist() == [
        [1, 3],
        [1, 4],
        [2, 3],
        [2, 4],
    ]
    assert report.plot().axes[0].get_yticklabels()[0].get_text() == "mean=1, last=3"


@pytest.mark.parametrize(
    "systems",
    [
        {"nurses": range(3), "beds": range(3)},
        {"nurses": [3, 4], "rule": ["fifo", "spt"]},
        {"nurses": (3, 30), "rate": (0.5, 2.0)},
    ],
)
def test_a_mapping_that_looks_like_a_grid_is_warned_of(systems):
    with pytest.warns(UserWarning, match=r"simsel\.grid.*simsel\.space"):
        simsel.select(lambda x, rng: rng.normal(), systems, budget=8)


def test_vectors_under_labels_get_the_hint_only_if_they_fail():
    systems = {"lean": (20, 40), "safe": (30, 70)}
    assert simsel.select(lambda x, rng: rng.normal(x[0]), systems, budget=8).system == "lean"
    with pytest.raises(simsel.SimulationError, match=r"simsel\.grid"):
        simsel.select(lambda x, rng: x["lean"], systems, budget=8)


@pytest.mark.parametrize(
    "question", [{"delta": 1}, {"budget": 30}, {"budget": 30, "constraints": "y <= 9"}]
)
def test_a_fixed_seed_is_warned_of(question):
    def simulate(x, rng):
        return dict(zip("xy", np.random.default_rng(42).normal(x, size=2), strict=True))

    assert "fixed seed" in simsel.select(simulate, [1, 2], objective="x", **question).warnings[0]


@pytest.mark.parametrize("make", [lambda n: {"a": [n]}, lambda n: {"a": np.array([n])}])
def test_a_model_gets_its_own_copy_of_plain_data(make):
    def simulate(x, rng):
        x["a"][0] -= 1
        return rng.normal(x["a"][0], 0.01)

    report = simsel.select(simulate, [make(30), make(10)], budget=50)
    assert (round(report.estimate), report.system["a"][0]) == (9, 10)


@pytest.mark.parametrize("kind", [lambda cost: Record(cost, 1), lambda c: pd.Series({"cost": c})])
def test_a_model_that_changes_an_object_is_warned_of(kind):
    def simulate(plant, rng):
        plant.cost += rng.random()
        return plant.cost

    report = simsel.select(simulate, {"old": kind(1.0), "new": kind(9.0)}, budget=20)
    assert any("changed the object of system old" in warning for warning in report.warnings)


class Scenario:
    def __init__(self, beds):
        self.beds = beds
        self.backlog = []
        self.stream = np.random.default_rng(0)
        self.random_number_set = 0
        self._clock = 0


def warnings_after(change):
    def run(scenario, seed):
        change(scenario, seed)
        return scenario.beds + random.gauss()

    systems = {"a": Scenario(1), "b": Scenario(9)}
    return simsel.select(simsel.simulator(run, "seed"), systems, budget=12, seed=1).warnings


def reseed_in_place(scenario, seed):
    scenario.stream.bit_generator.state = np.random.PCG64(seed).state


@pytest.mark.parametrize(
    "change",
    [
        lambda x, seed: setattr(x, "stream", np.random.default_rng(seed)),
        lambda x, seed: setattr(x, "random_number_set", seed),
        lambda x, seed: setattr(x, "arrivals", SimpleNamespace(rng=random.Random(seed))),
        lambda x, seed: setattr(x, "_clock", 480),
        reseed_in_place,
    ],
)
def test_reseeding_an_object_raises_no_alarm(change):
    assert not warnings_after(change)


@pytest.mark.parametrize(
    "change",
    [
        lambda x, seed: x.backlog.append(seed),
        lambda x, seed: setattr(x, "beds", 5),
        lambda x, seed: setattr(x, "_clock", x._clock + 480),
        lambda x, seed: x.stream.random(),
    ],
)
def test_what_carries_over_to_the_next_replication_does(change):
    assert "changed the object of system a" in warnings_after(change)[0]
