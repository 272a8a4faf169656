"""Ends the processes that this one started, even if it is killed outright. POSIX only.

The guardian is this file, run as a script, so it must not import simsel. It reads a line for each
process that starts or ends. Its input closes when its parent ends, however that happens.
"""

import atexit
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache

_SECONDS_TO_LEAVE = 2
_starting = threading.Lock()
_dismissed = threading.Event()


class Group:
    """The process group that `pid` leads. It is ended if this process ends before `release`."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        _tell(pid)

    def end(self) -> None:
        _kill(self._pid)

    def release(self) -> None:
        _tell(-self._pid)


def _kill(leader: int) -> None:
    """Kill the leader's group, and those of its descendants that have made groups of their own."""
    import psutil

    _signal_group(leader, signal.SIGSTOP)  # Or it might start more while they are being listed.
    descendants = []
    with suppress(psutil.Error):
        descendants = psutil.Process(leader).children(recursive=True)
    _signal_group(leader, signal.SIGKILL)
    for process in descendants:
        _signal_group(process.pid, signal.SIGKILL)
        with suppress(psutil.Error):
            process.kill()


def _signal_group(leader: int, number: int) -> None:
    with suppress(OSError):  # There is no such group, or no longer.
        os.killpg(leader, number)


def _tell(number: int) -> None:
    if _dismissed.is_set():
        return
    with suppress(OSError):  # Without a guardian the process still runs.
        with _starting:
            pipe = _start(os.getpid())
        os.write(pipe, b"%d\n" % number)


@cache
def _start(owner: int) -> int:
    """Return the pipe to the guardian of the process `owner`. A fork gets one of its own."""
    reading, writing = os.pipe()
    guardian = subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=reading,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    os.close(reading)
    atexit.register(_dismiss, guardian, writing)
    return writing


def _dismiss(guardian: subprocess.Popen[bytes], pipe: int) -> None:
    _dismissed.set()
    os.close(pipe)
    with suppress(subprocess.TimeoutExpired):
        guardian.wait(_SECONDS_TO_LEAVE)


def _guard() -> None:
    leaders = set()
    for line in sys.stdin:
        number = int(line)
        if number > 0:
            leaders.add(number)
        else:
            leaders.discard(-number)
    for leader in leaders:
        _kill(leader)


if __name__ == "__main__":
    _guard()
