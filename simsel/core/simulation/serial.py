"""The evaluator that calls the model in this process."""

import math
import time
from collections.abc import Callable

from simsel.core.problem.systems import own_copy
from simsel.core.simulation.batch import Batch, Observation
from simsel.core.simulation.calls import Returned, call_model
from simsel.core.simulation.evaluator import Evaluated, Evaluator, Observations, Simulating
from simsel.core.simulation.output_layout import OutputLayout, layout_of
from simsel.core.simulation.streams import COMMON

_SECONDS_UNBOOKED = 0.05  # The longest that results are collected, so that progress shows.
_FEWEST_FOR_COLUMNS = 3  # Arrays cost more than they save on fewer replications.


class SerialEvaluator(Evaluator):
    """Calls the model only as each result is taken, so that none is simulated in vain.

    Checking a result in full costs many times what a quick model does. So once a result has shown
    which outputs the model has, those of listed systems are collected in a tight loop and read
    by column. One that has another form ends the loop, and is checked in full.
    """

    def __init__(self, simulation: Simulating, simulate: Callable[..., object]) -> None:
        self._simulation = simulation
        self._simulate = simulate
        self._layout: OutputLayout | None = None

    def evaluate_each(self, batch: Batch, deadline: float = math.inf) -> Observations:
        for place in range(len(batch)):
            if time.time() > deadline:
                return
            yield self._observe(place, batch.actions[place], batch.replications[place])

    def evaluate_one(self, action: object, replication: int) -> Observation:
        return self._observe(0, action, replication)

    def evaluate(self, batch: Batch, deadline: float = math.inf) -> Evaluated:
        simulation = self._simulation
        place = 0
        while place < len(batch) and time.time() <= deadline:
            can_collect = simulation.space.listed and len(batch) - place >= _FEWEST_FOR_COLUMNS
            if not can_collect or self._layout is None or simulation.watch.calls_left:
                observation = self._observe(place, batch.actions[place], batch.replications[place])
                if can_collect and self._layout is None:
                    self._layout = layout_of(observation, simulation.problem)
                yield observation
                place += 1
                continue

            collected: list[object] = []
            try:
                unusual = self._collect(self._layout, batch, place, deadline, collected)
            except KeyboardInterrupt:
                if collected:
                    yield self._layout.columns(place, collected)
                raise
            if collected:
                yield self._layout.columns(place, collected)
                place += len(collected)
            if unusual is not None:
                call = simulation.call_for(batch.actions[place], batch.replications[place])
                yield simulation.observation(place, call, unusual)
                self._layout = None
                place += 1

    def _observe(self, place: int, action: object, replication: int) -> Observation:
        simulation = self._simulation
        call = simulation.call_for(action, replication)
        returned = call_model(self._simulate, simulation.streams, simulation.watch, call)
        return simulation.observation(place, call, returned)

    def _collect(
        self,
        layout: OutputLayout,
        batch: Batch,
        first: int,
        deadline: float,
        collected: list[object],
    ) -> Returned | None:
        """Append the numbers of each result from place `first` on, for a short while.

        Returns the result that did not fit the layout, if one ended the loop.
        """
        # Local names are quicker than attributes, and this loop is all that a replication costs.
        simulate = self._simulate
        rng_at = self._simulation.streams.at
        xs = self._simulation.space.values
        is_common = self._simulation.problem.crn
        numbers_of = layout.numbers_of
        clock = time.time

        end = min(deadline, clock() + _SECONDS_UNBOOKED)
        for row, replication in zip(batch.actions[first:], batch.replications[first:], strict=True):
            x = xs[row]
            if type(x) is not int and type(x) is not float:
                x = own_copy(x)
            try:
                result = simulate(x, rng_at(COMMON if is_common else row + 1, replication))
            except (Exception, SystemExit) as error:
                return Returned(error=error)
            numbers = numbers_of(result)
            if numbers is None:
                return Returned(result)
            collected.append(numbers)
            if clock() > end:
                break
        return None
