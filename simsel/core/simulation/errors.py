"""The error that a failed replication raises."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simsel.display.text import label_text
from simsel.parallel.processes import TaskFailure

if TYPE_CHECKING:
    from simsel.core.report.report import Report


class SimulationError(RuntimeError):
    """A replication raised an exception, or returned something other than finite numbers.

    `system`, `replication` (counted from 0) and `seed` say which one. When it ends a run,
    `report` holds what was learned before it.

    >>> import simsel
    >>> try:
    ...     simsel.select(lambda x, rng: 1 / x, [1, 0], delta=0.1, seed=7)
    ... except simsel.SimulationError as error:
    ...     print(error)
    System 0, replication 0, seed 7: the simulator raised ZeroDivisionError: division by zero...
    """

    is_failure = False  # Of one replication, and not a mistake in the model or the question.
    advice = ""
    clashing_names: Sequence[str] = ()  # Outputs whose names the question took for quantiles.

    def __init__(self, cause: str, system: object, replication: int, seed: int | None) -> None:
        super().__init__(cause, system, replication, seed)
        self.system = system
        self.replication = replication
        self.seed = seed
        self.report: Report | None = None

    def __str__(self) -> str:
        place = f"System {label_text(self.system)}, replication {self.replication}"
        return f"{place}, seed {self.seed}: {self.args[0]}{self.advice}"


def describe_exception(error: BaseException) -> str:
    if isinstance(error, TaskFailure):
        return str(error)
    return f"the simulator raised {type(error).__name__}: {error}"
