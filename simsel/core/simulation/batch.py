"""What is asked of an evaluator, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simsel.core.simulation.errors import SimulationError
from simsel.core.simulation.outputs import Info, info_at


@dataclass(slots=True)
class Batch:
    """Replications that a method is sure to want. A place is a position in its two columns.

    Attributes:
        actions: The system or point of each.
        replications: The number of each.
        spent: The observations that the run had made before this batch.
    """

    actions: Sequence[Any]
    replications: Sequence[int]
    spent: int = 0

    def __len__(self) -> int:
        return len(self.actions)

    def part(self, places: Sequence[int]) -> "Batch":
        actions = [self.actions[place] for place in places]
        return Batch(actions, [self.replications[place] for place in places])


@dataclass(slots=True)
class Observation:
    """The checked result of the replication at one place of a batch.

    Attributes:
        reward, info: As `step` gives them.
        error: What ends the run when its turn comes, in place of a reward.
        returned: What the model gave, before it was checked.
    """

    place: int
    reward: float
    info: Info
    error: SimulationError | None = None
    returned: object = None


@dataclass(slots=True)
class BatchResult:
    """The checked results of successive replications from `place` on, of which none failed.

    Attributes:
        rewards: One float for each.
        info: As `step` gives it, but with an array in place of each number.
    """

    place: int
    rewards: np.ndarray
    info: Info

    def observations(self) -> list[Observation]:
        """The same results, one by one."""
        return [
            Observation(self.place + offset, reward, info_at(self.info, offset))
            for offset, reward in enumerate(self.rewards.tolist())
        ]
