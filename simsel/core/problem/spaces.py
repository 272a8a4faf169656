"""The kinds of space. Each maps actions to points, keys and labels."""

import hashlib
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from simsel.core.problem.row import Located, LocatedTuple, Row
from simsel.core.problem.variables import Variable, coordinates_of, point_at, variables_of

Point = int | np.ndarray | dict[str, Any] | tuple[Any, ...]  # An action in its standard form.


class Space(ABC):
    """A new kind of space is a new subclass, listed in `_KINDS`.

    Attributes:
        actions: The Gymnasium space.
        listed: Every action, if the systems are listed.
        recurs: Whether a point may be met again, and so counts its own replications. Otherwise
            a replication's number is that of the run's step.
        least_block: The fewest replications that `simulate_many` is asked for.
        declarations: What a problem may declare only in some kinds of space.
    """

    kind: ClassVar[str]
    declarations: ClassVar[tuple[str, ...]] = ()
    least_block = 32
    recurs = True
    listed: range | None = None
    values: Sequence[object] = ()
    labels: Sequence[object] | None = None
    coordinates: np.ndarray | None = None
    settings: Sequence[Mapping[str, object]] | None = None
    hint = ""  # What the user may have meant, for when the simulator fails.

    def __init__(self, actions: Any) -> None:
        self.actions = actions

    @staticmethod
    @abstractmethod
    def fits(actions: spaces.Space) -> bool:
        """Whether a Gymnasium space is of this kind."""

    @abstractmethod
    def convert(self, action: object, rounded: bool) -> Point | None:
        """`point`, but None or any error will do for an action outside the space."""

    def point(self, action: object, name: str = "action", rounded: bool = True) -> Point:
        """A copy of `action` in its standard form, `rounded` to the space's own precision."""
        try:
            point = self.convert(action, rounded)
        except (TypeError, ValueError, KeyError, IndexError):
            point = None
        if point is None:
            raise ValueError(f"{name}={action!r} is not in the action space {self.actions}.")
        return point

    def holds(self, action: object) -> bool:
        try:
            self.point(action)
        except ValueError:
            return False
        return True

    def locate(self, action: object) -> tuple[int, object]:
        """A number that identifies the system, and the x that `simulate` receives."""
        x = self.point(action, rounded=False)
        return point_key(x), x

    def label(self, key: int, x: object) -> object:
        return x

    @property
    def examples(self) -> Sequence[object]:
        """Systems that show which named parts a model will be given, if that is known."""
        return self.values

    def coordinates_of(self, point: object) -> np.ndarray:
        """A point of a space that can be searched, as a vector of numbers."""
        return np.array(coordinates_of(self.actions, point), dtype=float)

    @property
    def dimension(self) -> int:
        """The length of a gradient."""
        return math.prod(self.actions.shape)


class Listed(Space):
    """Systems that actions number. `values` are what `simulate` receives."""

    kind = "finite"
    listed: range

    def __init__(self, actions: spaces.Discrete) -> None:
        super().__init__(actions)
        self.listed = range(int(actions.start), int(actions.start) + int(actions.n))
        self.values = self.listed

    @staticmethod
    def fits(actions: spaces.Space) -> bool:
        return isinstance(actions, spaces.Discrete)

    def convert(self, action: object, rounded: bool) -> int:
        return self.listed[index_of(action, len(self.listed), self.listed.start)]

    def point(self, action: object, name: str = "action", rounded: bool = True) -> int:
        return self.convert(action, rounded)  # Its own error gives the range.

    def locate(self, action: object) -> tuple[int, object]:
        index = index_of(action, len(self.values), self.listed.start)
        return index, self.values[index]

    def label(self, key: int, x: object) -> object:
        return (self.labels or self.listed)[key]


class Lattice(Space):
    kind = "lattice"
    declarations = "linear_constraints", "start"

    @staticmethod
    def fits(actions: spaces.Space) -> bool:
        return isinstance(actions, spaces.MultiDiscrete) and actions.nvec.ndim == 1

    def convert(self, action: object, rounded: bool) -> np.ndarray | None:
        point, space = np.array(action, dtype=float, ndmin=1), self.actions
        # Python's own loop beats NumPy's on a few values, and this runs at every step.
        sides = zip(point.tolist(), space.start.tolist(), space.nvec.tolist(), strict=True)
        if all(0 <= value - start < size and value.is_integer() for value, start, size in sides):
            return point.astype(space.dtype if rounded else np.int64)
        return None


class Box(Space):
    kind = "continuous"
    declarations = "linear_constraints", "start", "gradients", "sample_model"
    least_block = 128
    recurs = False

    @staticmethod
    def fits(actions: spaces.Space) -> bool:
        is_vector = isinstance(actions, spaces.Box) and len(actions.shape) == 1
        return is_vector and np.dtype(actions.dtype).kind == "f"

    def convert(self, action: object, rounded: bool) -> np.ndarray | None:
        point, space = np.array(action, dtype=float, ndmin=1), self.actions
        own = point.astype(space.dtype)  # The bounds of a float32 box are rounded too.
        sides = zip(own.tolist(), space.low.tolist(), space.high.tolist(), strict=True)
        if all(low <= value <= high and math.isfinite(value) for value, low, high in sides):
            return (own if rounded else point) + 0  # One spelling of zero.
        return None


