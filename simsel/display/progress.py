"""A line of progress for long work, on a terminal or in a notebook."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from simsel.display.text import counted

_DELAY_SECONDS = 1.0
_one_bar_at_a_time = threading.Lock()


class ProgressEstimate(NamedTuple):
    """The systems still in doubt, the work to go, and the most seconds that it may take."""

    systems: int | None
    work: float
    seconds: float = math.inf


@contextmanager
def progress_bar(
    title: str,
    total: int | None,
    done: Callable[[], int],
    outlook: Callable[[], ProgressEstimate] | None = None,
) -> Iterator[None]:
    """Show `done()` on standard error from a thread, so that the work itself pays nothing."""
    on_terminal = getattr(sys.stderr, "isatty", bool)()
    if not ((on_terminal or _in_notebook()) and _one_bar_at_a_time.acquire(blocking=False)):
        yield
        return
    finished, history = threading.Event(), [(time.monotonic(), done())]

    def status() -> str:
        history.append((time.monotonic(), done()))
        del history[
            :-300
        ]  # The latest pace counts: a journal replays far faster than a model runs.
        ahead = outlook() if outlook else ProgressEstimate(None, (total or math.inf) - done())
        return _status(total, history, ahead)

    paint = _paint_line if _in_notebook() else _paint_bar
    painter = threading.Thread(
        target=paint, args=(title, total, done, status, finished), daemon=True
    )
    painter.start()
    try:
        yield
    finally:
        finished.set()
        _one_bar_at_a_time.release()
        painter.join()


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", bool)()
    return hasattr(shell, "kernel") or type(shell).__name__ == "ZMQInteractiveShell"


def _status(total: int | None, history: list[tuple[float, int]], ahead: ProgressEstimate) -> str:
    (then, before), (now, done) = history[min(len(history) - 2, 1)], history[-1]
    parts = [f"{done:,}/{total:,}" if total else f"{done:,} so far"]
    if ahead.systems is not None:
        parts.append(f"{counted(ahead.systems, 'system')} left")
    seconds = ahead.work * (now - then) / (done - before) if done > before else math.inf
    if (seconds := max(min(seconds, ahead.seconds), 1)) < math.inf:
        size, unit = (1, "s") if seconds < 90 else (60, "min") if seconds < 5400 else (3600, "h")
        parts.append(f"about {seconds / size:,.0f} {unit} to go")
    return ", ".join(parts)


def _paint_line(
    title: str,
    total: int | None,
    done: Callable[[], int],
    status: Callable[[], str],
    end: threading.Event,
) -> None:
    """Plain text that overwrites itself, which needs no widget extension."""
    width = 0
    while not end.wait(_DELAY_SECONDS):
        line = f"{title}: {status()}"
        width = max(width, len(line))
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
    if width:
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


def _paint_bar(
    title: str,
    total: int | None,
    done: Callable[[], int],
    status: Callable[[], str],
    end: threading.Event,
) -> None:
    if end.wait(_DELAY_SECONDS):
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(20),
        progress.TextColumn("{task.fields[status]}"),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task(title, total=total, completed=done(), status=status())
        while not end.wait(0.25):
            bar.update(task, completed=done(), status=status())
