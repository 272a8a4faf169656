import importlib
import logging
import os
import random
import sys
import threading

import gymnasium as gym
import joblib
import pytest

import simsel
from simsel.agents import KN, OCBA, UCB, AdaptiveHyperbox, AutoSelect, StochasticApproximation
from simsel.envs import FunctionEnv
from support.platforms import needs_a_cluster, not_under_wine
from support.roster import RESOURCE_AGENTS
from support.tools import Counted

SPACES = {
    "lattice": (AdaptiveHyperbox(), gym.spaces.MultiDiscrete([5, 5])),
    "box": (StochasticApproximation("central"), gym.spaces.Box(0.0, 4.0, (2,))),
}


def threads():
    return joblib.parallel_config(backend="threading")


class Logged:
    """Keeps the thread of each call."""

    def __init__(self, simulate):
        self.simulate, self.threads = simulate, []

    def __call__(self, x, rng):
        self.threads.append(threading.get_ident())
        return self.simulate(x, rng)


def assert_workers_change_nothing(agent, simulate, systems, budget, **arguments):
    alone = agent.fit(FunctionEnv(simulate, systems, **arguments), budget, seed=3).report()
    logged = Logged(simulate)
    with threads():
        env = FunctionEnv(logged, systems, n_jobs=2, **arguments)
        assert agent.fit(env, budget, seed=3).report() == alone
    assert len(logged.threads) == alone.observations
    assert threading.get_ident() not in logged.threads


@pytest.mark.parametrize(
    ("agent", "budget"),
    [(AutoSelect(0.5), None), (AutoSelect(), 37), (KN(0.5), 67), (OCBA(), 55), (UCB(), 12)],
    ids=repr,
)
def test_workers_change_nothing_and_waste_nothing(agent, budget):
    assert_workers_change_nothing(agent, lambda x, rng: rng.normal(x), [0.2, 0, 0.1], budget)


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("kind", SPACES)
def test_searches_run_on_workers(kind, crn):
    agent, space = SPACES[kind]
    assert_workers_change_nothing(agent, lambda x, rng: rng.normal(x.sum()), space, 90, crn=crn)


def test_a_resource_search_runs_on_workers():
    space = gym.spaces.Dict(resource=gym.spaces.Discrete(4), control=gym.spaces.Box(0, 1))
    assert_workers_change_nothing(
        RESOURCE_AGENTS[0],
        lambda x, rng: {"risk": rng.normal(x["control"][0] - x["resource"])},
        space,
        500,
        constraints=[("risk", "<=", -1.5)],
    )


def test_a_request_is_shared():
    both_in = threading.Barrier(2, timeout=20)

    def simulate(x, rng):
        both_in.wait()
        return rng.normal(x)

    with threads():
        assert (
            simsel.select(simulate, [0, 1], agent=KN(99, n0=2), n_jobs=2, seed=1).observations == 4
        )


def test_processes_take_a_lambda():
    here, shift = os.getpid(), 3

    def run(n_jobs):
        simulate = lambda x, rng: {"y": rng.normal(x - shift), "away": os.getpid() != here}  # noqa: E731
        return simsel.select(simulate, [1, 2], delta=1, objective="y", seed=1, n_jobs=n_jobs)

    assert (run(2).estimate, run(2).outputs) == (run(1).estimate, {"away": 1})


def test_workers_do_not_keep_a_reloaded_modules_old_code(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for body, best in ("x", 1), ("0 - x", 2):
        (tmp_path / "edited.py").write_text(f"def simulate(x, rng): return {body}")
        module = importlib.reload(importlib.import_module("edited"))
        assert simsel.select(module.simulate, [1, 2], budget=8, n_jobs=2).system == best


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: float("nan")])
def test_a_failure_shows_at_the_same_step_for_any_workers(fault):
    def failure(n_jobs):
        with threads(), pytest.raises(simsel.SimulationError) as caught:
            simulate = lambda x, rng: fault() if rng.random() < 0.05 else x  # noqa: E731
            simsel.select(simulate, range(9), delta=1, seed=2, n_jobs=n_jobs)
        return str(caught.value), caught.value.report

    assert failure(1) == failure(2)


def test_global_randomness_on_a_worker_is_warned_about():
    with threads(), pytest.warns(UserWarning, match="outside rng"):
        simsel.select(lambda x, rng: random.random(), [0, 1], budget=8, n_jobs=2)


def test_what_cannot_be_sent_is_refused():
    simulate = Counted()
    simulate.lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to workers"):
        simsel.select(simulate, [0, 1], delta=1, n_jobs=2)
    with pytest.raises(ValueError, match="n_jobs"):
        simsel.select(simulate, [0, 1], delta=1, n_jobs=0)


