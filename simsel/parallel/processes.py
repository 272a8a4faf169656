"""Worker processes that are kept between calls, and can be ended one at a time.

They are started as joblib's are. Its pools cannot end one worker, nor what that has started.
"""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.util import Finalize
from typing import Any

from simsel.parallel.endings import (
    POLL_SECONDS,
    ProcessTree,
    await_own_signal,
    overdue_text,
    status_text,
)
from simsel.parallel.serving import Alarm, Outdated, alarm, serve
from simsel.parallel.tasks import Done, Lacking, Task

_IDLE_SECONDS = 300  # As long as joblib keeps an idle worker.
_SECONDS_TO_LEAVE = 2  # For a worker that is dismissed to run its exit handlers.
_THREAD_LIMITS = "OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR"

_idle: dict[int, "_IdleWorkers"] = {}  # By process id, so that a fork does not use its parent's.
_creating = threading.Lock()
_starting = threading.Lock()


class TaskFailure(RuntimeError):
    """Its message is a whole cause."""


class WorkerDied(TaskFailure):
    """The process ended by itself, or was killed by something other than simsel."""


def within(seconds: float, function: Callable[..., Any], *arguments: object) -> Any:
    """Call it in a worker, which is ended with all that it started if the call takes too long."""
    with alarm(seconds):
        started = time.monotonic()
        result = function(*arguments)
        if time.monotonic() - started > seconds:
            raise _overdue(seconds)
        return result


def _overdue(seconds: float) -> TaskFailure:
    return TaskFailure(f"the simulator {overdue_text(seconds)}.")


def inheritance(threads: int) -> dict[str, Any]:
    """Return what a worker would start with now. One that started with anything else is stale."""
    limits = {f"{library}_NUM_THREADS": str(threads) for library in _THREAD_LIMITS}
    return {"variables": limits | dict(os.environ), "folder": os.getcwd(), "path": list(sys.path)}


def run_in_process(
    task: Task, inherited: dict[str, Any], cancelled: threading.Event
) -> Done | Lacking:
    """Run a task on an idle worker or a new one, and wait. A lost task raises `TaskFailure`."""
    idle = _idle_workers()
    while True:
        worker = idle.take(inherited) or _Worker(inherited)
        try:
            reply = worker.run(task, cancelled)
        except BaseException:
            worker.kill()
            raise
        if not isinstance(reply, Outdated):
            idle.put(worker)
            return reply
        _dismiss([worker])


class _Worker:
    """The parent's handle on a worker process. One thread uses it at a time."""

    def __init__(self, inherited: dict[str, Any]) -> None:
        from joblib.externals.loky.backend.process import LokyProcess

        self.inherited = inherited
        self.idle_since = 0.0
        self._setup_id = ""
        self.connection, far_end = multiprocessing.Pipe()
        self.process = LokyProcess(
            target=serve, args=(far_end,), daemon=False, env=inherited["variables"]
        )
        with _starting, _allowed_children(), _interrupts_held():
            self.process.start()
        far_end.close()
        self._tree = ProcessTree(self.process.pid)

    def run(self, task: Task, cancelled: threading.Event) -> Done | Lacking | Outdated:
        if task.setup_id == self._setup_id:
            task = task._replace(setup=b"")
        try:
            self.connection.send(task)
            reply = self._await_reply(cancelled)
        except (EOFError, OSError):
            raise self._death() from None
        is_set_up = isinstance(reply, Done) and reply.is_set_up
        self._setup_id = task.setup_id if is_set_up else ""
        return reply

    def kill(self) -> None:
        import psutil

        # If it ended a while ago, its id may be another process's by now.
        if self.process.is_alive() or not psutil.pid_exists(self.process.pid):
            self._tree.end()
        if self.process.is_alive():  # It has not got as far as leading a group.
            with suppress(OSError):
                os.kill(self.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self.process.join()
        self._tree.release()
        self.connection.close()

    def _await_reply(self, cancelled: threading.Event) -> Done | Lacking | Outdated:
        limit = math.inf
        deadline = math.inf
        while not cancelled.is_set():
            seconds_left = max(deadline - time.monotonic(), 0)
            if self.connection.poll(min(seconds_left, POLL_SECONDS)):
                message = self.connection.recv()
                if not isinstance(message, Alarm):
                    return message
                limit = message.seconds or math.inf
                deadline = time.monotonic() + limit
            elif seconds_left == 0:
                raise _overdue(limit)
            elif not self.process.is_alive():  # A child of its own may hold the connection open.
                raise EOFError
        raise TaskFailure("it was cancelled.")

    def await_exit(self, deadline: float) -> None:
        # `join` would wait for a pipe that the worker's children may hold open.
        while self.process.is_alive() and time.monotonic() < deadline:
            time.sleep(0.005)

    def _death(self) -> WorkerDied:
        self.await_exit(time.monotonic() + _SECONDS_TO_LEAVE)
        status = self.process.exitcode or 0
        await_own_signal(status)
        return WorkerDied(f"its worker process died ({status_text(status)}).")


def _dismiss(workers: list[_Worker]) -> None:
    """Let them leave in good order, and then end whatever is left."""
    for worker in workers:
        worker.connection.close()
    deadline = time.monotonic() + _SECONDS_TO_LEAVE
    for worker in workers:
        worker.await_exit(deadline)
        worker.kill()


class _IdleWorkers:
    def __init__(self) -> None:
        self._workers: list[_Worker] = []
        self._lock = threading.Lock()
        threading.Thread(target=self._dismiss_unused, daemon=True).start()
        # Unlike `atexit`, this runs before multiprocessing waits for its children, in any process.
        Finalize(None, self._dismiss_if, args=(lambda worker: True,), exitpriority=10)

    def put(self, worker: _Worker) -> None:
        worker.idle_since = time.monotonic()
        with self._lock:
            self._workers.append(worker)

    def take(self, inherited: dict[str, Any]) -> _Worker | None:
        while True:
            with self._lock:
                if not self._workers:
                    return None
                worker = self._workers.pop()
            if worker.inherited == inherited and worker.process.is_alive():
                return worker
            _dismiss([worker])

    def _dismiss_unused(self) -> None:
        while True:
            time.sleep(_IDLE_SECONDS / 10)
            self._dismiss_if(lambda worker: time.monotonic() > worker.idle_since + _IDLE_SECONDS)

    def _dismiss_if(self, is_unwanted: Callable[[_Worker], bool]) -> None:
        with self._lock:
            unwanted = list(filter(is_unwanted, self._workers))
            self._workers = [worker for worker in self._workers if worker not in unwanted]
        _dismiss(unwanted)


def _idle_workers() -> _IdleWorkers:
    with _creating:
        if os.getpid() not in _idle:
            _idle[os.getpid()] = _IdleWorkers()
        return _idle[os.getpid()]


@contextmanager
def _allowed_children() -> Iterator[None]:
    """A daemon, such as Dask's worker, may have no children lest they outlive it. Ours cannot."""
    process = multiprocessing.current_process()
    was_daemon = process.daemon
    process.daemon = False
    try:
        yield
    finally:
        process.daemon = was_daemon


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process inherits this, so that Ctrl-C while it starts prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
