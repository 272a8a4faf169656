"""The evaluator of a model that gives many replications at a call, with `simulate_many`."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from simsel.core.simulation.batch import Batch, BatchResult, Observation
from simsel.core.simulation.calls import call_model
from simsel.core.simulation.evaluator import Evaluated, Evaluator, Observations, Simulating
from simsel.core.simulation.outputs import Info, info_at, map_info
from simsel.core.simulation.streams import block_of


class _Block(NamedTuple):
    key: int
    first: int
    rewards: np.ndarray
    info: Info


class VectorisedEvaluator(Evaluator):
    """Draws whole blocks, whose boundaries are fixed, and keeps the latest of each system.

    A bad value anywhere in a block raises `SimulationError` when the block is drawn.
    """

    def __init__(self, simulation: Simulating, simulate_many: Callable[..., object]) -> None:
        self._simulation = simulation
        self._simulate_many = simulate_many
        self._blocks: dict[int, _Block] = {}

    def evaluate_each(self, batch: Batch, deadline: float = math.inf) -> Observations:
        for place, action in enumerate(batch.actions):
            observation = self.evaluate_one(action, batch.replications[place])
            observation.place = place
            yield observation

    def evaluate_one(self, action: object, replication: int) -> Observation:
        _, first, rewards, info = self._block_with(action, replication)
        offset = replication - first
        return Observation(0, rewards.item(offset), info_at(info, offset) if info else {})

    def evaluate(self, batch: Batch, deadline: float = math.inf) -> Evaluated:
        """The batch must be successive replications of one system."""
        if len(batch) == 1:
            yield self.evaluate_one(batch.actions[0], batch.replications[0])
        else:
            yield from self.blocks(batch.actions[0], batch.replications[0], len(batch))

    def blocks(self, action: object, first: int, count: int) -> Iterator[BatchResult]:
        place = 0
        while place < count:
            rewards, info = self._take(action, first + place, count - place)
            yield BatchResult(place, rewards, info)
            place += len(rewards)

    def _take(self, action: object, replication: int, most: int) -> tuple[np.ndarray, Info]:
        """The rewards and info from that replication on, up to `most` or the end of its block."""
        block = self._block_with(action, replication)
        part = slice(replication - block.first, replication - block.first + most)
        return block.rewards[part], block.info and map_info(lambda values: values[part], block.info)

    def _block_with(self, action: object, replication: int) -> _Block:
        simulation = self._simulation
        space = simulation.space
        key, _ = space.locate(action)
        shelf = key if space.recurs else 0  # A point that does not recur is not worth keeping.
        block = self._blocks.get(shelf)
        if block and block.key == key and 0 <= replication - block.first < len(block.rewards):
            return block

        call = simulation.call_for(action, replication)
        if space.recurs:
            call.replication, call.n = block_of(replication, space.least_block)
        else:  # Growing blocks would mostly be wasted.
            call.replication -= replication % space.least_block
            call.n = space.least_block
        returned = call_model(self._simulate_many, simulation.streams, simulation.watch, call)
        block = _Block(call.key, call.replication, *simulation.read(call, returned))
        self._blocks[shelf] = block
        return block