def test_a_wrapper_that_ends_the_run_wastes_nothing():
    simulate = Counted()
    with threads():
        KN(1).fit(gym.wrappers.TimeLimit(FunctionEnv(simulate, [0, 1], n_jobs=2), 5))
    assert simulate.calls == 5


def scores(result):
    return result.runs.drop(columns="seconds")


def test_threads_do_not_share_an_environment():
    arguments = {"budget": 300, "runs": 12, "seed": 1}
    alone = simsel.compare("simsel/Slippage-v0", OCBA(), **arguments)
    with threads():
        shared = simsel.compare("simsel/Slippage-v0", OCBA(), **arguments, n_jobs=2)
    assert scores(shared).equals(scores(alone))


@needs_a_cluster
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_even_if_a_worker_dies(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    from simsel.cli import main

    log, mark, here = tmp_path / "calls", tmp_path / "died", os.getpid()

    def simulate(x, rng):
        if os.getpid() != here:
            with log.open("a") as file:
                file.write(".")
            if log.stat().st_size > 15 and not mark.exists():
                mark.touch()
                os._exit(1)
        return rng.normal(x)

    alone = AutoSelect(0.5).fit(FunctionEnv(simulate, [0, 1, 2]), seed=1).report()
    options = {"n_workers": 2, "threads_per_worker": 1, "silence_logs": logging.CRITICAL}
    with distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as cluster:
        with distributed.Client(cluster), joblib.parallel_config(backend="dask"):
            journal = tmp_path / "j"
            shared = simsel.select(
                simulate, [0, 1, 2], delta=0.5, seed=1, n_jobs=-1, journal=journal
            )
        command = "compare Slippage --agent EqualAllocation --budget 50 --runs 4 --seed 0 --json"
        assert main([*command.split(), "--scheduler", cluster.scheduler_address]) == 0
    assert shared == alone
    assert mark.exists()
    assert log.stat().st_size <= alone.observations + 4
    (tmp_path / "c.json").write_text(capsys.readouterr().out)
    main(command.split())
    (tmp_path / "d.json").write_text(capsys.readouterr().out)
    first, second = (simsel.Comparison.load(tmp_path / name) for name in ("c.json", "d.json"))
    assert scores(first).equals(scores(second))


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_a_subclass_is_honoured_by_workers_and_journals(backend, tmp_path):
    class Flipped(FunctionEnv):
        def simulate(self, x, rng):
            return self.factor * super().simulate(x, rng)

    def run(**how):
        env = Flipped(lambda x, rng: rng.normal(x), [0, 3], **how)
        env.factor = -1
        return KN(1).fit(env, seed=1).report()

    with joblib.parallel_config(backend=backend):
        assert run() == run(n_jobs=2) == run(journal=tmp_path / "j") == run(journal=tmp_path / "j")
    assert run().system == 3


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_global_randomness_beside_rng_is_warned_about_on_workers(backend):
    with joblib.parallel_config(backend=backend), pytest.warns(UserWarning, match="outside rng"):
        simsel.select(lambda x, rng: rng.random() + random.random(), [0, 1], budget=30, n_jobs=2)


def test_seeding_a_global_generator_from_rng_is_sound_on_workers():
    def simulate(x, rng):
        random.seed(int(rng.integers(2**32)))
        return random.gauss(x)

    arguments = {"budget": 40, "crn": True, "seed": 1}
    assert simsel.select(simulate, [0, 1, 2], **arguments, n_jobs=2).system == 0


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_joblibs_configuration_is_followed(backend):
    here = os.getpid(), threading.get_ident()

    def simulate(x, rng):
        return {"y": rng.normal(x), "away": (os.getpid(), threading.get_ident()) != here}

    def away():
        return simsel.select(simulate, [0, 1], budget=8, objective="y", n_jobs=None).outputs["away"]

    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert away() == 1
    assert away() == 0


@not_under_wine("joblib's own pool hangs, as the empty messages that wake it get lost in a pipe.")
def test_an_edit_never_ends_the_users_own_joblib_work(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    own = joblib.Parallel(2, return_as="generator")(joblib.delayed(abs)(-n) for n in range(50))
    assert next(own) == 0
    for text in "", "# edited":
        (tmp_path / "touched.py").write_text(text)
        importlib.import_module("touched")
        simsel.select(lambda x, rng: rng.normal(x), [1, 2], budget=8, n_jobs=2)
    assert list(own) == list(range(1, 50))
