"""What is behind a `SimulationEnv`: it gives each replication its random numbers, and checks it."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import Space
from simsel.core.simulation.batch import BatchResult, Observation
from simsel.core.simulation.calls import Call, Returned
from simsel.core.simulation.errors import SimulationError, describe_exception
from simsel.core.simulation.evaluator import Evaluator
from simsel.core.simulation.outputs import BadOutput, Info, MissingValue, NameClash, split_result
from simsel.core.simulation.serial import SerialEvaluator
from simsel.core.simulation.stray_randomness import StrayRandomnessWatch
from simsel.core.simulation.streams import COMMON, Purpose, Streams
from simsel.core.simulation.vectorised import VectorisedEvaluator

_LEFT_OUT = {
    "array": (
        "The output {0!r} is an array, so it was left out. Return its mean, or ask for a quantile "
        "of it."
    ),
    "infinite": "The output {0!r} was infinite in some replications, which its mean leaves out.",
}


class Model(Protocol):
    """The user's side of an environment."""

    problem: Problem

    @property
    def simulate(self) -> Callable[..., object]: ...

    @property
    def simulate_many(self) -> Callable[..., object]: ...


class Simulation:
    """It is apart from its environment, so that a subclass's own names cannot collide with it.

    A subclass of this says where replications come from, in `open`.

    Attributes:
        vectorised: Whether the model is `simulate_many`.
        steps_made: For `step`, how many replications each system has had, by its key. In a space
            whose points do not recur, all are counted under 0.
        chosen_replication: Set for one step by `ChooseReplication`.
    """

    advice = ""  # For when a replication fails.
    streams: Streams

    _left_out: dict[str, str] = {}  # noqa: RUF012  # It is replaced, and never changed.

    def __init__(self, space: Space, vectorised: bool = False) -> None:
        self.space = space
        self.vectorised = vectorised
        self.watch = StrayRandomnessWatch()
        self.seed: int | None = None
        self.chosen_replication: int | None = None
        self._dimension = space.dimension
        self._evaluator: Evaluator | None = None

    def settle_seed(self, model: Model, seed: int | None) -> int | None:
        """The seed to run with, which held results may know."""
        return seed

    def start(self, model: Model, seed: int, purpose: Purpose = Purpose.ENVIRONMENT) -> None:
        """Begin every system again at replication 0."""
        if self.seed != seed or self.streams.purpose != purpose:
            self.streams = Streams(seed, purpose)
        self.model = model
        self.problem = model.problem
        self.seed = seed
        self.steps_made: Any = Counter()
        self._left_out = {}
        self._evaluator = None

    def open(self) -> Evaluator:
        if self.vectorised:
            return VectorisedEvaluator(self, self.model.simulate_many)
        return SerialEvaluator(self, self.model.simulate)

    def close(self) -> None:
        """Free the files and processes that are held. The next replication opens them again."""

    @property
    def evaluator(self) -> Evaluator:
        if self._evaluator is None:
            self._evaluator = self.open()
        return self._evaluator

    def step(self, action: object) -> tuple[float, Info]:
        """A system's next replication. One that raises is not counted, so it comes again."""
        key = self.space.locate(action)[0] if self.space.recurs else 0
        made = int(self.steps_made[key])
        chosen = self.chosen_replication
        observation = self.evaluator.evaluate_one(action, made if chosen is None else chosen)
        if observation.error is not None:
            raise observation.error
        self.steps_made[key] = made + 1
        return observation.reward, observation.info

    def draw(self, action: object, first: int, count: int) -> Iterator[BatchResult]:
        """Replications from `first` on of a model with `simulate_many`, block by block."""
        assert isinstance(self.evaluator, VectorisedEvaluator)
        return self.evaluator.blocks(action, first, count)

    def call_for(self, action: object, replication: int) -> Call:
        key, x = self.space.locate(action)
        return Call(key, x, replication, self.stream_of(key))

    def stream_of(self, key: int) -> int:
        is_common = self.problem.crn or not self.space.recurs
        return COMMON if is_common else key + 1

    def read(self, call: Call, returned: Returned) -> tuple[Any, Info]:
        """The reward, or a block of them, and its info. Any fault raises `SimulationError`."""
        if returned.error is not None:
            cause = describe_exception(returned.error) + self.space.hint
            raise self.error(cause, call, is_failure=True) from returned.error
        try:
            reward, info = split_result(returned.result, self.problem, call.n, self._dimension)
        except BadOutput as error:
            is_failure = isinstance(error, MissingValue)
            fault = self.error(f"{error}{self.space.hint}", call, error.offset, is_failure)
            fault.clashing_names = error.names if isinstance(error, NameClash) else ()
            raise fault from None
        if "left_out" in info:
            self._left_out = self._left_out | info.pop("left_out")
        if returned.usage is not None:
            self.watch.judge(call.key, returned.usage, reward)
        return reward, info

    def observation(self, place: int, call: Call, returned: Returned) -> Observation:
        """`read`, but a failure counts as `on_error` says. A skipped one has a reward of 0."""
        try:
            reward, info = self.read(call, returned)
        except SimulationError as error:
            on_error = self.problem.on_error
            if on_error == "raise" or not error.is_failure:
                return Observation(place, np.nan, {}, error, returned.result)
            reward = 0.0 if isinstance(on_error, str) else self.problem.reward(on_error)
            info = {"failure": error.args[0]}
        return Observation(place, reward, info, None, returned.result)

    def doubts(self) -> list[str]:
        """Warnings about the model, for the report of a run that has ended."""
        return []

    def left_out(self) -> tuple[str, ...]:
        """A note for each output whose values could not all be used."""
        return tuple(_LEFT_OUT[why].format(name) for name, why in sorted(self._left_out.items()))

    def error(
        self, cause: str, call: Call, offset: int = 0, is_failure: bool = False
    ) -> SimulationError:
        label = self.space.label(call.key, call.x)
        error = SimulationError(cause, label, call.replication + offset, self.seed)
        if is_failure:
            error.is_failure = True
            error.advice = self.advice
        return error

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_evaluator": None}
