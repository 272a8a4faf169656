"""Compiled or not, a run is the same. Each case needs a process of its own."""

import errno
import importlib.util
import json
import os
import subprocess
import sys

import pytest

import simsel

STUDIES = """
import simsel
normal, coin = lambda x, rng: rng.normal(x / 8), lambda x, rng: rng.random() < 0.3 + x / 40
found = [
    simsel.select(model, range(size), seed=seed, **stop).to_dict()
    for model in (normal, coin, lambda x, rng: x % 2)
    for size in (2, 12)
    for stop in ({"delta": 0.3}, {"budget": 400})
    for seed in range(4)
]
"""
RULES = """
import numpy as np, simsel
from simsel.agents import *
found = [
    agent.fit(simsel.envs.NormalEnv(np.arange(size) / 10), 400, seed=1).counts_.tolist()
    for agent in (UCB(), EpsilonGreedy(), OCBA(), KnowledgeGradient(), LUCB(0.5, n0=5), KN(1.0))
    for size in (3, 20)
]
"""


def elsewhere(code, **variables):
    code += "\nimport json, sys; print(json.dumps([found, 'numba' in sys.modules]))"
    command = [sys.executable, "-W", "error", "-c", code]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


def here(code):
    simsel.agents.UCB().fit(simsel.envs.NormalEnv([0, 1]), 9)  # From then on, all is compiled.
    exec(code, names := {})
    return json.loads(json.dumps(names["found"]))


def test_small_studies_need_no_compiler_and_give_what_compiled_ones_do():
    patient = "import simsel._jit; simsel._jit._PLAIN_SECONDS = 1e9"
    assert elsewhere(patient + STUDIES) == [here(STUDIES), False]


def test_rules_run_the_same_with_the_compiler_turned_off():
    assert elsewhere(RULES, NUMBA_DISABLE_JIT="1")[0] == here(RULES)


def fresh_kernel(folder, monkeypatch, step):
    """A new process's view of a kernel in a file of its own, whose cache is in `folder`."""
    file = folder / "mine.py"
    code = f"from simsel.rules import kernel\n@kernel\ndef add(a): return a + {step}\n"
    if not file.exists() or file.read_text() != code:
        file.write_text(code)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(folder))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    spec = importlib.util.spec_from_file_location("mine", file)
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "mine", module)
    spec.loader.exec_module(module)
    return module.add


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_again(pattern, tmp_path, monkeypatch):
    fresh_kernel(tmp_path, monkeypatch, 1)(1)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert fresh_kernel(tmp_path, monkeypatch, 1)(1) == 2
    again = fresh_kernel(tmp_path, monkeypatch, 1)
    assert again(1) == 2 and again.dispatcher.stats.cache_hits


def test_a_full_disk_neither_ends_a_run_nor_leaves_old_code_in_the_cache(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    fresh_kernel(tmp_path, monkeypatch, 1)(1)
    with monkeypatch.context() as full:
        full.setattr("numba.core.caching.IndexDataCacheFile._save_data", refuse)
        assert fresh_kernel(tmp_path, monkeypatch, 20)(1) == 21
    assert fresh_kernel(tmp_path, monkeypatch, 20)(1) == 21
