"""A timeout ends everything that the model started."""

import subprocess
import sys
import time

import pytest

import simsel
from simsel.agents import EqualAllocation
from simsel.envs import CommandEnv
from support.processes import is_alive, wait_until

# It starts a child that stays in its group, one that leaves it, and one that loses its parent.
FAMILY = """
import subprocess, sys, time
sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
def start(**how):
    with open(sys.argv[1], "a") as pids:
        print(subprocess.Popen(sleeper, **how).pid, file=pids)
if sys.argv[2] == "orphan":
    start(start_new_session=sys.argv[3] == "daemon")
else:
    start()
    start(start_new_session=True)
    subprocess.run([sys.executable, "-S", __file__, sys.argv[1], "orphan", sys.argv[2]])
    time.sleep(600)
"""
SECONDS = 4 if sys.platform == "win32" else 1  # Windows is slower to start a process.


@pytest.fixture
def family(tmp_path):
    (tmp_path / "family.py").write_text(FAMILY)
    yield [sys.executable, "-S", str(tmp_path / "family.py"), str(tmp_path / "pids")]
    pids = (tmp_path / "pids").read_text().split()
    assert len(pids) == 3
    wait_until(lambda: not any(map(is_alive, pids)), seconds=10)


def test_a_models_processes_end_with_it(family):
    kind = "plain" if sys.platform == "darwin" else "daemon"
    with pytest.raises(simsel.SimulationError) as caught:
        simsel.select(
            lambda x, rng: subprocess.run([*family, x]), [kind], budget=4, timeout=SECONDS
        )
    assert f"passed its time limit (timeout={SECONDS} seconds)" in str(caught.value)


def test_a_programs_processes_end_with_it(family):
    env = CommandEnv([*family, "plain", "{seed}"], [1], timeout=SECONDS)
    with pytest.raises(simsel.SimulationError) as caught:
        EqualAllocation().fit(env, 1)
    assert f"passed its time limit (timeout={SECONDS} seconds)" in str(caught.value)


def test_the_time_that_a_worker_takes_to_start_does_not_count():
    class SlowToLoad:
        def __call__(self, x, rng):
            return rng.normal(x)

        def __getstate__(self):
            return 0.6

        def __setstate__(self, seconds):
            time.sleep(seconds)

    assert simsel.select(SlowToLoad(), [0, 9], budget=8, timeout=0.5).failures == 0
