"""Runs tasks on a Dask cluster.

Each of Dask's threads hands its task to a process of its own. Dask's worker draws from the global
`random` as it goes, its threads share every global, and a crash there loses other tasks too.
"""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from simsel.parallel.endings import POLL_SECONDS
from simsel.parallel.processes import TaskFailure, WorkerDied, inheritance, run_in_process
from simsel.parallel.tasks import Done, Lacking, Task, perform


def run_on_cluster(
    backend: Any, is_isolated: bool, task: Task, cancelled: threading.Event
) -> Done | Lacking:
    """Run a task through joblib's Dask `backend`, and wait. A lost task raises `TaskFailure`."""
    from distributed import KilledWorker

    run: Callable[..., Any] = _run_isolated if is_isolated else _run_in_place
    key = f"simsel-{uuid.uuid4().hex}"
    # As separate arguments, since Dask looks inside a tuple for tasks of its own.
    future = backend.client.submit(run, *task, key=key, **backend.submit_kwargs)
    finished = threading.Event()
    future.add_done_callback(lambda _: finished.set())
    try:
        while not (finished.wait(POLL_SECONDS) or future.done()):
            if cancelled.is_set():
                raise TaskFailure("it was cancelled.")
        return future.result()
    except KilledWorker:
        raise WorkerDied("its Dask worker died each time that it was tried.") from None
    except CancelledError as error:
        raise ConnectionError(f"The Dask cluster dropped a task: {error}") from None
    finally:
        future.release()


def _run_in_place(*fields: Any) -> Done | Lacking:
    return perform(Task(*fields))


def _run_isolated(*fields: Any) -> Done | Lacking:
    """A process that dies is replaced as often as Dask would replace a worker."""
    import dask

    retries = dask.config.get("distributed.scheduler.allowed-failures")
    while True:
        try:
            return run_in_process(Task(*fields), inheritance(threads=1), threading.Event())
        except WorkerDied:
            if retries <= 0:
                raise
            retries -= 1
