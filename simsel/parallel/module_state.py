"""Makes a worker's modules hold what the caller's hold.

A worker imports the model's modules afresh, so it lacks whatever was set on them since, and has
any edit that the caller has not reloaded. The caller therefore takes a `Snapshot`, with a digest
of each value in those modules. A worker compares these with its own, and is sent what differs.
"""

import copy
import enum
import importlib
import os
import random
import re
import sys
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from simsel.parallel.pickling import (
    References,
    content_digest,
    full_name,
    is_importable,
    pack,
    unpack,
)
from simsel.parallel.source_code import globals_written_by, is_library, nested_code

# A module's name, and the attributes that lead from it to a value: ("plant", "Ward", "beds").
Place = tuple[str, ...]

# These are large, and hold no model. Any other installed package may be the model.
_GENERAL_LIBRARIES = {
    *sys.stdlib_module_names,
    *("simsel", "numpy", "scipy", "pandas", "polars", "pyarrow", "matplotlib", "sklearn"),
    *("numba", "cvxpy", "sympy", "networkx", "gymnasium", "torch", "jax", "tensorflow", "keras"),
    *("joblib", "cloudpickle", "dask", "distributed", "psutil"),
}
_ATOMS = int, float, complex, str, bytes, range, PurePath, np.generic, type(None)
_GENERATORS = random.Random, np.random.Generator, np.random.RandomState
_WRAPPED = "__wrapped__", "__func__", "fget"  # Where decorators keep a function.
_PLAIN_DEPTH = 6  # Deeper than any table of settings, and a bound on cycles.
_CLOCK_TICK = 0.05  # Files are stamped by a coarse clock, which can be this many seconds behind.
_STARTED = time.time() - _CLOCK_TICK  # In a worker, before the model's modules are imported.

_assigned: set[Place] = set()


class Snapshot:
    """The values in the modules that `references` lead to, at this moment."""

    def __init__(self, references: References) -> None:
        self.references = copy.deepcopy(references)  # With all that the modules refer to.
        self.modules = _reachable_modules(self.references)
        self.values = values_in(self.modules)
        self.digests = _digests(self.values)
        self.left_alone = _started_on_demand(self.values, references.names)

    @cached_property
    def shared(self) -> dict[int, Place]:
        """The place of each object whose identity may matter, by its id."""
        return _first_places(self.values)

    def pack(self, places: Collection[Place]) -> bytes:
        """Pickle these values together, so that those that are one object here are one there."""
        shared = {key: place for key, place in self.shared.items() if place not in places}
        # A worker reports the places that it then lacks.
        values = {place: self.values[place] for place in places}
        values = {place: value for place, value in values.items() if _can_be_packed(value)}
        return pack(values, shared=shared)


def import_all(module_names: Iterable[str]) -> list[str]:
    """Return the modules that can be imported. If the model needs another, it will say so."""
    imported = []
    for name in module_names:
        with suppress(Exception):
            importlib.import_module(name)
            imported.append(name)
    return imported


def differing(modules: list[str], digests: Mapping[Place, bytes]) -> set[Place]:
    """Return the places at which this process has other values than the caller's `digests` say."""
    values = values_in(modules)
    own_digests = _digests(values)
    places = set()
    for place, digest in digests.items():
        if place[0] not in modules or _belongs_to_this_process(values.get(place)):
            continue
        # What was sent earlier may hold more than its digest shows, such as a lambda's globals.
        if place in _assigned or own_digests.get(place) != digest:
            places.add(place)
    return places


def assign(modules: list[str], places: set[Place], packed: bytes) -> set[Place]:
    """Set the values that `Snapshot.pack` gave. Return the places that could not be set."""
    try:
        values = unpack(packed, values_in(modules))
    except Exception:
        return places
    failed = set()
    for place in sorted(places):
        try:
            setattr(_holder(place), place[-1], values[place])
            _assigned.add(place)
        except Exception:
            failed.add(place)
    return failed


def remove_others(modules: list[str], places: Collection[Place]) -> None:
    """Delete the globals that the caller's modules do not have."""
    for place, value in values_in(modules).items():
        is_global = len(place) == 2 and not isinstance(value, ModuleType)
        if is_global and place not in places and not is_library(place[0]):
            delattr(sys.modules[place[0]], place[1])


def values_in(module_names: Iterable[str]) -> dict[Place, object]:
    """Return the globals of the modules, and the attributes of their functions and classes."""
    values: dict[Place, object] = {}
    for name in module_names:
        parts = _parts((name,), sys.modules[name])
        if is_library(name):  # Its private state and its live objects are its own affair.
            parts = (part for part in parts if _is_setting(*part))
        values.update(parts)
    return values


def _parts(place: Place, holder: object) -> Iterator[tuple[Place, object]]:
    for name, value in _attributes(holder).items():
        inner = (*place, name)
        if name not in _WRAPPED:  # Its wrapper cannot be given another.
            yield inner, value
        if _is_defined_at(inner, value):
            yield from _parts(inner, value)


