import importlib
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import joblib
import numpy as np
import pytest

import simsel
from simsel.agents import KN, OCBA, UCB, StochasticApproximation
from simsel.core.problem.systems import read_systems
from simsel.core.simulation.fingerprint import describe_systems
from simsel.envs import FunctionEnv, NormalEnv
from support.platforms import posix_only
from support.tools import Counted, step_through

STORED = Path(__file__).parents[1] / "stored"


class Fragile(Counted):
    def __init__(self, fails_at=None, error=KeyboardInterrupt):
        super().__init__(lambda x, rng: {"cost": rng.normal(x), "wait": rng.random()})
        self.fails_at, self.error = fails_at, error

    def __call__(self, x, rng):
        if self.calls == self.fails_at:
            raise self.error
        return super().__call__(x, rng)


def study(simulate, journal=None, systems=(0, 0.3, 1), **arguments):
    arguments = {"delta": 0.5, "objective": "cost", "seed": 4} | arguments
    return simsel.select(simulate, systems, journal=journal, **arguments)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


@pytest.mark.parametrize("stop", [1, 17, 40])
def test_after_ctrl_c_the_same_call_goes_on_with_the_files_seed(path, stop):
    with pytest.warns(UserWarning, match="Interrupted"):
        so_far = study(Fragile(stop), path, seed=None, delta=0.1)
    assert (so_far.stopped, so_far.observations) == ("interrupted", stop)
    again = Fragile()
    report = study(again, path, seed=None, delta=0.1)
    assert report == study(Fragile(), seed=so_far.seed, delta=0.1)
    assert again.calls == report.observations - stop


def test_a_cut_at_any_byte_loses_only_the_torn_line(path):
    whole = study(Fragile(), path, delta=None, budget=6)
    data = path.read_bytes()
    for cut in range(0, len(data), 7):
        path.write_bytes(data[:cut])
        again = Fragile()
        assert study(again, path, delta=None, budget=6) == whole
        assert again.calls <= 7 - data[:cut].count(b"\n")
        assert path.read_bytes().rstrip() == data.rstrip()


@pytest.mark.parametrize(
    "change",
    [{"budget": 90, "delta": None}, {"agent": KN(0.5)}, {"minimize": False}, {"objective": "wait"}],
)
def test_another_question_reuses_the_replications(path, change):
    study(Fragile(), path, delta=None, budget=30)
    again = Fragile()
    report = study(again, path, **change)
    assert report == study(Fragile(), **change)
    assert again.calls < report.observations


def test_workers_and_a_step_loop_share_the_format(path):
    with joblib.parallel_config(backend="threading"):
        report = study(Fragile(), path, agent=KN(0.5), n_jobs=2)
    env = FunctionEnv(Fragile(0), (0, 0.3, 1), objective="cost", journal=path)
    assert step_through(KN(0.5), env, None, 4).report() == report
    with pytest.raises(ValueError, match="in use by another run"):
        study(Fragile(), path)
    env.close()
    assert study(Fragile(0), path, agent=KN(0.5), n_jobs=2) == report


def test_a_search_with_gradients_resumes(path):
    def run(budget, **journal):
        simulate = Counted(lambda x, rng: {"y": rng.normal(x @ x), "gradients": rng.normal(2 * x)})
        env = FunctionEnv(simulate, gym.spaces.Box(-1, 2, (2,)), gradients=["ipa"], **journal)
        return StochasticApproximation("ipa").fit(env, budget, seed=1).report(), simulate.calls

    run(60, journal=path)
    assert run(60, journal=path) == (run(60)[0], 0)


def assert_refused(path, cause, simulate=None, **change):
    before, simulate = path.read_bytes(), simulate or Fragile(0)
    with pytest.raises(ValueError, match=cause):
        study(simulate, path, **change)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"systems": simsel.grid(beds=[0, 1])}, "another study: .* settings none, .* have beds"),
        ({"crn": True}, "another study: it has crn false"),
        ({"seed": 5}, "has seed 4, not 5"),
        ({"simulate": lambda x, rng: {"cost": rng.normal(x)}}, "the simulator has changed"),
    ],
)
def test_another_study_is_refused(path, change, cause):
    study(Fragile(), path)
    assert_refused(path, cause, **change)


