"""How a process is ended with all that it started, and what its exit status says."""

import signal
import sys
import time

if sys.platform == "win32":
    from simsel.parallel.windows_job import Job

    ProcessTree = Job
else:
    from simsel.parallel.guardian import Group

    ProcessTree = Group

# On Windows, Ctrl-C does not interrupt a wait, so none is longer than this.
POLL_SECONDS = 0.1
# A scheduler signals a job's processes one by one, in no promised order.
_SIGNAL_SPREAD_SECONDS = 1.0
_STOP_SIGNALS = 1, 2, 9, 15  # SIGHUP, SIGINT, SIGKILL and SIGTERM, as POSIX numbers them.
_SHELL_OFFSET = 128  # Shells and Java exit with this plus the signal's number.
_CONTROL_C_EXIT = 0xC000013A  # Windows' status after Ctrl-C, or when the console closes.


def overdue_text(seconds: float) -> str:
    """Journals hold these words, and a failure is known by them as a timeout."""
    return f"passed its time limit (timeout={seconds:g} seconds)"


def status_text(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    return f"signal {-status}, {signal.strsignal(-status)}"


def is_from_outside(status: int) -> bool:
    """Whether a process with this exit status was told to stop, and did not fail by itself."""
    if status == _CONTROL_C_EXIT:
        return True
    return -status in _STOP_SIGNALS or status - _SHELL_OFFSET in _STOP_SIGNALS


def await_own_signal(status: int) -> None:
    """Wait, if what ended a child may be about to end this process too.

    The study then stops before the child's end can be recorded as a failure.
    """
    if is_from_outside(status):
        time.sleep(_SIGNAL_SPREAD_SECONDS)
