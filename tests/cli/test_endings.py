"""However a study is ended, its workers and programs end with it."""

import os
import signal
import subprocess
import sys

import pytest

from support.platforms import posix_only
from support.processes import is_alive, wait_until

POSIX = posix_only("it sends a signal.")
MODEL = """
import os, sys, time
def simulate(x, rng=None):
    open(f"{os.getpid()}.pid", "w").close()
    time.sleep(600)
if __name__ == "__main__":
    simulate(0)
"""
INTERRUPTED = """
import _thread, glob, signal, sys, threading, time
from simsel.cli import main
def interrupt():
    while not glob.glob("*.pid"):
        time.sleep(0.05)
    _thread.interrupt_main()
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt, daemon=True).start()
sys.exit(main())
"""
WAYS = {
    "workers": ["model.py:simulate"],
    "programs": ["--command", f'"{sys.executable}" model.py {{x}} {{seed}}'],
}


def heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize(
    ("way", "number"),
    [
        ("workers", "SIGKILL"),
        pytest.param("workers", "SIGINT", marks=POSIX),
        pytest.param("workers", "SIGTERM", marks=POSIX),
        ("programs", "SIGKILL"),
    ],
)
def test_nothing_lives_on_and_only_the_report_is_printed(way, number, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    words = ["select", *WAYS[way], "--systems", "1,2", "--delta", "1", "--n-jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "simsel", *words],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=heed_ctrl_c if number == "SIGINT" else None,
    ) as study:
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        if number == "SIGINT":
            os.killpg(study.pid, signal.SIGINT)
        elif number == "SIGTERM":
            study.terminate()
        else:
            study.kill()
        wait_until(lambda: not any(is_alive(path.stem) for path in tmp_path.glob("*.pid")))
        printed, said = study.communicate(timeout=60)
    if number != "SIGKILL":
        assert "Nothing is observed yet" in printed and study.returncode == 130
        assert said == "simsel: warning: Interrupted after 0 observations.\n"


# On POSIX a real signal wakes the wait for a program, so that wait does not poll.
@pytest.mark.parametrize("way", WAYS if sys.platform == "win32" else ["workers"])
def test_ctrl_c_is_noticed_during_a_wait(way, tmp_path):
    """As on Windows, the interrupt only sets a flag, and wakes no call of the system."""
    (tmp_path / "model.py").write_text(MODEL)
    jobs = "2" if way == "workers" else "1"
    words = ["select", *WAYS[way], "--systems", "1,2", "--delta", "1", "--n-jobs", jobs]
    ended = subprocess.run(
        [sys.executable, "-c", INTERRUPTED, *words], cwd=tmp_path, capture_output=True, timeout=120
    )
    assert ended.returncode == 130
    wait_until(lambda: not any(is_alive(path.stem) for path in tmp_path.glob("*.pid")))