def _attributes(holder: Any) -> dict[str, object]:
    if isinstance(holder, property):
        return {"fget": holder.fget} if holder.fget else {}
    if isinstance(holder, staticmethod | classmethod):
        return {"__func__": holder.__func__}
    if isinstance(holder, enum.EnumType):
        return {}
    attributes = {}
    for name, value in list(getattr(holder, "__dict__", {}).items()):
        is_special = name.startswith("__") and name.endswith("__")
        if not is_special or isinstance(value, FunctionType):
            attributes[name] = value
    if isinstance(holder, FunctionType):
        for name in "__code__", "__defaults__", "__kwdefaults__":
            attributes[name] = getattr(holder, name)
    elif not isinstance(holder, type | ModuleType):  # Such as what `functools.cache` returns.
        return {name: value for name, value in attributes.items() if name == "__wrapped__"}
    return attributes


def _is_defined_at(place: Place, value: object) -> bool:
    """Whether it is a function or class whose home is here, and not one that was imported."""
    if isinstance(value, property | staticmethod | classmethod):
        return True
    if place[-1] in _WRAPPED:
        return isinstance(value, FunctionType)
    return full_name(value) == (place[0], ".".join(place[1:]))


def _holder(place: Place) -> object:
    holder: object = sys.modules[place[0]]
    for name in place[1:-1]:
        # A class would give a descriptor's result, and not the descriptor.
        holder = vars(holder)[name] if isinstance(holder, type) else getattr(holder, name)
    return holder


def _is_setting(place: Place, value: object) -> bool:
    if any(name.startswith("_") for name in place[1:]):
        return False
    if callable(value) or isinstance(value, ModuleType):
        return False
    return _is_plain(value) or _is_plain(getattr(value, "__dict__", value))


def _is_plain(value: object, depth: int = _PLAIN_DEPTH) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple | set | frozenset):
        return depth > 0 and all(_is_plain(part, depth - 1) for part in value)
    return isinstance(value, (*_ATOMS, np.ndarray))


def _reachable_modules(references: References) -> list[str]:
    """Return the modules that the references lead to, and add what those refer to."""
    reached: set[str] = set()
    while names := references.modules - reached:
        reached |= names
        for name in filter(_may_hold_a_model, names):
            references.update(_references_of(name))
    return sorted(filter(_may_hold_a_model, reached))


def _may_hold_a_model(module_name: str) -> bool:
    if not (is_importable(module_name) and isinstance(sys.modules[module_name], ModuleType)):
        return False
    return not (is_library(module_name) and module_name.partition(".")[0] in _GENERAL_LIBRARIES)


def _references_of(module_name: str) -> References:
    module = sys.modules[module_name]
    references = References()
    is_installed = is_library(module_name)
    for _, value in _parts((module_name,), module):
        if isinstance(value, CodeType):
            references.note_code(value, vars(module).get("__package__"))
        elif is_installed:
            references.note(value)
        else:
            content_digest(value, references)  # It notes whatever the value holds.
    if is_installed:  # Its own dependencies are libraries.
        package = module_name.partition(".")[0]
        references.modules = {n for n in references.modules if n.partition(".")[0] == package}
        references.variables = set()
    return references


def _started_on_demand(values: Mapping[Place, object], model_names: set[str]) -> set[Place]:
    """Return the flags and connections that the model sets up itself, as it runs.

    A worker that was told `is_started = True` would never start its own engine.
    """
    waiting = {place: code for place, code in values.items() if isinstance(code, CodeType)}
    names = set(model_names)
    written: set[Place] = set()
    while called := [place for place in waiting if place[1] in names]:
        for place in called:
            for code in nested_code(waiting.pop(place)):
                names.update(code.co_names)
                written.update((place[0], name) for name in globals_written_by(code))
    return {
        place
        for place in written & values.keys()
        if isinstance(values[place], bool) or not _can_be_packed(values[place])
    }


def _can_be_packed(value: object) -> bool:
    try:
        pack(value)
    except Exception:
        return False
    return True


def _first_places(values: Mapping[Place, object]) -> dict[int, Place]:
    places: dict[int, Place] = {}
    for place, value in values.items():
        is_named = isinstance(value, ModuleType | type | FunctionType) or full_name(value)
        if not (is_named or isinstance(value, (*_ATOMS, tuple, frozenset, CodeType, enum.Enum))):
            places.setdefault(id(value), place)
    return places


def _digests(values: Mapping[Place, object]) -> dict[Place, bytes]:
    """An object that is at several places is known, at the later ones, by the first."""
    first_places = _first_places(values)
    unused = References()
    digests: dict[Place, bytes] = {}
    for place, value in values.items():
        first = first_places.get(id(value), place)
        if first == place:
            digests[place] = content_digest(value, unused)
        else:
            digests[place] = digests[first] + repr(first).encode()
    return digests


def _belongs_to_this_process(value: object) -> bool:
    """Whether workers would clash if they shared it, as they would over one scratch folder."""
    if isinstance(value, (*_GENERATORS, tempfile.TemporaryDirectory)):
        return True
    if isinstance(value, int):
        return value == os.getpid()
    if not isinstance(value, str | PurePath):
        return False
    if re.search(rf"(?<!\d){os.getpid()}(?!\d)", str(value)):
        return True
    with suppress(ValueError, IndexError, OSError):
        name = Path(value).relative_to(tempfile.gettempdir()).parts[0]
        is_new = Path(tempfile.gettempdir(), name).stat().st_ctime >= _STARTED
        return is_new and re.search(r"[a-z0-9_]{8}", name) is not None  # As `tempfile` names.
    return False
