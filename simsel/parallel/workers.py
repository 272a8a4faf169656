"""Runs tasks on as many workers, and of the kind, as joblib is configured for."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from itertools import islice, takewhile
from numbers import Integral
from queue import Empty, SimpleQueue
from typing import Any

from simsel import _checks as checks
from simsel.parallel.cluster import run_on_cluster
from simsel.parallel.endings import POLL_SECONDS
from simsel.parallel.processes import TaskFailure, inheritance, run_in_process
from simsel.parallel.tasks import Done, Lacking, Task, perform
from simsel.parallel.tasks import Shipped as Shipped

Call = tuple[Shipped, tuple[object, ...]]
Finished = Generator[tuple[int, Any], None, None]
IfLost = Callable[[Exception], object] | None
# Runs a task somewhere else and waits for the reply, unless the event is set.
Send = Callable[[Shipped, Task, threading.Event], Done | Lacking]


def check_jobs(n_jobs: object) -> int | None:
    """None leaves the number to `joblib.parallel_config`, as in scikit-learn."""
    if n_jobs is None:
        return None
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs={n_jobs!r} must be a number of workers, or -1 for all cores.")
    return int(n_jobs)


class Workers:
    """`prefer` is joblib's: "threads", if the tasks only wait for programs.

    With a `timeout`, even one worker is a process, since only a process can be ended.

    Local threads and processes are our own, since joblib's shared ones answer only every 10 ms,
    and cannot be ended without ending other people's work.
    """

    def __init__(
        self, n_jobs: object, prefer: str | None = None, timeout: float | None = None
    ) -> None:
        self._n_jobs = check_jobs(n_jobs)
        self._prefer = prefer
        self.timeout = None if timeout is None else checks.positive("timeout", timeout)

    def count(self) -> int:
        """How many there are under the present configuration."""
        return self._backend()[1]

    def as_finished(
        self, calls: Sequence[Call], if_lost: IfLost = None, deadline: float = math.inf
    ) -> Finished:
        """Each call's place and result, in the order of finishing. Closing this cancels the rest.

        `if_lost` gives the result of a call whose process died, or was ended by `within`. By
        default that is an error. No call is started after the `deadline`, a `time.time()`.
        """
        backend, count = self._backend() if calls else (None, 1)
        due = takewhile(lambda _: time.time() <= deadline, calls)
        if count == 1 and not self.timeout:
            return ((place, call(*arguments)) for place, (call, arguments) in enumerate(due))
        from joblib import cpu_count, parallel

        is_threaded = isinstance(backend, parallel.ThreadingBackend)
        if is_threaded and not self.timeout:
            return _on_threads((partial(call, *arguments) for call, arguments in due), count)
        has_processes = isinstance(backend, parallel.LokyBackend | parallel.MultiprocessingBackend)
        if count == 1 or is_threaded or has_processes:
            inherited = inheritance(threads=max(cpu_count() // count, 1))
            return _elsewhere(due, count, partial(_send_to_process, inherited), if_lost)
        if self.timeout:
            raise ValueError("timeout cannot end a Python simulator on a cluster. Leave it out.")
        if _is_dask(backend):
            # With a second task waiting for each worker, none idles while a reply travels.
            return _elsewhere(due, 2 * count, partial(self._send_to_cluster, backend), if_lost)
        return _on_other_backend(calls, due, backend, self._n_jobs or count)

    def _backend(self) -> tuple[Any, int]:
        if self._n_jobs == 1:
            return None, 1
        from joblib.parallel import get_active_backend

        backend, configured = get_active_backend(prefer=self._prefer)
        if self._n_jobs is None and configured in (None, 1):
            configured = get_active_backend()[1]  # A preference for threads hides it.
        n_jobs = self._n_jobs or configured or backend.default_n_jobs
        count = backend.effective_n_jobs(n_jobs)
        if _is_dask(backend) and n_jobs != 1:
            count = max(count, 2)  # A cluster of one worker is still somewhere else.
        return backend, count

    def _send_to_cluster(
        self, backend: Any, function: Shipped, task: Task, cancelled: threading.Event
    ) -> Done | Lacking:
        # A program is a process already, and a model that calls Dask needs Dask's own worker.
        calls_dask = any(name.startswith("distributed") for name in function.modules)
        is_isolated = self._prefer != "threads" and not calls_dask
        return run_on_cluster(backend, is_isolated, task, cancelled)


def _is_dask(backend: object) -> bool:
    return hasattr(backend, "client")


def _send_to_process(
    inherited: dict[str, Any], function: Shipped, task: Task, cancelled: threading.Event
) -> Done | Lacking:
    return run_in_process(task, inherited, cancelled)


def _on_threads(
    jobs: Iterable[Callable[[], Any]], count: int, cancelled: threading.Event | None = None
) -> Finished:
    """Run `count` jobs at a time. If they heed `cancelled`, closing this waits for them."""
    pool = ThreadPoolExecutor(count)
    waiting = enumerate(jobs)
    running: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()

    def start(number: int) -> None:
        for place, job in islice(waiting, number):
            future = pool.submit(job)
            running[future] = place
            future.add_done_callback(finished.put)

    try:
        start(count)
        while running:
            future = _next_from(finished)
            result = future.result()
            start(1)
            yield running.pop(future), result
    finally:
        if cancelled:
            cancelled.set()
        pool.shutdown(wait=cancelled is not None, cancel_futures=True)


def _next_from(queue: SimpleQueue[Future[Any]]) -> Future[Any]:
    while True:
        with suppress(Empty):
            return queue.get(timeout=POLL_SECONDS)


def _elsewhere(calls: Iterable[Call], count: int, send: Send, if_lost: IfLost) -> Finished:
    """A thread of this process attends to each task that is under way in another."""
    cancelled = threading.Event()

    def attend(function: Shipped, task: Task) -> tuple[Shipped, Done | TaskFailure]:
        try:
            while isinstance(reply := send(function, task, cancelled), Lacking):
                task = function.supply(task, reply.places)
        except TaskFailure as failure:
            return function, failure
        return function, reply

    jobs = (partial(attend, function, function.task(arguments)) for function, arguments in calls)
    with closing(_on_threads(jobs, count, cancelled)) as replies:
        for place, (function, reply) in replies:
            if isinstance(reply, Done):
                yield place, function.result(reply)
            elif if_lost is None:
                raise reply
            else:
                yield place, if_lost(reply)


def _on_other_backend(
    calls: Sequence[Call], due: Iterable[Call], backend: Any, n_jobs: int
) -> Finished:
    """A worker of such a backend cannot ask for what it lacks, so it is sent everything."""
    from joblib import Parallel, delayed

    # Batches would leave workers idle, and hold finished results back from a journal.
    options: dict[str, object] = {"batch_size": 1}
    if backend.supports_return_generator:
        options["return_as"] = "generator_unordered"
    tasks = (function.supply(function.task(arguments)) for function, arguments in due)
    jobs = (delayed(_perform_numbered)(place, task) for place, task in enumerate(tasks))
    replies = Parallel(n_jobs, **options)(jobs)
    try:
        for place, reply in replies:
            yield place, calls[place][0].result(reply)
    finally:
        if isinstance(replies, Generator):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # That tasks were cancelled, which is meant.
                replies.close()


def _perform_numbered(place: int, task: Task) -> tuple[int, Done | Lacking]:
    return place, perform(task)
