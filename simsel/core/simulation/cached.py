"""The evaluator that stands in front of another, so that nothing held is simulated again."""

import math
from contextlib import closing

from simsel.core.simulation.batch import Batch, Observation
from simsel.core.simulation.evaluator import Evaluator, Observations
from simsel.core.simulation.held import HeldResults
from simsel.results.table import Address


class CachedEvaluator(Evaluator):
    """Answers from the held results where it can, and adds each new result to them at once."""

    def __init__(self, held: HeldResults, inner: Evaluator) -> None:
        self._held = held
        self._inner = inner

    def evaluate_each(self, batch: Batch, deadline: float = math.inf) -> Observations:
        missing: dict[Address, list[int]] = {}  # A batch may name a replication twice.
        for place, action in enumerate(batch.actions):
            address = self._held.row_of(action), batch.replications[place]
            observation = self._held.recall(address, place)
            if observation is None:
                missing.setdefault(address, []).append(place)
            else:
                yield observation

        addresses = list(missing)
        to_simulate = batch.part([missing[address][0] for address in addresses])
        with closing(self._inner.evaluate_each(to_simulate, deadline)) as observations:
            for new in observations:
                address = addresses[new.place]
                new = self._held.like_those_held(address, new)
                if new.error is None:  # What ends the run is tried again by the next.
                    self._held.add({address: self._held.result_of(new)})
                    self._held.mark_used(address)
                for place in missing[address]:
                    yield Observation(place, new.reward, new.info, new.error)
