"""The base class of problems in which each system is a process that keeps running."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from simsel.core.problem.spaces import Space
from simsel.core.problem.systems import own_copy
from simsel.core.simulation.batch import Batch
from simsel.core.simulation.calls import Call, Returned
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.evaluator import Evaluator, Observations
from simsel.core.simulation.simulation import Simulation
from simsel.core.simulation.streams import Streams

Batches = Callable[[object, np.random.Generator], Iterator[object]]


class ContinuingEnv(SimulationEnv):
    """A step is a system's next batch. Batch j follows from those before, so going back replays."""

    def __init__(self, systems: object, **declarations: Any) -> None:
        super().__init__(systems, **declarations)
        if not self.__simsel__.space.recurs:
            raise ValueError("A continuing process needs systems that recur, which a Box has not.")
        self.problem = dataclasses.replace(self.problem, continuing=True)
        self.__simsel__ = _ContinuingSimulation(self.__simsel__.space, self._batches)

    def simulate(self, x: object, rng: np.random.Generator) -> object:
        """The first batch of a new process."""
        return next(self._batches(x, rng))

    def _batches(self, x: Any, rng: np.random.Generator) -> Iterator[object]:
        """One output for each batch after the warm-up, without end. `rng` is this system's own."""
        raise NotImplementedError


class _ContinuingSimulation(Simulation):
    def __init__(self, space: Space, batches: Batches) -> None:
        super().__init__(space)
        self._batches = batches

    def open(self) -> Evaluator:
        return _ProcessEvaluator(self, self._batches)


class _ProcessEvaluator(Evaluator):
    """Keeps each system's process running between its batches."""

    def __init__(self, simulation: Simulation, batches: Batches) -> None:
        self._simulation = simulation
        self._batches = batches
        self._running: dict[int, tuple[int, Iterator[object]]] = {}

    def evaluate_each(self, batch: Batch, deadline: float = math.inf) -> Observations:
        for place, action in enumerate(batch.actions):
            call = self._simulation.call_for(action, batch.replications[place])
            try:
                returned = Returned(self._output_of(call))
            except (Exception, SystemExit) as error:
                returned = Returned(error=error)
            yield self._simulation.observation(place, call, returned)

    def _output_of(self, call: Call) -> object:
        # Taken out while it runs, so that a process that failed starts again.
        done, process = self._running.pop(call.key, (0, None))
        if process is None or done > call.replication:
            streams = self._simulation.streams
            rng = Streams(streams.seed, streams.purpose).at(call.stream, 0)
            process = self._batches(own_copy(call.x), rng)
            done = 0
        for _ in range(done, call.replication + 1):
            output = next(process)
        self._running[call.key] = call.replication + 1, process
        return output
