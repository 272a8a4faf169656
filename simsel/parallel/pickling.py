"""Pickles what goes to a worker, and notes which modules it will rely on there."""

import copyreg
import ctypes
import hashlib
import io
import os
import pickle
import random
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from simsel.parallel.source_code import imported_by, nested_code, spelling, variables_named_by


def _singletons() -> list[object]:
    """Objects of which each process has its own.

    After `from random import gauss`, a model refers to the global generator. A copy of that
    would be out of the reach of `random.seed`.
    """
    return [random.random.__self__, np.random.normal.__self__, os.environ]  # type: ignore[attr-defined]


def _singleton(place: int) -> object:
    return _singletons()[place]


_SINGLETON_PLACES = {id(thing): place for place, thing in enumerate(_singletons())}


def is_importable(module_name: object) -> bool:
    """Whether a worker imports the module. What is in any other is sent by value."""
    if not isinstance(module_name, str) or module_name == "__main__":
        return False
    by_value = cloudpickle.list_registry_pickle_by_value()
    if any(f"{module_name}.".startswith(f"{name}.") for name in by_value):
        return False
    return module_name in sys.modules


def full_name(thing: Any) -> tuple[str, str] | None:
    """Return the module and name by which a worker finds a function or class, if it can."""
    if not callable(thing):
        return None
    with suppress(Exception):  # Any object may have a `__getattr__` that raises.
        module_name = thing.__module__
        name = thing.__qualname__
        found: object = sys.modules[module_name]
        for part in name.split("."):
            found = getattr(found, part)
        if found is thing and is_importable(module_name):
            return module_name, name
    return None


class References:
    """The modules, names and environment variables that some code and data refer to."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.names: set[str] = set()
        self.variables: set[str] = set()

    def note(self, thing: object) -> None:
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
        elif name := full_name(thing):
            self.modules.add(name[0])
            self.names.add(name[1].rpartition(".")[2])
        elif isinstance(thing, FunctionType):
            self.note_code(thing.__code__, thing.__globals__.get("__package__"))

    def note_code(self, outer: CodeType, package: str | None) -> None:
        for code in nested_code(outer):
            self.modules.update(imported_by(code, package))
            self.names.update(code.co_names)
            self.variables.update(variables_named_by(code))

    def update(self, other: "References") -> None:
        self.modules |= other.modules
        self.names |= other.names
        self.variables |= other.variables


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, references: References) -> None:
        super().__init__(file)
        self._references = references

    def reducer_override(self, thing: object) -> Any:
        if id(thing) in _SINGLETON_PLACES:
            return _singleton, (_SINGLETON_PLACES[id(thing)],)
        self._references.note(thing)
        return super().reducer_override(thing)


class _SharingPacker(_Packer):
    shared: Mapping[int, object]

    def persistent_id(self, thing: object) -> object:
        key = self.shared.get(id(thing))
        return None if key is None else repr(key)


class _SharingUnpacker(pickle.Unpickler):
    shared: Mapping[str, object]

    def persistent_load(self, key: str) -> object:
        return self.shared[key]


def pack(
    thing: object, references: References | None = None, shared: Mapping[int, object] | None = None
) -> bytes:
    """Pickle it, by value where need be, and add what it refers to to `references`.

    `shared` maps the id of each object that the worker already has to a key, which is sent in
    the object's place.
    """
    file = io.BytesIO()
    if shared:
        packer = _SharingPacker(file, references or References())
        packer.shared = shared
        packer.dump(thing)
    else:
        _Packer(file, references or References()).dump(thing)
    return file.getvalue()


def unpack(packed: bytes, shared: Mapping[Any, object]) -> Any:
    """`shared` gives the object for each key that `pack` sent."""
    unpacker = _SharingUnpacker(io.BytesIO(packed))
    unpacker.shared = {repr(key): thing for key, thing in shared.items()}
    return unpacker.load()


class _Digester(pickle.Pickler):
    """Feeds a pickle to a hash. It is never loaded, so a description can stand for any part."""

    def __init__(self, references: References) -> None:
        self.hash = hashlib.sha256()
        self._references = references
        super().__init__(self, protocol=5)

    def write(self, data: Any) -> None:
        self.hash.update(data.raw() if isinstance(data, pickle.PickleBuffer) else data)

    def reducer_override(self, thing: Any) -> Any:
        if thing is str:
            return NotImplemented
        self._references.note(thing)
        if isinstance(thing, FunctionType) and not full_name(thing):
            # As state, which may refer to the function itself.
            return str, (repr(spelling(thing.__code__)),), _captured_by(thing)
        if isinstance(thing, staticmethod | classmethod):
            return str, (type(thing).__name__,), thing.__func__
        if isinstance(thing, property):
            return str, ("property",), [thing.fget, thing.fset]
        if (description := _description(thing)) is not None:
            return str, (description,)
        try:
            reduce = copyreg.dispatch_table.get(type(thing))
            reduced = reduce(thing) if reduce else thing.__reduce_ex__(5)
        except Exception:  # A lock, an open file or the like.
            return str, (re.sub(r"0x[0-9a-fA-F]+", "", repr(thing)),)
        return (str, (reduced,)) if isinstance(reduced, str) else reduced


def _description(thing: object) -> str | None:
    """Return a text for what is known by name, or whose pickle differs between processes."""
    if id(thing) in _SINGLETON_PLACES:
        return type(thing).__name__
    if isinstance(thing, ModuleType):
        return thing.__name__
    if isinstance(thing, CodeType):
        return repr(spelling(thing))
    if isinstance(thing, ctypes.CDLL):
        return str(vars(thing)["_name"])
    if name := full_name(thing):
        return ".".join(name)
    return thing.__qualname__ if isinstance(thing, type) else None


def _captured_by(function: FunctionType) -> list[object]:
    values: list[object] = [function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is not assigned yet.
            values.append(cell.cell_contents)
    return values


def content_digest(value: object, references: References) -> bytes:
    """Return a digest of any value. Equal values mostly have the same one in every process."""
    if isinstance(value, set | frozenset):
        value = sorted(content_digest(member, references) for member in value)
    digester = _Digester(references)
    with suppress(Exception):  # Then what came before the trouble stands for the whole.
        digester.dump(value)
    return digester.hash.digest()[:12]
