"""A Dask cluster of real processes, on the loopback address."""

import logging
import os
import random
import time

import joblib
import psutil
import pytest

import simsel
from simsel.agents import EqualAllocation
from support.platforms import needs_a_cluster

distributed = pytest.importorskip("distributed")
pytestmark = [needs_a_cluster, pytest.mark.filterwarnings("ignore")]


@pytest.fixture(scope="module")
def client():
    import dask

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def select_there(*arguments, **options):
    with joblib.parallel_config(backend="dask"):
        return simsel.select(*arguments, **options, n_jobs=-1)


def test_a_model_that_uses_the_global_generator_gives_the_same(client):
    def simulate(x, rng):
        random.seed(int(rng.integers(2**32)))
        time.sleep(0.1)  # Meanwhile Dask, and the other thread's replication, draw too.
        return x + random.gauss(0, 1)

    runs = select_there(simulate, [1, 2], budget=8, seed=1).replications()
    trials = simsel.Study([1, 2], budget=8, seed=1).ask()
    # Not a serial study, since Dask's client draws from this process's generator.
    expected = [t.x + random.Random(int(t.rng.integers(2**32))).gauss(0, 1) for t in trials]
    assert runs["output"].tolist() == expected


def test_a_variable_that_the_cluster_lacks_is_warned_of(client, monkeypatch):
    monkeypatch.setenv("SIMSEL_TARGET", "3")
    with pytest.warns(UserWarning, match="same environment variable SIMSEL_TARGET"):
        select_there(lambda x, rng: rng.normal(int(os.getenv("SIMSEL_TARGET", 1))), [1], budget=4)


def test_a_model_that_calls_dask_runs_in_dasks_worker(client):
    def simulate(x, rng):
        return rng.normal(distributed.get_worker().state.nthreads, 1e-6)

    assert select_there(simulate, [1, 2], budget=8).estimate == pytest.approx(2, abs=0.01)


def test_a_replication_that_kills_its_process_fails_alone(client):
    def simulate(x, rng):
        return os._exit(3) if x == "fatal" else rng.normal()

    options = {"agent": EqualAllocation(), "budget": 4, "on_error": 99}
    runs = select_there(simulate, ["sound", "fatal"], **options).replications()
    assert runs["failure"].notna().tolist() == (runs["system"] == "fatal").tolist()
    assert "died (exit status 3)" in runs["failure"].dropna().iloc[0]


def test_a_replication_that_kills_dasks_worker_is_a_failure(client):
    (worker,) = client.run(os.getpid).values()

    def simulate(x, rng):
        psutil.Process(worker).kill()
        time.sleep(60)

    with pytest.raises(simsel.SimulationError, match="Dask worker died"):
        select_there(simulate, [1], agent=EqualAllocation(), budget=1)
