"""The evaluator that shares replications among workers."""

import math
import pickle
import traceback
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

from simsel.core.problem.problem import Problem
from simsel.core.simulation.batch import Batch
from simsel.core.simulation.calls import Call, Returned, call_model
from simsel.core.simulation.errors import describe_exception
from simsel.core.simulation.evaluator import Evaluator, Observations, Simulating
from simsel.core.simulation.outputs import named_outputs, tidy
from simsel.core.simulation.stray_randomness import StrayRandomnessWatch
from simsel.core.simulation.streams import Purpose, Streams
from simsel.parallel.processes import TaskFailure, within
from simsel.parallel.workers import Shipped, Workers


class ParallelEvaluator(Evaluator):
    """Workers only call the model. Their results are checked here, as serial ones are."""

    def __init__(
        self, simulation: Simulating, simulate: Callable[..., object], workers: Workers
    ) -> None:
        self._simulation = simulation
        self._workers = workers
        # Not the labels, which would be sent with every call.
        problem = replace(simulation.problem, labels=None, coordinates=None, settings=None)
        streams = simulation.streams
        fixed = simulate, problem, streams.seed, streams.purpose, workers.timeout
        self._function = Shipped(partial(_call_on_worker, *fixed))

    def evaluate_each(self, batch: Batch, deadline: float = math.inf) -> Observations:
        simulation = self._simulation
        calls = list(map(simulation.call_for, batch.actions, batch.replications))
        tasks = [(self._function, (call, simulation.watch.picks(call.key))) for call in calls]
        with closing(self._workers.as_finished(tasks, _lost, deadline)) as finished:
            for place, returned in finished:
                yield simulation.observation(place, calls[place], returned)


def _lost(cause: Exception) -> Returned:
    return Returned(error=cause)


def _call_on_worker(
    simulate: Callable[..., object],
    problem: Problem,
    seed: int,
    purpose: Purpose,
    timeout: float | None,
    call: Call,
    watched: bool,
) -> Returned:
    limited = partial(within, timeout, simulate) if timeout else simulate
    returned = call_model(limited, Streams(seed, purpose), StrayRandomnessWatch(watched), call)
    if returned.error is not None:
        return Returned(error=_portable(returned.error))
    # What else it holds may not pickle.
    if named_outputs(returned.result, problem) is not None:
        returned.result = tidy(returned.result, problem)
    return returned


def _portable(error: BaseException) -> BaseException:
    """Pickling loses a traceback, and fails for some exceptions."""
    trace = "".join(traceback.format_tb(error.__traceback__)[1:])
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = TaskFailure(describe_exception(error))
    copy.add_note(f"On a worker:\n{trace}")
    return copy
