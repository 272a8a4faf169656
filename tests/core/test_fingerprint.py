"""What a journal knows a Python model by."""

import importlib
import sys
import uuid

import pytest

from simsel.core.simulation.fingerprint import fingerprint


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(code, name=None):
        name = name or f"model_{uuid.uuid4().hex}"
        (tmp_path / f"{name}.py").write_text(code)
        importlib.invalidate_caches()
        monkeypatch.delitem(sys.modules, name, raising=False)
        return importlib.import_module(name)

    return load


@pytest.mark.parametrize("shorten", [0, 1], ids=["inside it", "beginning like it"])
def test_a_project_is_told_from_the_virtual_environment(shorten, load, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path)[: len(str(tmp_path)) - shorten])
    first, second = (load(f"TARGET = {n}\ndef sim(x, rng): return TARGET") for n in (1, 3))
    assert fingerprint(first.sim) != fingerprint(second.sim)


def test_a_module_that_is_imported_as_the_model_runs_is_watched(load, tmp_path):
    model = load("def sim(x, rng):\n    import late_rates\n    return late_rates.RATE")
    (tmp_path / "late_rates.py").write_text("RATE = 1")
    importlib.invalidate_caches()
    before = fingerprint(model.sim)
    model.sim(0, None)
    assert fingerprint(model.sim) == before
    (tmp_path / "late_rates.py").write_text("RATE = 2")
    assert fingerprint(model.sim) != before


def test_constants_of_modules_and_classes_and_variables_are_watched(load, monkeypatch):
    config = load("RATE = 1\nclass g:\n    beds = 1\n    runs = 0")
    model = load(
        f"import os, {config.__name__} as config\n"
        "def sim(x, rng):\n"
        "    config.g.runs += 1\n"
        "    return config.RATE, config.g.beds, os.getenv('SIMSEL_TARGET')"
    )
    seen = [fingerprint(model.sim)]
    model.sim(0, None)
    assert fingerprint(model.sim) == seen[0]
    config.RATE = 2
    seen.append(fingerprint(model.sim))
    config.g.beds = 2
    seen.append(fingerprint(model.sim))
    monkeypatch.setenv("SIMSEL_TARGET", "3")
    assert len({*seen, fingerprint(model.sim)}) == 4
