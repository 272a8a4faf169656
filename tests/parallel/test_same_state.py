"""Workers see what a run without them would see."""

import importlib
import os
import sys
import threading
import uuid
from random import gauss

import joblib
import numpy as np
import pytest
from numpy.random import normal

import simsel
from simsel.parallel.workers import Shipped, Workers

PLANT = """
import dataclasses, functools, os, tempfile, threading
import numpy as np

TARGET = 1
RATES = {"in": 1}
FAST, SLOW = object(), object()
MODE = FAST
SPEEDS = {FAST: 1, SLOW: 2}
TABLE = np.zeros(100_000)
LOCK = threading.Lock()
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = SCRATCH.name

class g:
    nurses = 1

    @staticmethod
    def beds():
        return 1

@dataclasses.dataclass
class Settings:
    rooms: int = 1

SETTINGS = Settings()

class Guarded:
    def __init__(self):
        self.lock = threading.Lock()
        self.level = 1

GUARDED = Guarded()

def rate():
    return 1

def by_default(rates=RATES):
    return rates["in"]

@functools.cache
def cached():
    return TARGET

def look():
    return [
        TARGET, RATES["in"], SPEEDS[MODE], TABLE.sum(), g.nurses, g.beds(), SETTINGS.rooms,
        rate(), by_default(), cached(), globals().get("EXTRA"),
    ]

def level():
    return GUARDED.level

def folder():
    return FOLDER
"""
ON_DEMAND = """
import os, threading, types
is_started = has_priority = False
engine = None

def start():
    global is_started, engine
    is_started = True
    engine = types.SimpleNamespace(lock=threading.Lock(), owner=os.getpid())

def prioritise():
    global has_priority
    has_priority = True

def run():
    if not is_started:
        start()
    return engine.owner, has_priority
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One for all the tests, since workers start again when `sys.path` changes."""
    folder = tmp_path_factory.mktemp("models")
    (folder / "site-packages").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.syspath_prepend(folder / "site-packages")
        patch.setattr(sys, "dont_write_bytecode", True)
        yield folder


def new_module(folder, code):
    name = f"model_{uuid.uuid4().hex}"
    (folder / f"{name}.py").write_text(code)
    importlib.invalidate_caches()
    return importlib.import_module(name)


@pytest.fixture
def plant(folder):
    module = new_module(folder, PLANT)
    yield module
    module.SCRATCH.cleanup()


def on_a_worker(function, *arguments):
    ((_, result),) = Workers(2).as_finished([(Shipped(function), arguments)])
    return result


def test_whatever_was_set_on_a_module_reaches_a_kept_worker(plant):
    assert on_a_worker(plant.look) == [1, 1, 1, 0, 1, 1, 1, 1, 1, 1, None]
    plant.TARGET = 2
    plant.RATES["in"] = 3
    plant.MODE = plant.SLOW
    plant.TABLE[7] = 4
    plant.g.nurses = 5
    plant.g.beds = staticmethod(lambda: 6)
    plant.SETTINGS.rooms = 7
    plant.rate = lambda: 8
    plant.EXTRA = 9
    assert on_a_worker(plant.look) == plant.look() == [2, 3, 2, 4, 5, 6, 7, 8, 3, 2, 9]
    del plant.EXTRA
    assert on_a_worker(plant.look) == plant.look()


def test_modules_are_found_through_imports_and_systems(folder):
    config = new_module(folder, "BEDS = 1")
    late = new_module(
        folder, f"def beds():\n    from {config.__name__} import BEDS\n    return BEDS"
    )
    wards = new_module(folder, "class Ward:\n    beds = 1")
    config.BEDS = 2
    wards.Ward.beds = 30
    assert on_a_worker(lambda ward: ward.beds + late.beds(), wards.Ward()) == 32


def test_a_constant_of_an_installed_model_reaches_workers(folder):
    model = new_module(folder / "site-packages", "BEDS = 1\ndef beds(): return BEDS")
    model.BEDS = 2
    assert on_a_worker(model.beds) == 2


def test_an_object_that_the_model_shares_with_a_module_stays_one_object(plant):
    rates = plant.RATES

    def model():
        rates["in"] = 5
        return plant.by_default()

    assert on_a_worker(model) == 5


def test_a_file_that_was_edited_and_not_reloaded_runs_as_it_does_here(folder):
    model = new_module(folder, "A = 1\ndef total(): return A + 10")
    (folder / f"{model.__name__}.py").write_text("A = 2\ndef total(): return A + 200")
    assert on_a_worker(model.total) == model.total() == 11


def test_an_edit_to_a_module_that_only_workers_import_is_seen(folder):
    for beds in 1, 22:
        (folder / "only_there.py").write_text(f"BEDS = {beds}")
        assert on_a_worker(lambda: importlib.import_module("only_there").BEDS) == beds


def test_a_change_that_cannot_be_sent_is_warned_of(plant):
    assert on_a_worker(plant.level) == 1
    plant.GUARDED.level = 2
    with pytest.warns(UserWarning, match=r"do not see the same model_\w+\.GUARDED as"):
        on_a_worker(plant.level)


def test_what_the_model_starts_on_demand_is_started_on_each_worker(folder):
    model = new_module(folder, ON_DEMAND)
    model.prioritise()
    assert model.run() == (os.getpid(), True)
    owner, has_priority = on_a_worker(model.run)
    assert owner != os.getpid() and has_priority


def test_a_worker_keeps_its_own_scratch_folder(plant):
    assert on_a_worker(plant.folder) != plant.FOLDER


def test_environment_variables_and_numpys_errors_follow(monkeypatch):
    def look():
        return os.environ.get("SIMSEL_TARGET"), np.geterr()["divide"]

    monkeypatch.setenv("SIMSEL_TARGET", "1")
    assert on_a_worker(look) == ("1", "warn")
    monkeypatch.delenv("SIMSEL_TARGET")
    with np.errstate(divide="raise"):
        assert on_a_worker(look) == (None, "raise")


def test_functions_imported_from_the_global_generators_are_seeded_on_workers():
    model = simsel.simulator(lambda size: size + gauss(0, 1) + normal())  # noqa: NPY002
    alone, shared = (simsel.select(model, [0, 1], budget=12, seed=1, n_jobs=n) for n in (1, 2))
    assert shared == alone


def test_a_system_that_cannot_be_sent_is_refused():
    with pytest.raises(TypeError, match="A system cannot be sent to workers"):
        on_a_worker(repr, threading.Lock())


def test_any_other_backend_of_joblib_runs_the_calls(plant):
    class Other(joblib.parallel.ParallelBackendBase):
        supports_retrieve_callback = True

        def effective_n_jobs(self, n_jobs):
            return 2

        def submit(self, job, callback=None):
            timer = threading.Timer(0, lambda: callback(job()))
            timer.start()
            return timer

        apply_async = submit

        def retrieve_result_callback(self, result):
            return result

    with joblib.parallel_config(backend=Other(nesting_level=0)):
        assert on_a_worker(plant.look) == plant.look()
