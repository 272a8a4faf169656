"""The life of a worker process: it takes tasks from its parent until the connection closes."""

import ctypes
import os
import pickle
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from simsel.parallel.module_state import Place
from simsel.parallel.source_code import file_of, is_library_file
from simsel.parallel.tasks import Task, perform

_PR_SET_CHILD_SUBREAPER = 36  # From Linux's prctl.h.

_parent: Any = None  # The connection to it, if this process is a worker.


class Alarm(NamedTuple):
    """Tells the parent to end this worker after so many seconds, or with None, not to."""

    seconds: float | None


class Outdated(NamedTuple):
    """The reply of a worker that has run other code, or other settings, and must be replaced."""


def serve(connection: Any) -> None:
    global _parent
    _parent = connection
    _detach(connection)
    history = _History()
    with suppress(EOFError, OSError):
        while True:
            task: Task = connection.recv()
            if not history.admits(task):
                connection.send(Outdated())
                return
            reply = perform(task)
            _flush_output()
            connection.send(reply)


class _History:
    """Caches and compiled code may keep old values, which only a new process is sure to lack."""

    def __init__(self) -> None:
        self._started = time.time()
        self._setup_id: str | None = None
        self._digests: dict[Place, bytes] = {}

    def admits(self, task: Task) -> bool:
        if task.setup_id == self._setup_id:
            return True
        if self._setup_id is not None and self._has_edited_module():
            return False
        self._setup_id = task.setup_id
        for place, digest in pickle.loads(task.setup).digests.items():
            if self._digests.setdefault(place, digest) != digest:
                return False
        return True

    def _has_edited_module(self) -> bool:
        for module in list(sys.modules.values()):
            file = file_of(module)
            if file and not is_library_file(file):
                with suppress(OSError):
                    status = os.stat(file)
                    if max(status.st_mtime, status.st_ctime) > self._started:
                        return True
        return False


def _detach(connection: Any) -> None:
    """Leave Ctrl-C to the parent, and lead a process group that it can end as a whole."""
    signal.signal(signal.SIGINT, lambda *_: None)  # Not SIG_IGN, which programs would inherit.
    if sys.platform != "win32":
        os.setpgid(0, 0)
        os.set_inheritable(connection.fileno(), False)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


def _flush_output() -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(AttributeError, OSError, ValueError):  # There is none, or it is closed.
            stream.flush()


@contextmanager
def alarm(seconds: float) -> Iterator[None]:
    """Have the parent end this worker if the block takes longer. Elsewhere it does nothing."""
    if _parent is None:
        yield
        return
    _parent.send(Alarm(seconds))
    try:
        with _adopting_orphans():
            yield
    finally:
        _parent.send(Alarm(None))


@contextmanager
def _adopting_orphans() -> Iterator[None]:
    """On Linux, keep even a daemon that the model starts among this process's descendants."""
    if sys.platform != "linux":
        yield
        return
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))
    try:
        yield
    finally:
        with suppress(ChildProcessError):  # Those that have ended are now ours to clear away.
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
