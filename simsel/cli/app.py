"""Puts the commands together, and turns every failure into one line."""

import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import simsel
from simsel.cli.aggregate import aggregate
from simsel.cli.analyze import analyze
from simsel.cli.ask_tell import ask, tell
from simsel.cli.audit import audit
from simsel.cli.compare import compare
from simsel.cli.estimate import estimate
from simsel.cli.listing import listing
from simsel.cli.report import report
from simsel.cli.reproduce import reproduce
from simsel.cli.select import select
from simsel.cli.warmup import warmup
from simsel.display.text import label_text
from simsel.io.tables.table import TableError

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
# So that the -1 of "--systems -2 -1 0" is not taken for an option.
_LENIENT = {"ignore_unknown_options": True}
app.command(short_help="Find the best system of your simulator.", context_settings=_LENIENT)(select)
app.command(short_help="Estimate every output to a precision.", context_settings=_LENIENT)(estimate)
app.command(short_help="Write the next runs to make, as CSV.")(ask)
app.command(short_help="Read the results of those runs, and report.")(tell)
app.command(short_help="Find the best system in a file of results.")(analyze)
app.command(short_help="Show a saved report again.")(report)
app.command(short_help="Find a series' warm-up and its steady-state mean.")(warmup)
app.command(short_help="Compare methods on problems, over many runs.")(compare)
app.command(short_help="Sum up scores over a suite of tasks.")(aggregate)
app.command(short_help="Measure how often a guarantee holds.")(audit)
app.command(short_help="Rerun a source paper's tables and figures.")(reproduce)
app.command("list", short_help="List the methods and the problems.")(listing)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Find the best system when each can only be simulated, with noise."""
    if version or context.invoked_subcommand is None:
        print(f"simsel {simsel.__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 1 for a failure, 2 for wrong usage."""
    with warnings.catch_warnings(), _ending_as_ctrl_c():
        warnings.showwarning = _show_warning
        try:
            typed = sys.argv[1:] if arguments is None else arguments
            status = app(arguments, prog_name="simsel", standalone_mode=False, obj=typed)
        except (KeyboardInterrupt, typer.Abort):
            status = 130
        except Exception as error:
            _say("error", _describe(error))
            return int(getattr(error, "exit_code", 1))
    return status or 0


@contextmanager
def _ending_as_ctrl_c() -> Iterator[None]:
    """A closed terminal or a job scheduler then also ends the programs, and leaves a report."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    taken = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        taken = []
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _say(kind: str, message: str) -> None:
    print(f"simsel: {kind}: {label_text(' '.join(message.split()))}", file=sys.stderr)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say("warning", re.sub(r"\x1b\[\d+m", "", str(message)))  # Gymnasium colours its own.


def _describe(error: Exception) -> str:
    if hasattr(error, "format_message"):
        return str(error.format_message())
    if isinstance(error, TableError):
        return error.with_flags()
    if isinstance(error, simsel.SimulationError) and error.__cause__:
        frames = traceback.extract_tb(error.__cause__.__traceback__)
        own = [frame for frame in frames[1:] if "-packages" not in frame.filename]
        return (
            f"{error} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else str(error)
        )
    expected = ValueError | TypeError | OSError | ImportError | simsel.SimulationError
    return str(error) if isinstance(error, expected) else f"{type(error).__name__}: {error}"
