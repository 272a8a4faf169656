"""The form that a model's results usually have, by which many are read at little cost."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from simsel.core.problem.problem import Problem
from simsel.core.problem.systems import named_parts
from simsel.core.simulation.batch import BatchResult, Observation
from simsel.core.simulation.outputs import LARGEST, Info

_SOUND = LARGEST / 2  # Anything nearer the limit is left to the full check.
_NUMBER_TYPES = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


class OutputLayout(ABC):
    """A result that fits gives just what `split_result` would make of it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._low, self._high = problem.output_range or (-_SOUND, _SOUND)

    @abstractmethod
    def numbers_of(self, result: Any) -> object:
        """The sound numbers of a result that fits, and None for any other."""

    @abstractmethod
    def columns(self, place: int, collected: Sequence[object]) -> BatchResult:
        """What `numbers_of` gave for successive replications, as the result of a batch."""

    @abstractmethod
    def output(self, numbers: Any) -> object:
        """What `numbers_of` gave for one replication, as a table of results keeps it."""


class _OneNumber(OutputLayout):
    def numbers_of(self, result: Any) -> object:
        if isinstance(result, (float, int)) and self._low <= result <= self._high:
            return result
        return None

    def columns(self, place: int, collected: Sequence[object]) -> BatchResult:
        return BatchResult(place, self._problem.reward(np.array(collected, dtype=float)), {})

    def output(self, numbers: Any) -> object:
        return float(numbers)


class _NamedNumbers(OutputLayout):
    """The outputs called `names` are numbers, and the others are text."""

    def __init__(
        self, problem: Problem, objective: str | None, names: list[str], texts: list[str]
    ) -> None:
        super().__init__(problem)
        self._objective = objective
        self._names = names
        self._texts = texts
        self._size = len(names) + len(texts)
        # The first is taken twice, so that even one name gives a tuple, and the objective leads.
        self._pick = itemgetter(objective or names[0], *names)

    def numbers_of(self, result: Any) -> object:
        parts = result if type(result) is dict else named_parts(result)
        if parts is None or len(parts) != self._size:
            return None
        try:
            numbers = self._pick(parts)
            for name in self._texts:
                if type(parts[name]) is not str:
                    return None
            are_numbers = _NUMBER_TYPES.issuperset(map(type, numbers))
            # One NaN or one huge value fails this test of them all.
            is_sound = are_numbers and math.hypot(*numbers) < _SOUND
        except (KeyError, OverflowError):
            return None
        return numbers if is_sound and self._low <= float(numbers[0]) <= self._high else None

    def columns(self, place: int, collected: Sequence[object]) -> BatchResult:
        by_output = np.array(collected, dtype=float).T.copy()
        outputs = dict(zip(self._names, by_output[1:], strict=True))
        if self._objective is None:  # All outputs are only to be estimated.
            rewards = np.zeros(len(collected))
        else:
            rewards = self._problem.reward(outputs.pop(self._objective))
        info: Info = {"outputs": outputs} if outputs else {}
        return BatchResult(place, rewards, info)

    def output(self, numbers: Any) -> object:
        return dict(zip(self._names, map(float, numbers[1:]), strict=True))


def layout_of(observation: Observation, problem: Problem) -> OutputLayout | None:
    """The layout of a result that passed the full check, unless it holds more than numbers."""
    result = observation.returned
    if observation.error or observation.info.keys() - {"outputs", "objective"}:
        return None
    if isinstance(result, (float, int)):
        return _OneNumber(problem)
    ranged = {name for name, _ in problem.output_ranges} - {problem.objective}
    if ranged or (problem.estimates and problem.output_range):  # A layout checks only one range.
        return None
    parts = named_parts(result)
    if parts is None or not all(type(name) is str for name in parts):
        return None
    names = [name for name, value in parts.items() if type(value) in _NUMBER_TYPES]
    texts = [name for name, value in parts.items() if type(value) is str]
    if not names or len(names) + len(texts) < len(parts):
        return None
    others = observation.info.get("outputs", {})
    objective = next((name for name in names if name not in others), None)
    return _NamedNumbers(problem, objective, names, texts)