def test_edited_code_that_gives_the_same_outputs_goes_on(path):
    with pytest.raises(simsel.SimulationError):
        study(Fragile(12, KeyError), path)
    mended = study(lambda x, rng: {"cost": rng.normal(x), "wait": rng.random()}, path)
    assert mended == study(Fragile())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data.replace(b'"cost":0', b'"cost":9', 1), r"damaged at line \d"),
        (lambda data: data[:300] + data[320:], "damaged at line"),
        (lambda data: data + b"[]\n", "damaged at line"),
        (lambda data: data.replace(b'"version":2', b'"version":3'), "newer simsel"),
        (lambda data: b"beds,wait", "other kind of file"),
        (lambda data: data.partition(b"\n")[2], "other kind of file"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(path, damage, cause):
    study(Fragile(), path)
    path.write_bytes(damage(path.read_bytes()))
    assert_refused(path, cause)


def test_an_editors_line_endings_do_no_harm(path):
    report = study(Fragile(), path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n").rstrip())
    assert study(Fragile(0), path) == report


@posix_only("it limits the size of files.")
def test_a_full_disk_loses_nothing(path):
    script = f"""
import resource, simsel
simulate = lambda x, rng: rng.normal(x)
whole = simsel.select(simulate, [0, 1], budget=40, seed=1)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
try:
    simsel.select(simulate, [0, 1], budget=40, seed=1, journal={str(path)!r})
except OSError as error:
    print(error)
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
print(simsel.select(simulate, [0, 1], budget=40, journal={str(path)!r}) == whole)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.endswith("make room, and run the same call again.\nTrue\n")
    assert len([json.loads(line) for line in path.read_text().splitlines()]) == 41


def compared(agents, runs, envs="simsel/Slippage-v0", **arguments):
    result = simsel.compare(envs, agents, **{"budget": 120, "runs": runs, "seed": 2} | arguments)
    return result.runs.drop(columns="seconds").to_json(), result.curves.to_json()


class Tiring(UCB):
    runs_left = np.inf

    def make_rule(self):
        Tiring.runs_left -= 1
        if Tiring.runs_left < 0:
            raise KeyboardInterrupt
        return super().make_rule()


@pytest.mark.parametrize(
    "env", ["simsel/RandomNormal-v0", FunctionEnv(Counted(), [0, 0.1])], ids=["known", "estimated"]
)
def test_a_comparison_resumes_with_more_runs_and_agents(path, monkeypatch, env):
    monkeypatch.setattr(Tiring, "runs_left", 4)  # The checks begin one run.
    with pytest.warns(UserWarning, match="Interrupted after 3 runs"):
        so_far = simsel.compare(env, Tiring(), budget=120, runs=5, seed=2, journal=path)
    assert "Interrupted after 3 runs each" in str(so_far)
    Tiring.runs_left = 4
    resumed = compared(Tiring(), 6, env, journal=path, seed=None)
    Tiring.runs_left = 99
    assert resumed == compared(Tiring(), 6, env)
    both = [Tiring(), OCBA()]
    assert compared(both, 7, env, journal=path) == compared(both, 7, env)
    assert compared(both, 2, env, journal=path, budget=150) == compared(both, 2, env, budget=150)


def test_a_comparison_refuses_another_studys_journal(path):
    compared(UCB(), 1, NormalEnv([0, 1]), journal=path)
    for env in NormalEnv([0, 2]), NormalEnv([0, 1], 2):
        with pytest.raises(ValueError, match="another study"):
            compared(UCB(), 1, env, journal=path)
    other = path.with_name("other")
    compared(UCB(), 1, FunctionEnv(partial(lambda x, rng, k: k * x, k=1), [0, 1]), journal=other)
    with pytest.raises(ValueError, match="another study"):
        compared(
            UCB(), 1, FunctionEnv(partial(lambda x, rng, k: k * x, k=2), [0, 1]), journal=other
        )
    assert_refused(path, "runs, not replications")
    with pytest.raises(ValueError, match="Give it to compare"):
        compared(UCB(), 1, FunctionEnv(Counted(), [0, 1], journal=path))


@pytest.mark.parametrize("env", ["simsel/Slippage-v0", "simsel/ActivityNetwork-v0"])
def test_a_comparison_is_saved_and_loaded_whole(path, env):
    agent = UCB() if "Slip" in env else StochasticApproximation()
    result = simsel.compare(env, agent, budget=200, runs=2, seed=1)
    result.save(path)
    loaded = simsel.Comparison.load(path)
    assert loaded.runs.equals(result.runs)
    assert loaded.curves.equals(result.curves)
    assert str(loaded) == str(result)
    for text in "{}", "[1]", '{"format": "simsel.comparison", "version": 2}', "x":
        path.write_text(text)
        with pytest.raises(ValueError, match="cannot be read as a comparison"):
            simsel.Comparison.load(path)


def test_files_of_format_version_1_open(path):
    """Never regenerate these files: they stand for what users have stored."""
    path.write_bytes((STORED / "replications-1.jsonl").read_bytes())
    study(Fragile(), path, delta=None, budget=6, seed=None)
    assert path.read_bytes() == (STORED / "replications-1.jsonl").read_bytes()
    path.write_bytes((STORED / "runs-1.jsonl").read_bytes())
    resumed = simsel.compare("simsel/Slippage-v0", UCB(), budget=13, runs=2, journal=path)
    assert resumed.runs.equals(simsel.Comparison.load(STORED / "comparison-1.json").runs)


def shifted(system, by):
    return lambda x, rng: rng.normal(x) - by * (x == system)


@pytest.mark.parametrize("system", [0, 11, 19])
def test_an_edit_for_one_system_is_refused_by_its_name(path, system):
    simsel.select(shifted(system, 0), range(20), delta=1, journal=path)
    with pytest.raises(ValueError, match=f"other results: {system}\\. "):
        simsel.select(shifted(system, 500), range(20), delta=1, journal=path)


def test_swapped_objects_are_refused_and_unchanged_ones_cost_one_run_each(path):
    def run(first, second, simulate):
        plants = {name: type("Plant", (), {})() for name in "ab"}
        plants["a"].cost, plants["b"].cost = first, second
        return simsel.select(simulate, plants, delta=1, journal=path)

    first, again = (Counted(lambda plant, rng: rng.normal(plant.cost)) for _ in range(2))
    assert run(0, 9, first) == run(0, 9, again) and again.calls == 2
    with pytest.raises(ValueError, match=r"other results: (a; b|b; a)\."):
        run(9, 0, again)


class Plant:
    __module__ = "plants"

    def __init__(self, cost):
        self.cost, self.runs = cost, 0


def test_objects_are_known_as_release_0_1_0_knew_them():
    systems = read_systems({"a": Plant(1), "b": Plant(2)})
    assert describe_systems(systems) == "2 (a; b) f7d52847d2b45a1f"


def test_listed_objects_that_count_their_runs_resume(path):
    def simulate(plant, rng):
        plant.runs += 1
        return rng.normal(plant.cost)

    plants = [Plant(0), Plant(9)]
    first = simsel.select(simulate, plants, delta=1, journal=path)
    for again in plants, [Plant(0), Plant(9)]:
        assert simsel.select(simulate, again, delta=1, journal=path).estimate == first.estimate


def test_an_edit_in_a_helper_module_is_noticed(path, monkeypatch):
    monkeypatch.syspath_prepend(path.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(rate):
        (path.parent / "rates.py").write_text(f"def rate(x): return {rate} * x")
        rates = importlib.reload(importlib.import_module("rates"))
        model = simsel.simulator(lambda x, rng: rng.normal(rates.rate(x)))
        return simsel.select(model, [1, 2], budget=8, journal=path)

    run(1)
    with pytest.raises(ValueError, match="the simulator has changed"):
        run(-10)


def test_a_search_checks_at_most_twenty_points(path):
    box = gym.spaces.Box(0, 1, (2,))
    arguments = {"agent": StochasticApproximation(), "budget": 300, "journal": path}
    simsel.select(lambda x, rng: rng.normal(x[0]), box, **arguments)
    edited = Counted(lambda x, rng: rng.normal(x[0]))
    simsel.select(edited, box, **arguments)
    assert 10 <= edited.calls <= 20


def test_mended_code_tries_again_what_failed(path):
    def run(simulate):
        return simsel.select(simulate, [0, 1], budget=60, on_error="skip", journal=path)

    assert run(lambda x, rng: rng.normal(x) if x else None).best == 1
    mended = run(lambda x, rng: rng.normal(x))
    assert (mended.best, mended.failures) == (0, 0)
