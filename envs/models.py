"""A model as it is, as a `simulate`."""

import inspect
import random
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simsel.core.simulation.changed_systems import is_seed_name
from simsel.core.simulation.streams import integer_seed
from simsel.envs._arguments import Arguments, ModelSignature
from simsel.envs._arguments import parameters_of as parameters_of

# The command line fills a keyword with one of these names without being told.
SEED_NAMES = "seed", "random_seed", "random_state", "random_number_set"
_global_generators = threading.RLock()


def simulator(function: Callable[..., Any], seed_arg: str | None = None) -> Callable[..., Any]:
    """Turn a model that knows nothing of simsel into a `simulate(x, rng)`.

    The parts of a named system, such as one from `simsel.grid`, become keywords, and a name such
    as `"ward.beds"` reaches into the dict or dataclass `ward`. A dataclass, named tuple or tuple is
    taken apart if the model has a parameter for each part. Any other system is the first argument.

    Python's and NumPy's global generators are seeded for each call and restored after it, so
    threads take turns; use processes to run such a model in parallel.

    Args:
        function: The model. If it has a parameter `rng`, that gets the NumPy generator.
        seed_arg: The keyword that gets the replication's integer seed, from 1 to 2³¹ - 2. If the
            model seems to have one and it is not named, a study warns.

    >>> import random
    >>> import simsel
    >>> def clinic(nurses, rooms=2, seed=None):
    ...     return nurses + 30 / (nurses + rooms) + random.Random(seed).gauss()
    >>> model = simsel.simulator(clinic, seed_arg="seed")
    >>> simsel.select(model, simsel.grid(nurses=[0, 3, 9]), delta=0.5, seed=1).system
    {'nurses': 3}
    """
    if not callable(function):
        raise TypeError(f"function={function!r} must be a function: the model, not its result.")
    if not isinstance(seed_arg, str | None):
        raise TypeError(f"seed_arg={seed_arg!r} must be the name of a keyword, such as 'seed'.")
    parameters = parameters_of(function)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    if parameters and seed_arg not in (None, *parameters) and not takes_any:
        raise TypeError(f"seed_arg={seed_arg!r}, but the model takes {', '.join(parameters)}.")
    return Simulator(function, seed_arg, "rng" in parameters and seed_arg != "rng")


@dataclass(frozen=True)
class Simulator:
    function: Callable[..., Any]
    seed_arg: str | None
    takes_rng: bool

    def __call__(self, x: object, rng: np.random.Generator) -> Any:
        arguments, keywords = self._arguments(x, integer_seed(rng), rng)
        with globally_seeded(integer_seed(rng), integer_seed(rng)):
            return self.function(*arguments, **keywords)

    def check_systems(self, systems: Sequence[object]) -> None:
        """Refuse a system that the model cannot be called with, and warn of an unused seed."""
        unused = [name for x in systems for name in self._unused_seeds(x)]
        if unused:
            warnings.warn(
                f"The model has a keyword {unused[0]}, which gets no seed. If the model seeds "
                "itself with it, its replications will be all alike, or cannot be repeated. Give "
                f"simulator(model, seed_arg={unused[0]!r}).",
                stacklevel=2,
            )

    def _unused_seeds(self, x: object) -> list[str]:
        """Return the parameters that look like seeds, and that nothing fills for this system."""
        if isinstance(x, Mapping) and self.seed_arg in x:
            raise TypeError(f"{self.seed_arg} is both a setting of the systems and the seed_arg.")
        parameters = parameters_of(self.function)
        if not parameters:
            return []
        seeds = [] if self.seed_arg else list(filter(is_seed_name, parameters))
        try:
            arguments, keywords = self._arguments(x, 1, None)
            bound = inspect.signature(self.function).bind(*arguments, **keywords)
        except TypeError as error:
            hint = f" For its seed, give seed_arg={seeds[0]!r}." if seeds else ""
            raise TypeError(
                f"The model cannot take the system {x!r}: {error}. It takes "
                f"{', '.join(parameters)}.{hint}"
            ) from None
        return [] if self.takes_rng else [name for name in seeds if name not in bound.arguments]

    def _arguments(self, x: object, seed: int, rng: object) -> Arguments:
        arguments, keywords = self._signature.arguments(x)
        if self.seed_arg:
            keywords[self.seed_arg] = seed
        if self.takes_rng:
            keywords["rng"] = rng
        return arguments, keywords

    @cached_property
    def _signature(self) -> ModelSignature:
        return ModelSignature(self.function, filled={self.seed_arg or "rng", "rng"})

    def __reduce__(self) -> Any:
        return Simulator, (self.function, self.seed_arg, self.takes_rng)


@contextmanager
def globally_seeded(python_seed: int, numpy_seed: int) -> Iterator[None]:
    """Threads share the generators, so they take turns."""
    with _global_generators:
        python = random.getstate()
        numpy = np.random.get_state(legacy=False)  # noqa: NPY002
        random.seed(python_seed)
        np.random.seed(numpy_seed)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002
