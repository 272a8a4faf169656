"""Digests by which a journal knows its systems and its simulator."""

import dataclasses
import dis
import hashlib
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from simsel.core.problem.spaces import Listed, Space
from simsel.display.text import label_text, unaddressed
from simsel.io.journal import digest
from simsel.parallel.source_code import (
    file_of,
    imported_by,
    is_library,
    is_library_file,
    nested_code,
    spelling,
    variables_named_by,
)

_CONSTANTS = int, float, str, bytes, type(None)


def describe_systems(space: Space) -> str:
    """Journals hold this text, so it must stay as it is."""
    if not (isinstance(space, Listed) and space.labels):
        return str(space.actions)
    shown = [label_text(label, 30, unaddressed) for label in space.labels[:3]]
    if len(space.labels) > 3:
        shown.append("...")
    return f"{len(space.labels)} ({'; '.join(shown)}) {digest([space.labels, space.values])}"


def fingerprint(simulate: object) -> str:
    """Return a digest of the function, its file, and the user's code that it names.

    The constants and environment variables that this code reads are part of it. Data files,
    mutable values and the attributes of ordinary objects are out of its sight.
    """
    survey = _Survey()
    traits = list(survey.traits(simulate))
    return digest([traits, survey.constants()])


class _Survey:
    """Walks from a model to all the code that it names."""

    def __init__(self) -> None:
        self._seen: dict[int, object] = {}  # It keeps the objects, or their ids might be reused.
        self._holders: list[object] = []  # Modules and classes, which may have constants.
        self._attributes_read: set[str] = set()
        self._names_written: set[str] = set()

    def traits(self, thing: Any) -> Iterator[object]:
        """Yield plain data that changes when the thing does."""
        if isinstance(thing, _CONSTANTS):
            yield repr(thing)
            return
        if id(thing) in self._seen:
            return
        self._seen[id(thing)] = thing
        parts: list[Any] = []
        if isinstance(thing, partial):
            yield thing.args, thing.keywords
            parts = [thing.func, *thing.args, *thing.keywords.values()]
        elif isinstance(thing, tuple):
            parts = list(thing)
        elif isinstance(thing, ModuleType):
            if not is_library(thing.__name__):
                yield _file_digest(file_of(thing))
                parts = self._code_in(thing)
        elif inspect.isfunction(thing):
            yield from _function_traits(thing)
            parts = self._named_by(thing)
        elif inspect.isclass(thing):
            bases = [base for base in thing.__mro__ if not _is_installed(base)]
            parts = [part for base in bases for part in self._code_in(base)]
        elif inspect.ismethod(thing):
            parts = [thing.__func__, thing.__self__]
        elif dataclasses.is_dataclass(thing) and callable(thing):
            fields = dataclasses.fields(thing)
            parts = [type(thing), *(getattr(thing, field.name) for field in fields)]
        else:
            yield getattr(thing, "__name__", None) if callable(thing) else None
            parts = [type(thing), getattr(thing, "__wrapped__", None)]
        for part in parts:
            yield from self.traits(part)

    def constants(self) -> list[tuple[str, str]]:
        """Return what the code reads as `module.NAME` or `Class.name`, and never writes."""
        names = sorted(self._attributes_read - self._names_written)
        return [
            (name, repr(vars(holder)[name]))
            for holder in self._holders
            for name in names
            if isinstance(vars(holder).get(name, holder), _CONSTANTS) and not name.startswith("__")
        ]

    def _code_in(self, holder: object) -> list[object]:
        self._holders.append(holder)
        return [value for value in vars(holder).values() if _is_code(value)]

    def _named_by(self, function: FunctionType) -> list[object]:
        """Return the globals and captured values that it reads.

        One that it also writes is a counter or a cache, and is left out.
        """
        read: dict[str, None] = {}  # A set that keeps its order.
        written: set[str] = set()
        for code in nested_code(function.__code__):
            for step in dis.get_instructions(code):
                if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                    read[step.argval] = None
                elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                    written.add(step.argval)
                elif step.opname == "LOAD_ATTR":
                    self._attributes_read.add(step.argval)
                elif step.opname == "STORE_ATTR":
                    self._names_written.add(step.argval)
        self._names_written |= written
        values = {} if _is_installed(function) else dict(function.__globals__)
        cells = function.__closure__ or ()
        for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
            with suppress(ValueError):  # It is not assigned yet.
                values[name] = cell.cell_contents
        return [values[name] for name in read if name in values and name not in written]


def _function_traits(function: FunctionType) -> Iterator[object]:
    yield spelling(function.__code__), function.__defaults__, function.__kwdefaults__
    if _is_installed(function):
        return
    yield _file_digest(function.__code__.co_filename)
    for code in nested_code(function.__code__):
        yield [os.environ.get(name) for name in variables_named_by(code)]
        for name in imported_by(code, function.__globals__.get("__package__")):
            if name.partition(".")[0] != "simsel":
                yield _file_digest(_file_to_import(name))


def _file_to_import(module_name: str) -> str | None:
    """Find it without importing anything, so that it is the same before and after a first call."""
    folders: list[str] = sys.path
    file = None
    for part in module_name.split("."):
        spec = PathFinder.find_spec(part, folders)
        if spec is None:
            return None
        file = spec.origin
        folders = [os.path.join(folder, part) for folder in folders]
    return file


def _is_code(thing: object) -> bool:
    is_defined = inspect.isfunction(thing) or inspect.isclass(thing)
    return isinstance(thing, ModuleType) or (is_defined and not _is_installed(thing))


def _is_installed(thing: object) -> bool:
    return is_library(getattr(thing, "__module__", None) or "")


def _file_digest(file: str | None) -> str:
    if not file or is_library_file(file) or not os.path.isfile(file):
        return ""
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
