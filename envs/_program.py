"""Runs an outside program once, and reads its answer."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO, Any

from simsel.parallel.endings import POLL_SECONDS, ProcessTree, await_own_signal, overdue_text
from simsel.parallel.processes import TaskFailure

_TAIL_BYTES = 1 << 20  # Only the end of a long log is read.
_SHOWN_CHARACTERS = 1500
_CREATE_SUSPENDED = 0x4  # From Windows' winbase.h.


class Program:
    """A running program. Any thread may end it, with all that it has started."""

    def __init__(self, arguments: list[str], output: IO[bytes], errors: IO[bytes]) -> None:
        self._lock = threading.Lock()
        self._why_ended: str | None = None
        self._is_over = False
        # In a group of its own, it does not get the terminal's Ctrl-C, which simsel answers.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            # It waits to be put in its job, or a child that it started at once would escape.
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | _CREATE_SUSPENDED}
        self._process = subprocess.Popen(
            arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, **apart
        )
        self._tree = ProcessTree(self._process.pid)
        if sys.platform == "win32":
            import psutil

            psutil.Process(self._process.pid).resume()

    def wait(self, timeout: float | None) -> str | None:
        """Return what went wrong, if anything."""
        # Given a timeout, POSIX's `wait` would poll, and answer late.
        timer = threading.Timer(timeout or 0, self.end, [overdue_text(timeout or 0)])
        timer.daemon = True
        try:
            if timeout:
                timer.start()
            status = self._await_status()
        finally:
            timer.cancel()
            self.end()
            self._process.wait()
            with self._lock:
                self._is_over = True
                self._tree.release()
        if status == 0:
            return None
        if self._why_ended:
            return self._why_ended
        await_own_signal(status)
        return f"ended by signal {-status}" if status < 0 else f"exited with status {status}"

    def end(self, why: str = "was cancelled") -> None:
        with self._lock:
            if not self._is_over and self._process.poll() is None:
                self._why_ended = self._why_ended or why
                self._tree.end()
                self._process.kill()

    def _await_status(self) -> int:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return self._process.wait(POLL_SECONDS if sys.platform == "win32" else None)


def run_program(arguments: list[str], timeout: float | None, running: set[Program]) -> Any:
    """Return the number or JSON object that it prints. It is in `running` while it lives."""
    # Files, since a pipe would stay open for as long as any child of the program lives.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            program = Program(arguments, output, errors)
        except OSError as error:
            raise _not_started(arguments[0], error) from None
        running.add(program)
        try:
            fault = program.wait(timeout)
        finally:
            running.discard(program)
        printed = _tail(output)
        said = _tail(errors)
    if fault is None:
        if (answer := read_answer(printed)) is not None:
            return answer
        ending = f"ends {printed[-200:]!r}" if printed else "is empty"
        fault = f"must print a number or a JSON object as its last line, but its output {ending}"
        printed = ""
    message = f"the program `{shlex.join(arguments)}` {fault}."
    if said:
        message += f" Its error output: {said[-_SHOWN_CHARACTERS:]}"
    elif printed:
        message += f" Its output: {printed[-_SHOWN_CHARACTERS:]}"
    raise TaskFailure(message)


def _not_started(name: str, error: OSError) -> TaskFailure:
    message = f"{name} did not start: {str(error.strerror).rstrip('.')}."
    if os.path.isfile(name) and sys.platform == "win32":
        message += " If it is a script, put the program that runs it first."
    elif os.path.isfile(name) and not os.path.dirname(name):
        message += f" For the file in this folder, write ./{name}."
    return TaskFailure(message)


def _tail(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    data = file.read()
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace").strip()


def read_answer(printed: str) -> Any:
    """The number on the last line, or the JSON object that ends the text."""
    last = printed.splitlines()[-1].strip() if printed else ""
    with suppress(ValueError):
        return float(last.removeprefix("[1] "))  # As R prints a number.
    for opening in reversed(list(re.finditer(r"^[ \t]*\{", printed, re.MULTILINE))[-100:]):
        with suppress(ValueError):
            return json.loads(printed[opening.start() :])
    return None
