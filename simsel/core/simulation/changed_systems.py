"""Notices a model that changes the objects that are its systems.

A change to an object's data carries over to the next replication. Reseeding does not: the model
stores a new seed, and builds new generators, distributions and the like, for each replication.
"""

import dataclasses
import inspect
import random
import re
import sys
from collections import deque
from collections.abc import Mapping
from datetime import date
from itertools import islice
from numbers import Number
from typing import Any

import numpy as np

from simsel.core.problem.systems import is_plain
from simsel.parallel.pickling import References, content_digest

_MOST_OBJECTS = 1000
_MOST_PARTS = 2000  # Of one object. With both limits reached, watching takes some seconds.
_LARGEST_ARRAY = 2**13  # In items, also of a container. A larger one is not watched.
_ATOMS = int, float, complex, str, bytes, type(None)
_SEED_NAME = re.compile(
    r"(\w*_|random|rand|rng)?seeds?(_?(value|val|number|num|no|sequence))?"
    r"|_*(random|rng)_?(state|(number|no)?_?set)",
    re.IGNORECASE,
)
_ABSENT = object()


def is_seed_name(name: object) -> bool:
    """Whether a parameter or attribute, such as `random_seed`, looks as though it holds a seed."""
    name = str(name)
    return _SEED_NAME.fullmatch(name) is not None and not name.startswith(("n_", "num_", "use_"))


class ChangeWatch:
    """Watches the systems that are objects, given by their rows, from the start of a run.

    Private attributes are watched only from the end of a system's first replication. A model may
    keep its clock or a cache there, which is then the same after every replication.
    """

    def __init__(self, objects: Mapping[int, object]) -> None:
        self._objects = dict(islice(objects.items(), _MOST_OBJECTS))
        self._at_start = {row: _State(x, with_private=False) for row, x in self._objects.items()}
        self._after_first: dict[int, _State] = {}

    def note_replication(self, row: int) -> None:
        if row in self._objects and row not in self._after_first:
            self._after_first[row] = _State(self._objects[row], with_private=True)

    def first_changed(self) -> int | None:
        states = [*self._at_start.items(), *self._after_first.items()]
        return min((row for row, state in states if state.has_changed()), default=None)


class _State:
    """What an object holds now, to compare with what it holds later."""

    def __init__(self, x: object, with_private: bool) -> None:
        self._with_private = with_private
        # For each object or container that is reached: itself, and its parts or a digest.
        self._records: list[tuple[object, dict[object, object] | bytes]] = []
        self._streams: list[tuple[np.random.Generator, Mapping[str, Any]]] = []
        seen: set[int] = set()
        waiting = [] if inspect.isroutine(x) else [x]
        while waiting and len(seen) < _MOST_PARTS:
            thing = waiting.pop(0)
            if isinstance(thing, _ATOMS) or id(thing) in seen:
                continue
            seen.add(id(thing))
            if isinstance(thing, np.random.Generator):
                self._streams.append((thing, thing.bit_generator.state))
            elif (contents := _contents(thing, with_private)) is not None:
                self._records.append((thing, contents))
                if isinstance(contents, dict):
                    waiting.extend(contents.values())

    def has_changed(self) -> bool:
        if any(_has_run_on(generator, state) for generator, state in self._streams):
            return True
        return any(_differs(thing, before, self._with_private) for thing, before in self._records)


def _contents(thing: Any, with_private: bool = True) -> dict[object, object] | bytes | None:
    """Return its parts, or a digest of data that has none, or None if it is not watched."""
    if inspect.isroutine(thing) or inspect.isclass(thing) or inspect.ismodule(thing):
        return None
    if isinstance(thing, random.Random | np.random.RandomState):
        return None  # Their states do not show whether they were reseeded or only drawn from.
    if _is_array(thing):
        return content_digest(_cells(thing), References()) if thing.size <= _LARGEST_ARRAY else None
    if isinstance(thing, dict | list | tuple | deque) and len(thing) > _LARGEST_ARRAY:
        return None
    if isinstance(thing, Mapping):
        parts = dict(thing)
    elif isinstance(thing, list | tuple | deque):
        parts = dict(enumerate(thing))
    elif hasattr(thing, "__dict__") or dataclasses.is_dataclass(thing):
        parts = _attributes(thing)
        if not with_private:
            parts = {name: part for name, part in parts.items() if not str(name).startswith("_")}
    else:
        return content_digest(thing, References())
    return {name: part for name, part in parts.items() if not _names_a_seed(name)}


def _names_a_seed(name: object) -> bool:
    return isinstance(name, str) and is_seed_name(name)


def _attributes(thing: Any) -> dict[object, object]:
    if hasattr(thing, "__dict__"):
        return dict(vars(thing))
    return {field.name: getattr(thing, field.name, None) for field in dataclasses.fields(thing)}


def _is_array(thing: object) -> bool:
    pandas = sys.modules.get("pandas")
    is_table = pandas is not None and isinstance(thing, pandas.Series | pandas.DataFrame)
    return is_table or isinstance(thing, np.ndarray)


def _cells(array: Any) -> object:
    """A table's own pickle changes with its caches."""
    return array if isinstance(array, np.ndarray) else array.to_numpy()


def _differs(thing: object, before: dict[object, object] | bytes, with_private: bool) -> bool:
    now = _contents(thing, with_private)
    if not (isinstance(now, dict) and isinstance(before, dict)):
        return now != before
    if isinstance(thing, list | deque) and len(now) != len(before):
        return True
    for name in before.keys() | now.keys():
        old = before.get(name, _ABSENT)
        new = now.get(name, _ABSENT)
        if new is not old and (new is _ABSENT or _is_data(new)) and not _are_equal(old, new):
            return True
    return False


def _is_data(value: object) -> bool:
    """Any other new value is something that the model builds afresh, such as a distribution."""
    return is_plain(value) or _is_array(value) or isinstance(value, set | frozenset | Number | date)


def _are_equal(old: object, new: object) -> bool:
    if _is_array(old) and _is_array(new):
        return _contents(old) == _contents(new)
    return content_digest(old, References()) == content_digest(new, References())


def _has_run_on(generator: np.random.Generator, before: Mapping[str, Any]) -> bool:
    """Whether it was drawn from and not reseeded, which would change its `inc` or `key`."""
    old = before["state"]
    new = generator.bit_generator.state["state"]
    stream = [name for name in ("inc", "key") if name in old]
    is_same_stream = all(np.array_equal(old[name], new[name]) for name in stream)
    has_moved = any(not np.array_equal(old[name], new[name]) for name in old)
    return bool(stream) and is_same_stream and has_moved