class Resource(Space):
    """A whole resource, and a continuous control."""

    kind = "resource"
    declarations = "gradients", "resource"
    least_block = 256  # A resource search asks for whole batches from the start.

    def __init__(self, actions: spaces.Dict) -> None:
        super().__init__(actions)
        self._parts = {name: space_of(actions[name]) for name in ("resource", "control")}

    @staticmethod
    def fits(actions: spaces.Space) -> bool:
        if not (isinstance(actions, spaces.Dict) and set(actions) == {"resource", "control"}):
            return False
        return Listed.fits(actions["resource"]) and Box.fits(actions["control"])

    def convert(self, action: Any, rounded: bool) -> dict[str, Point]:
        return {k: part.point(action[k], rounded=rounded) for k, part in self._parts.items()}

    @property
    def dimension(self) -> int:
        return self._parts["control"].dimension


class Mixed(Space):
    """Integers, reals and choices, named or not. The vector of its coordinates is an action too."""

    kind = "mixed"
    declarations = "linear_constraints", "start"

    def __init__(self, actions: spaces.Space) -> None:
        super().__init__(actions)
        self._variables: list[Variable] = variables_of(actions)
        self.recurs = all(each.is_whole for each in self._variables)
        self.least_block = Lattice.least_block if self.recurs else Box.least_block

    @staticmethod
    def fits(actions: spaces.Space) -> bool:
        if isinstance(actions, spaces.Box):
            return np.dtype(actions.dtype).kind != "f" and len(actions.shape) > 0
        if not isinstance(actions, spaces.Dict | spaces.Tuple | spaces.MultiBinary):
            return False
        try:
            return bool(variables_of(actions))
        except TypeError:
            return False

    def convert(self, action: Any, rounded: bool) -> Point | None:
        is_vector = isinstance(action, np.ndarray) and action.shape == (self.dimension,)
        given, values = action.astype(float) if is_vector else self.coordinates_of(action), []
        for number, variable in zip(given.tolist(), self._variables, strict=True):
            if variable.precision is not np.float64:
                number = float(np.dtype(variable.precision).type(number))
            value = number + 0.0  # One spelling of zero.
            is_inside = variable.low <= value <= variable.high and math.isfinite(value)
            if not is_inside or (variable.is_whole and value % 1):
                return None
            values.append(value)
        point = point_at(self.actions, iter(values))
        if isinstance(point, Row | tuple):
            point = Located(point) if isinstance(point, Row) else LocatedTuple(point)
            point.__coordinates__ = np.array(values)
        return point

    def locate(self, action: object) -> tuple[int, object]:
        x = self.point(action)
        if isinstance(x, tuple):
            return point_key(x), tuple(x)
        return point_key(x), Row(x) if isinstance(x, Row) else x

    @property
    def examples(self) -> Sequence[object]:
        """Between them, they have every value of every choice."""
        variables, most = self._variables, max(len(each.choices) for each in self._variables)
        places = ([min(max(n, v.low), v.high) for v in variables] for n in range(most or 1))
        return [point_at(self.actions, iter(place)) for place in places]

    @property
    def dimension(self) -> int:
        return len(self._variables)


_KINDS: tuple[type[Space], ...] = Listed, Lattice, Box, Resource, Mixed


def space_kind(actions: spaces.Space) -> str | None:
    """Which kind of problem a Gymnasium space describes, if any."""
    return next((kind.kind for kind in _KINDS if kind.fits(actions)), None)


def kinds_with(declaration: str) -> list[str]:
    return [kind.kind for kind in _KINDS if declaration in kind.declarations]


def space_of(actions: spaces.Space) -> Space:
    for kind in _KINDS:
        if kind.fits(actions):
            return kind(actions)
    raise ValueError(
        f"systems={actions} is not a space that simsel knows. Use simsel.space, Discrete, "
        "MultiBinary, MultiDiscrete or Box of one dimension, or a Dict or Tuple of those."
    )


def index_of(action: Any, size: int, start: int = 0) -> int:
    """The position of a `Discrete` action. Faster than `contains`, and says what is wrong."""
    try:
        index = operator.index(action) - start
    except TypeError:
        index = -1
    if not 0 <= index < size:
        raise ValueError(
            f"action={action!r} is not a system: give a whole number from {start} to "
            f"{start + size - 1}."
        )
    return index


def point_key(x: Point) -> int:
    """A 63-bit address for a point in standard form, the same on every machine."""
    values = getattr(x, "__coordinates__", x)
    if isinstance(values, dict):
        values = [values["resource"], *values["control"].tolist()]
    digest = hashlib.blake2b(np.asarray(values, dtype="<f8").tobytes(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1
