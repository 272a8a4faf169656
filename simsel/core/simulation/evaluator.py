"""What every evaluator does: a batch goes in, and checked results come out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from contextlib import closing
from typing import Any, Protocol

from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import Space
from simsel.core.simulation.batch import Batch, BatchResult, Observation
from simsel.core.simulation.calls import Call, Returned
from simsel.core.simulation.outputs import Info
from simsel.core.simulation.stray_randomness import StrayRandomnessWatch
from simsel.core.simulation.streams import Streams

Observations = Generator[Observation, None, None]
Evaluated = Generator[Observation | BatchResult, None, None]


class Simulating(Protocol):
    """What an evaluator needs of its `Simulation`."""

    space: Space
    problem: Problem
    streams: Streams
    watch: StrayRandomnessWatch

    def call_for(self, action: object, replication: int) -> Call: ...

    def read(self, call: Call, returned: Returned) -> tuple[Any, Info]: ...

    def observation(self, place: int, call: Call, returned: Returned) -> Observation: ...


class Evaluator(ABC):
    """Nothing is started after the `deadline`, which is a `time.time()`.

    Results come as they are ready, in any order. Closing their generator cancels the rest.
    """

    @abstractmethod
    def evaluate_each(self, batch: Batch, deadline: float = math.inf) -> Observations:
        """The result of each replication, as soon as it has ended."""

    def evaluate(self, batch: Batch, deadline: float = math.inf) -> Evaluated:
        """The same results, but in columns wherever that is quicker."""
        return self.evaluate_each(batch, deadline)

    def evaluate_one(self, action: object, replication: int) -> Observation:
        with closing(self.evaluate_each(Batch([action], [replication]))) as observations:
            return next(observations)
