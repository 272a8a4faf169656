"""What a method asks for, and what it gets back."""

from collections.abc import Callable, Generator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simsel.core.problem.problem import Problem
from simsel.core.report.guarantee import Guarantee
from simsel.core.simulation.outputs import Info, map_info


class Request(NamedTuple):
    """What a plan yields: `n` replications of each of `actions`. It receives their results.

    The results have `rewards`, where `rewards[i]` is an array for `actions[i]` and higher is
    better. If all have the same `n`, it is one array with a row for each action. The named
    `outputs` (in the user's units), `gradients` and `inputs` are laid out in the same way.

    Attributes:
        actions: The systems, or the points of a space.
        n: One number for all, or one for each; 0 is allowed. With one number, listed systems
            take turns, so that a run that is cut short has seen them equally. Otherwise the
            actions are served in their order.
        first: The number of the first replication, for all or for each. Replications with the
            same number share their random numbers, in a box or under `crn`. By default, each
            system goes on with its next. The method must say that it `chooses_replications`.
        keep: In a box, False gives the points no row, so that a long walk takes no memory.

    >>> import simsel
    >>> class Twice(simsel.StagedAgent):
    ...     def plan(self):
    ...         results = yield simsel.Request(self.actions_, 2)
    ...         print(results.rewards.tolist())
    >>> _ = Twice().fit(simsel.envs.NormalEnv([1.0, 5.0], stds=0.0))
    [[-1.0, -1.0], [-5.0, -5.0]]
    """

    actions: Sequence[Any] | np.ndarray
    n: ArrayLike = 1
    first: ArrayLike | None = None
    keep: bool = True


class Results:
    """The answer to a `Request`. Each part is an array, or a list of them if the `n` differ.

    `served` holds the rewards and their info in the order in which they were observed.
    """

    def __init__(
        self, served: tuple[np.ndarray, Info], sizes: int | list[int], count: int, problem: Problem
    ) -> None:
        """One number as `sizes` means that the `count` actions took turns."""
        self.served, self._sizes, self._count, self._problem = served, sizes, count, problem

    @property
    def rewards(self) -> Any:
        return self._by_action(self.served[0])

    @cached_property
    def outputs(self) -> dict[str, Any]:
        outputs = map_info(self._by_action, self.served[1].get("outputs", {}))
        if self._problem.objective is not None:
            outputs[self._problem.objective] = self._by_action(self._problem.output(self.served[0]))
        return outputs

    @property
    def gradients(self) -> dict[str, Any]:
        return map_info(self._by_action, self.served[1].get("gradients", {}))

    @property
    def inputs(self) -> Any:
        return self._by_action(self.served[1]["inputs"])

    def _by_action(self, values: np.ndarray) -> np.ndarray | list[np.ndarray]:
        sizes, rest = self._sizes, values.shape[1:]
        if isinstance(sizes, int):
            return values.reshape(sizes, self._count, *rest).swapaxes(0, 1)
        if len(set(sizes)) <= 1:
            return values.reshape(self._count, max(sizes, default=0), *rest)
        return np.split(values, np.cumsum(sizes[:-1]))


class Rule(NamedTuple):
    """A function that decides from the running statistics, for methods that decide at each step.

    A `RuleAgent` is made of one, and a plan may yield one to follow it until it stops.

    Attributes:
        function: `function(state, rng)` writes the rows to sample next into `state.queue`, and
            returns how many, or 0 to stop. It is called again when they have been observed.
            Under `simsel.rules.kernel` the whole run is compiled; a plain function works too.
        settings: Numbers that it finds in `state.settings`, which it may also use as its memory.
        n0: The observations of each system before its first call.
        batch: The most rows that it asks for at once, if that is more than one of each.
        on_stop: Called when it stops a `RuleAgent`'s run. It may return a `Guarantee`.

    >>> import simsel
    >>> def least_known(state, rng):
    ...     state.queue[0] = state.counts.argmin()
    ...     return 1 if state.counts.sum() < state.settings[0] else 0
    >>> class Even(simsel.StagedAgent):
    ...     def plan(self):
    ...         yield simsel.Rule(least_known, settings=[6])
    >>> Even().fit(simsel.envs.NormalEnv([1.0, 5.0])).counts_.tolist()
    [3, 3]
    """

    function: Callable[..., int]
    settings: ArrayLike = ()
    n0: int = 1
    batch: int = 1
    on_stop: Callable[[], Guarantee | None] | None = None


Value = TypeVar("Value")
Steps = Generator[Request | Rule, Results, Value]  # A part of a plan, for `yield from`.
Plan = Steps[Guarantee | None]
