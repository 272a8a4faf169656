"""Spaces with parts of several types, and their points as vectors of numbers."""

import math
import numbers
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from simsel._pickling import reduced
from simsel.core.problem.row import Row
from simsel.display.text import unaddressed

_MOST_UNORDERED = 8  # A short `Discrete` from 0 may well number categories.
_LARGEST_WHOLE = 2**53


class Variable(NamedTuple):
    """One coordinate of a point. That of a choice is its position among the `choices`."""

    name: str
    low: float
    high: float
    is_whole: bool = False
    is_log: bool = False
    choices: Sequence[object] = ()
    precision: Any = np.float64
    is_ordered: bool = False

    @property
    def first_and_step(self) -> tuple[float, float]:
        """A number's value is first + step * its coordinate, which for a `range` is a position."""
        if not self.is_ordered:
            return 0.0, 1.0
        values = np.array(self.choices[:2], dtype=float)
        return values.item(0), values.item(-1) - values.item(0)

    @property
    def is_number(self) -> bool:
        """Whether a limit on settings can name it."""
        return self.name.isidentifier() and not self.is_category

    @property
    def is_category(self) -> bool:
        """Whether its values say nothing of their neighbours."""
        return bool(self.choices) and not self.is_ordered


class Between(spaces.Space[Any]):
    """The integers or the reals from `low` to `high`, both included."""

    def __init__(self, low: float, high: float, is_log: bool) -> None:
        self.low = low
        self.high = high
        self.is_log = is_log
        self.is_whole = isinstance(low, int)
        super().__init__((), np.int64 if self.is_whole else np.float64)

    def sample(self, mask: None = None, probability: None = None) -> float:
        ends = (self.low, self.high + self.is_whole)
        uniform = self.np_random.uniform
        value = math.exp(uniform(*np.log(ends))) if self.is_log else uniform(*ends)
        return min(max(math.floor(value) if self.is_whole else value, self.low), self.high)

    def contains(self, x: Any) -> bool:
        is_inside = isinstance(x, numbers.Real) and self.low <= float(x) <= self.high
        return is_inside and not (self.is_whole and x % 1)

    def __reduce__(self) -> Any:
        return reduced(self, vars(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Between) and repr(self) == repr(other)

    def __repr__(self) -> str:
        return f"Between({self.low}, {self.high}{', log' * self.is_log})"


class Choice(spaces.Space[Any]):
    """One of some values, which have no order unless they are a `range`."""

    is_ordered = False

    def __init__(self, values: Sequence[object]) -> None:
        self.values = tuple(values)
        self.is_ordered = isinstance(values, range)
        super().__init__()

    def sample(self, mask: None = None, probability: None = None) -> object:
        return self.values[self.np_random.integers(len(self.values))]

    def contains(self, x: Any) -> bool:
        return self.position(x) is not None

    def position(self, x: object) -> int | None:
        for is_same in _is_identical, _is_equal:
            for place, value in enumerate(self.values):
                if is_same(value, x):
                    return place
        return None

    def __reduce__(self) -> Any:
        return reduced(self, vars(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Choice) and repr(self) == repr(other)

    def __repr__(self) -> str:
        # A journal knows its space by this, so it may not hold an object's address.
        return "Choice" + unaddressed(list(self.values))


def _is_identical(first: object, second: object) -> bool:
    is_plain = type(first) is type(second) and isinstance(first, int | float | str)
    return first is second or (is_plain and first == second)


def _is_equal(first: Any, second: Any) -> bool:
    try:
        return bool(first == second) and np.ndim(first == second) == 0
    except ValueError:
        return np.array_equal(first, second)


def space(**variables: Any) -> spaces.Dict:
    """A Gymnasium space to search, whose points have named parts as those of `grid` do.

    | A variable | Its values |
    |---|---|
    | `(3, 30)` or `range(3, 31)` | the integers from 3 to 30 |
    | `range(0, 101, 5)` | those integers, in their order |
    | `(0.5, 2.0)` | the reals from 0.5 to 2 |
    | `(1e-5, 0.1, "log")` | reals or integers, searched on a log scale |
    | `["fifo", "spt"]` | choices, which may be any objects |
    | any other value | that value, at every point |

    >>> import simsel
    >>> def simulate(x, rng):
    ...     return (x.nurses - 7) ** 2 + (x.rule == "fifo") + rng.normal(0, 0.1)
    >>> systems = simsel.space(nurses=(3, 30), rule=["fifo", "spt"])
    >>> simsel.select(simulate, systems, budget=300, seed=1).system
    {'nurses': 7, 'rule': 'spt'}
    """
    if not variables:
        raise ValueError("space needs at least one variable, as in space(nurses=(3, 30)).")
    parts = []
    for name, given in variables.items():
        parts.append((name, _part(name, given)))
        if isinstance(given, tuple) and repr(parts[-1][1]) == "Between(0, 1)":
            warnings.warn(
                f"{name}=(0, 1) means the two integers 0 and 1. For the reals between them write "
                "(0.0, 1.0), and for a switch [0, 1].",
                stacklevel=2,
            )
    return spaces.Dict(parts)  # Pairs keep their order, where a mapping would be sorted.


def written(named: spaces.Dict) -> list[dict[str, Any]]:
    """What `space` made, as plain data from which `space_from` makes it again."""
    if not (isinstance(named, spaces.Dict) and {*map(type, named.values())} <= {Between, Choice}):
        raise ValueError(f"{named} cannot be kept in a file. Make the space with simsel.space.")
    return [
        {"name": v.name, "choices": list(v.choices)}
        if v.choices
        else {"name": v.name, "range": [v.low, v.high, *["log"] * v.is_log]}
        for v in variables_of(named)
    ]


def space_from(data: list[dict[str, Any]]) -> spaces.Dict:
    given = {each["name"]: each.get("choices") or tuple(each["range"]) for each in data}
    return spaces.Dict([(name, _part(name, each)) for name, each in given.items()])


def _part(name: str, given: Any) -> spaces.Space[Any]:
    if isinstance(given, spaces.Space):
        return given
    if isinstance(given, set | frozenset):
        raise TypeError(f"{name} is a set, whose order can change. Use sorted({name}).")
    if isinstance(given, range) and given.step == 1 and given:
        return _between(name, (given[0], given[-1]))
    if isinstance(given, tuple):
        return _between(name, given)
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, range) and given:
        return Choice(given)
    is_single = isinstance(given, str | bytes | Mapping) or not hasattr(given, "__iter__")
    choice = Choice([given] if is_single else list(given))
    if not choice.values:
        raise ValueError(f"{name}={given!r} has no values. Give at least one.")
    if any(choice.position(value) != place for place, value in enumerate(choice.values)):
        raise ValueError(f"{name}={given!r} has a value twice. Give each once.")
    return choice


def _between(name: str, given: tuple[Any, ...]) -> Between:
    ends = given[:2]
    is_log = len(given) == 3 and _is_identical(given[2], "log")
    are_numbers = all(isinstance(end, numbers.Real) and not isinstance(end, bool) for end in ends)
    if len(given) != 2 + is_log or not are_numbers:
        raise ValueError(
            f"{name}={given!r} must be (low, high) or (low, high, 'log'). Give choices as a list."
        )
    is_whole = all(isinstance(end, numbers.Integral) for end in ends)
    low, high = map(int if is_whole else float, ends)
    if not (low <= high and math.isfinite(high - low)):
        raise ValueError(f"{name}={given!r} needs finite ends, with the lower one first.")
    if is_whole and max(-low, high) > _LARGEST_WHOLE:
        raise ValueError(f"{name}={given!r} is too large for integers. Write the ends as reals.")
    if is_log and low <= 0:
        raise ValueError(f"{name}={given!r} is on a log scale, so its ends must be above 0.")
    return Between(low, high, is_log)


def variables_of(part: Any, name: str = "") -> list[Variable]:
    """The coordinates of a Gymnasium space. One that has none raises `TypeError`."""
    if isinstance(part, spaces.Dict):
        prefix = f"{name}." * bool(name)
        return [v for key, each in part.items() for v in variables_of(each, f"{prefix}{key}")]
    if isinstance(part, spaces.Tuple):
        return [v for n, each in enumerate(part) for v in variables_of(each, f"{name or 'x'}[{n}]")]
    if isinstance(part, Between):
        return [Variable(name, part.low, part.high, part.is_whole, part.is_log)]
    if isinstance(part, Choice):
        last = len(part.values) - 1
        return [Variable(name, 0, last, True, choices=part.values, is_ordered=part.is_ordered)]
    if isinstance(part, spaces.Discrete):
        start = int(part.start)
        size = int(part.n)
        is_choice = start == 0 and size <= _MOST_UNORDERED
        return [Variable(name, start, start + size - 1, True, choices=range(size * is_choice))]
    low, high = (np.ravel(end).astype(float).tolist() for end in _ends(part))
    names = [f"{name or 'x'}[{place}]" for place in range(len(low))] if part.shape else [name]
    is_whole = part.dtype.kind != "f"
    precision = np.float64 if is_whole else part.dtype
    sides = zip(names, low, high, strict=True)
    return [Variable(*side, is_whole, precision=precision) for side in sides]


def _ends(part: spaces.Space[Any]) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(part, spaces.MultiDiscrete):
        return part.start, part.start + part.nvec - 1
    if isinstance(part, spaces.MultiBinary):
        return np.zeros(part.shape), np.ones(part.shape)
    if not isinstance(part, spaces.Box):
        raise TypeError(f"{part} has no coordinates.")
    # An integer box writes an infinite bound as the end of its type.
    low = np.where(part.bounded_below, part.low, -np.inf)
    return low, np.where(part.bounded_above, part.high, np.inf)


def coordinates_of(part: Any, x: Any) -> list[Any]:
    """A point as numbers. One of the wrong form raises an error; bounds are not checked."""
    if isinstance(part, Between):
        return [x + 0]
    if isinstance(part, Choice):
        return [part.position(x)]
    if isinstance(part, spaces.Dict | spaces.Tuple):
        keys: Any = part.keys() if isinstance(part, spaces.Dict) else range(len(part))
        if len(x) != len(keys):
            raise ValueError("It has other parts.")
        return [number for key in keys for number in coordinates_of(part[key], x[key])]
    return np.reshape(x, part.shape).ravel().tolist()


def point_at(part: Any, coordinates: Iterator[float]) -> Any:
    """The inverse of `coordinates_of`, in plain Python values wherever they are not arrays."""
    if isinstance(part, Between):
        return int(next(coordinates)) if part.is_whole else next(coordinates)
    if isinstance(part, Choice):
        return part.values[int(next(coordinates))]
    if isinstance(part, spaces.Dict):
        return Row({key: point_at(each, coordinates) for key, each in part.spaces.items()})
    if isinstance(part, spaces.Tuple):
        return tuple(point_at(each, coordinates) for each in part)
    values = np.fromiter(coordinates, float, math.prod(part.shape)).astype(part.dtype)
    return values.reshape(part.shape) if part.shape else values.item()
