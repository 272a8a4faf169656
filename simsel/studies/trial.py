"""One replication that a `Study` asks for."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simsel._pickling import reduced
from simsel.core.simulation.streams import Purpose, Streams, integer_seed


@dataclass(frozen=True)
class Trial:
    """One replication to make: of the system `x`, with the random numbers of `rng` or `seed`."""

    id: int
    x: Any = field(compare=False)
    address: tuple[int, int, int] = field(repr=False)  # The study's seed, stream and replication.
    # What the table calls its system. A model may change `x`, so that cannot be relied on.
    name: str | None = field(default=None, compare=False, repr=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        """The generator that `select` would give to `simulate`."""
        return self._generator()

    @cached_property
    def seed(self) -> int:
        """For a simulator with a generator of its own: a whole number from 1 to 2³¹ - 2."""
        return integer_seed(self._generator())

    def _generator(self) -> np.random.Generator:
        seed, stream, replication = self.address
        return Streams(seed, Purpose.ENVIRONMENT).at(stream, replication)

    def __reduce__(self) -> Any:
        return reduced(self, vars(self))
