"""Turns what a user calls the systems into a space."""

import dataclasses
import math
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product
from typing import Any

import numpy as np
from gymnasium import spaces

from simsel._checks import MAX_SYSTEMS, system_count
from simsel.core.problem.row import Row as Row
from simsel.core.problem.spaces import Listed, Space, space_of

_LARGEST_COPY = 10_000  # In items. Copying more would take longer than a quick replication.
_WIDEST = 200  # A larger mapping is a log or a table, and not a group of names.
_DEEPEST = 8  # Levels of nested names, which also bounds a record that holds itself.
_NOT_A_GRID = (
    " systems is a mapping, so each of its values is taken as one system. For every combination "
    "of them use simsel.grid(**systems), and to search between bounds simsel.space(**systems)."
)


def read_systems(systems: object) -> Space:
    """Listed systems are numbered from 0, whatever a `Discrete` of them starts at."""
    if isinstance(systems, spaces.Space):
        given = space_of(systems)
        if given.listed is None:
            return given
        systems = given.listed
    labels, values = _labels_and_values(systems)
    space = Listed(spaces.Discrete(system_count(len(values))))
    space.labels = labels
    space.values = values
    space.coordinates = _coordinates(values)
    space.settings = settings_of(values)
    if isinstance(systems, Mapping) and all(isinstance(v, list | tuple | range) for v in values):
        space.hint = _NOT_A_GRID
        if _looks_like_a_grid(list(systems.values())):
            warnings.warn(_NOT_A_GRID.strip(), stacklevel=2)
    return space


def grid(**settings: Any) -> list[Row]:
    """Every combination of the settings' values, as listed systems. The last varies fastest.

    `x["nurses"]` and `x.nurses` both work. A single value holds for every system.

    >>> import simsel
    >>> systems = simsel.grid(nurses=range(3, 9), rule=["fifo", "spt"])
    >>> len(systems), systems[1], systems[1].rule
    (12, {'nurses': 3, 'rule': 'spt'}, 'spt')
    """
    if not settings:
        raise ValueError("grid needs at least one setting, as in grid(nurses=range(3, 9)).")
    levels = []
    for name, given in settings.items():
        is_single = isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable)
        if isinstance(given, set | frozenset):
            raise TypeError(f"{name} is a set, whose order can change. Use sorted({name}).")
        levels.append([given] if is_single else _labels_and_values(given)[1])
        if not levels[-1]:
            raise ValueError(f"{name}={given!r} has no values. Give at least one.")
    system_count(math.prod(map(len, levels)))
    return [Row(zip(settings, values, strict=True)) for values in product(*levels)]


def named_parts(value: Any) -> Mapping[Any, Any] | None:
    """A mapping, Series, one-row DataFrame, dataclass or named tuple, as a mapping."""
    if isinstance(value, Mapping):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {part.name: getattr(value, part.name) for part in dataclasses.fields(value)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.DataFrame) and len(value) == 1:
        return value.to_dict("records")[0]
    return value.to_dict() if pandas and isinstance(value, pandas.Series) else None


def settings_of(systems: Sequence[object]) -> list[Mapping[str, object]] | None:
    """Return each system's named parts, if they all have some."""
    settings = []
    for system in systems:
        parts = named_parts(system)
        if not parts:
            return None
        settings.append(parts)
    return settings or None


def flattened(parts: Mapping[Any, Any], depth: int = _DEEPEST) -> Mapping[Any, Any]:
    """Turn `{"wait": {"mean": 3}}` into `{"wait.mean": 3}`. Records may be nested too."""
    if not depth or not any(map(_is_nested, parts.values())):
        return parts
    flat = {}
    for name, value in parts.items():
        if not _is_nested(value):
            flat[name] = value
            continue
        for inner_name, part in flattened(named_parts(value) or {}, depth - 1).items():
            flat.setdefault(f"{name}.{inner_name}", part)
    return flat


def _is_nested(value: object) -> bool:
    if isinstance(value, (float, int, str)):  # The quick answer for nearly every value.
        return False
    if isinstance(value, Mapping):
        return 0 < len(value) <= _WIDEST
    is_named_tuple = isinstance(value, tuple) and hasattr(value, "_asdict")
    return is_named_tuple or (dataclasses.is_dataclass(value) and not isinstance(value, type))


def own_copy(x: Any) -> object:
    """A system that a model may change. Only plain containers and small arrays are copied."""
    if isinstance(x, np.ndarray):
        return x.copy() if x.size <= _LARGEST_COPY else x
    if type(x) in (dict, Row):
        return type(x)((name, own_copy(part)) for name, part in x.items())
    if type(x) in (list, tuple, set) and len(x) <= _LARGEST_COPY:
        return type(x)(map(own_copy, x))
    return x


def is_plain(x: object) -> bool:
    """Whether it is data that can be written down whole."""
    if isinstance(x, Mapping):
        return all(map(is_plain, x.values()))
    if isinstance(x, list | tuple):
        return all(map(is_plain, x))
    is_array = isinstance(x, np.ndarray | np.generic) and x.dtype != object
    return is_array or isinstance(x, int | float | str | range | None)


def _looks_like_a_grid(values: list[Sequence[object]]) -> bool:
    """Systems that are vectors differ from each other, and are alike in length and type."""
    shapes = {(len(each), *map(type, each[:1])) for each in values}
    has_ranges = any(isinstance(each, range) for each in values)
    are_same = len(values) == 1 or len({repr(each) for each in values}) == 1
    is_mixed = len({shape[1:] for shape in shapes}) > 1 and all(
        len(set(map(type, each))) == 1 for each in values
    )
    return has_ranges or are_same or is_mixed or len({shape[0] for shape in shapes}) > 1


def _labels_and_values(systems: object) -> tuple[Sequence[object], Sequence[object]]:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(systems, pandas.DataFrame):
        system_count(len(systems))
        rows = tuple(map(Row, systems.to_dict("records")))
        numbered = systems.index.name is None and systems.index.dtype.kind in "iu"
        return (rows if numbered else tuple(systems.index.tolist())), rows
    if isinstance(systems, Mapping):
        system_count(len(systems))
        return tuple(systems), tuple(systems.values())
    if isinstance(systems, str | bytes) or not isinstance(systems, Iterable):
        raise TypeError(
            f"systems={systems!r} must be a list, a mapping from label to system, a DataFrame or a "
            "Gymnasium space. For n numbered systems, use range(n)."
        )
    if isinstance(systems, set | frozenset):
        raise TypeError(
            "systems is a set, whose order can change between runs. Use sorted(systems)."
        )
    values: Sequence[object]
    if isinstance(systems, range):
        values = systems[: MAX_SYSTEMS + 1]
    elif isinstance(systems, np.ndarray) and systems.ndim == 1:
        values = tuple(systems[: MAX_SYSTEMS + 1].tolist())
    else:
        values = tuple(islice(systems, MAX_SYSTEMS + 1))  # The iterable may be endless.
    return values, values


def _coordinates(values: Sequence[Any]) -> np.ndarray | None:
    try:
        if isinstance(values[0], Mapping):
            values = [[row[name] for name in values[0]] for row in values]
        points = np.array(values)
    except (TypeError, ValueError, KeyError, IndexError):
        return None
    if points.dtype.kind not in "iuf" or points.ndim > 2 or not np.isfinite(points).all():
        return None
    points = points.astype(float).reshape(len(values), -1)
    points.flags.writeable = False
    return points
