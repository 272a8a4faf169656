"""Systems with named parts."""

from typing import Any, Self

import numpy as np

from simsel._pickling import reduced


class Row(dict[str, Any]):
    """A system with named parts. Each value keeps its type; `x.beds` is `x["beds"]`."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"This system has no {name!r}; it has {list(self)}.") from None

    def __reduce__(self) -> Any:
        return *reduced(self, vars(self) or None), None, iter(self.items())


class Located(Row):
    """A point that knows its coordinates, since a choice may be any object and has no key."""

    __coordinates__: np.ndarray

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        """The choices stay the objects that were given, by which their space knows them."""
        twin = type(self)(self)
        twin.update((name, x.copy()) for name, x in self.items() if isinstance(x, np.ndarray))
        twin.__coordinates__ = self.__coordinates__
        return twin


class LocatedTuple(tuple[Any, ...]):
    """The like of `Located` for a point whose parts have no names."""

    __coordinates__: np.ndarray

    def __reduce__(self) -> Any:
        return reduced(self, vars(self), tuple(self))
