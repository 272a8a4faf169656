"""Blocks of rewards drawn ahead for listed systems, laid out for compiled code to read."""

import numpy as np

from simsel._jit import kernel
from simsel.core.simulation.calls import Call, call_model
from simsel.core.simulation.outputs import LARGEST
from simsel.core.simulation.simulation import Simulation
from simsel.core.simulation.streams import block_of
from simsel.stats.moments import record

_FLOAT = np.dtype(float)
_ANY = -np.inf, np.inf
# The columns of `windows`: replication j < END of a system is at `values[ORIGIN + j]`.
ORIGIN, END, SLOT, SLOT_SIZE = range(4)


@kernel
def feed(
    values: np.ndarray,
    windows: np.ndarray,
    spent: np.ndarray,
    counts: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    cubes: np.ndarray,
    systems: np.ndarray,
    rewards: np.ndarray,
    head: int,
    stop: int,
) -> int:
    """Observe `systems[head:stop]`, as far as the blocks reach. Returns the new head."""
    for place in range(head, stop):
        system = systems[place]
        if spent[system] >= windows[system, END]:
            return place
        rewards[place] = values[windows[system, ORIGIN] + spent[system]]
        spent[system] += 1
        record(counts, means, variances, cubes, system, rewards[place])
    return stop


@kernel
def _store(
    values: np.ndarray,
    windows: np.ndarray,
    used: np.ndarray,
    system: int,
    first: int,
    block: np.ndarray,
    sign: float,
    low: float,
    high: float,
) -> bool:
    """Put a block in the system's slot, or a new one if it is larger. False for a bad value."""
    size, slot = len(block), windows[system, SLOT]
    for value in block:
        if not (abs(value) < LARGEST and low <= value <= high):
            return False
    if size > windows[system, SLOT_SIZE]:
        slot, used[0] = used[0], used[0] + size
    for place in range(size):
        values[slot + place] = sign * block[place]
    windows[system, ORIGIN], windows[system, END] = slot - first, first + size
    windows[system, SLOT], windows[system, SLOT_SIZE] = slot, size
    return True


class BlockTable:
    """The current block of each system, end to end in one array: memory is flat in the budget.

    Attributes:
        spent: The run's own count of each system's replications, which compiled code adds to.
        is_usable: False once a block holds more than rewards.
    """

    def __init__(self, simulation: Simulation, spent: np.ndarray) -> None:
        problem = simulation.problem
        self.spent = spent
        self.is_usable = not problem.constraints
        self.windows = np.zeros((len(spent), 4), dtype=np.int64)
        self.values = np.empty(max(64 * len(spent), 4096))
        self._used = np.zeros(1, dtype=np.int64)
        self._simulation = simulation
        self._simulate_many = simulation.model.simulate_many
        self._reward_of_one = problem.reward(1.0)
        self._ends = problem.output_range or _ANY

    def is_empty(self, system: int) -> bool:
        return self.spent.item(system) >= self.windows.item(system, END)

    def refill(self, system: int) -> bool:
        """Draw the system's next block, and say whether the table is still usable."""
        simulation = self._simulation
        first, size = block_of(self.spent.item(system))
        if self._used.item() + size > len(self.values):
            self.values = np.append(self.values, np.empty(len(self.values) + size))
        x = simulation.space.values[system]
        call = Call(system, x, first, simulation.stream_of(system), size)
        returned = call_model(self._simulate_many, simulation.streams, simulation.watch, call)

        # An array of floats is the usual result, and compiled code checks it faster.
        block = returned.result
        is_usual = type(block) is np.ndarray and block.dtype is _FLOAT and block.shape == (size,)
        where = self.values, self.windows, self._used, system, first
        needs_no_more = is_usual and returned.usage is None
        if needs_no_more and _store(*where, block, self._reward_of_one, *self._ends):
            return True
        rewards, info = simulation.read(call, returned)
        self.is_usable = not info
        return self.is_usable and _store(*where, rewards, 1.0, *_ANY)
