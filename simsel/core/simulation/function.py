"""The simulation of a function whose replications are worth sharing among workers, and keeping."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simsel.core.problem.spaces import Space
from simsel.core.problem.systems import is_plain
from simsel.core.simulation.cached import CachedEvaluator
from simsel.core.simulation.calls import Call, Returned
from simsel.core.simulation.changed_systems import ChangeWatch
from simsel.core.simulation.earlier_runs import EarlierRuns
from simsel.core.simulation.evaluator import Evaluator
from simsel.core.simulation.fingerprint import fingerprint
from simsel.core.simulation.held import HeldResults
from simsel.core.simulation.model_check import check_model
from simsel.core.simulation.outputs import Info
from simsel.core.simulation.parallel import ParallelEvaluator
from simsel.core.simulation.simulation import Model, Simulation
from simsel.core.simulation.slots import present_study
from simsel.core.simulation.streams import Purpose, resolve_seed
from simsel.display.text import label_text
from simsel.io.journal import digest
from simsel.io.result_journal import ResultJournal
from simsel.parallel.workers import Workers
from simsel.results.table import ResultTable


class FunctionSimulation(Simulation):
    """`calls_function` is the `simulate` method that does nothing but call `function`.

    Attributes:
        path: That of the journal, if there is one.
        held: The results of the journal and the earlier runs, once the first is asked for.
        earlier_runs: Those of `start_from`, if it was given.
        timeout: The seconds that one replication may take, if there is a limit.
    """

    held: HeldResults | None = None
    _changes = ChangeWatch({})
    advice = " To go on after such a failure, give on_error (--on-error): 'skip', or a number."

    def __init__(
        self,
        space: Space,
        function: Callable[..., object],
        calls_function: Callable[..., object],
        workers: Workers,
        path: Path | None,
    ) -> None:
        super().__init__(space)
        self.function = function
        self.workers = workers
        self.path = path
        self.earlier_runs: EarlierRuns | None = None
        self.timeout = workers.timeout
        self._calls_function = calls_function
        self._journal: ResultJournal | None = None
        # Objects may be swapped under their labels, or changed by the model, unseen.
        values = () if isinstance(space.values, range) else space.values
        self._objects = {row: x for row, x in enumerate(values) if not is_plain(x)}

    def settle_seed(self, model: Model, seed: int | None) -> int | None:
        """The seed that was given, or else the journal's, or else that of the earlier runs."""
        earlier_seed = self.earlier_runs.table.seed if self.earlier_runs else None
        if self.path is None:
            return earlier_seed if seed is None else seed
        if self._journal is None or seed not in (None, self._journal.table.seed):
            self.close()
            crn = model.problem.crn
            self._journal = ResultJournal(self.path, crn, seed, present_study(self.space, crn))
        table = self._journal.table
        if table.seed is None:
            table.seed = resolve_seed(earlier_seed)
        return table.seed

    def start(self, model: Model, seed: int, purpose: Purpose = Purpose.ENVIRONMENT) -> None:
        super().start(model, seed, purpose)
        self.held = None
        self._changes = ChangeWatch(self._objects)

    def read(self, call: Call, returned: Returned) -> tuple[Any, Info]:
        if self._objects:
            self._changes.note_replication(call.key)
        return super().read(call, returned)

    def doubts(self) -> list[str]:
        row = self._changes.first_changed()
        if row is None:
            return []
        name = label_text(self.space.label(row, None), 60)
        return [
            f"The model changed the object of system {name}, so its replications may depend on "
            "each other and the answer may be wrong. Let the model work on copy.deepcopy(x)."
        ]

    def open(self) -> Evaluator:
        # A subclass's own `simulate` must run on workers too. Without one, the function alone is
        # far less to send than an environment with all its systems.
        simulate = self.model.simulate
        is_bare = getattr(simulate, "__func__", None) is self._calls_function
        serial = evaluator = super().open()
        if self.workers.count() > 1 or self.workers.timeout:
            evaluator = ParallelEvaluator(
                self, self.function if is_bare else simulate, self.workers
            )
        if self.path is None and self.earlier_runs is None:
            return evaluator

        held = self.hold(timeout=self.timeout or math.inf)
        if held.journal is not None:
            code = self.fingerprint()
            if not is_bare:
                code = digest([code, fingerprint(simulate)])
            has_objects = bool(self._objects) or not is_plain(self.space.examples)
            checker = evaluator if self.workers.timeout else serial
            check_model(held, held.journal, code, has_objects, checker)
        if self.earlier_runs is not None:
            self.earlier_runs.add_to(held)
        return CachedEvaluator(held, evaluator)

    def open_held(self) -> bool:
        """Read the journal and the earlier runs now, and return whether there are any such."""
        if self.path is None and self.earlier_runs is None:
            return False
        return isinstance(self.evaluator, CachedEvaluator)

    def hold(self, timeout: float, table: ResultTable | None = None) -> HeldResults:
        """Give each system its slot in the journal's table, or else in this one, or a new one."""
        self.settle_seed(self.model, self.seed)  # A step after `close` opens the journal again.
        if self._journal is not None:
            table = self._journal.table
        elif table is None:
            table = ResultTable(self.seed, self.problem.crn)
        if self.earlier_runs is not None:
            self.earlier_runs.lend_slots(table, self._journal)
        self.held = held = HeldResults(self, table, self._journal, timeout)
        return held

    def call_for(self, action: object, replication: int) -> Call:
        call = super().call_for(action, replication)
        if self.held is not None:
            call.stream = self.held.table.stream_of(self.held.slots.row_of(call.key, call.x))
        return call

    def fingerprint(self) -> str:
        return fingerprint(self.function)

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()
        self._journal = None
        self._evaluator = None

    def __getstate__(self) -> dict[str, object]:
        unsaved = {"_journal": None, "held": None, "_changes": ChangeWatch({})}
        return super().__getstate__() | unsaved
