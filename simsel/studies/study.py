"""Ask and tell, for a simulator that simsel cannot call."""

import copy
import operator
import warnings
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from sklearn.base import clone

from simsel import _checks as checks
from simsel._compat import studies as old_studies
from simsel._pickling import reduced
from simsel.core.method.agent import Agent, require_agent
from simsel.core.problem.systems import named_parts, own_copy, read_systems
from simsel.core.report.report import Report
from simsel.core.simulation.errors import SimulationError
from simsel.core.simulation.streams import resolve_seed
from simsel.io.journal import journal_path
from simsel.io.result_records import table_data, table_from
from simsel.results.system import name_of
from simsel.results.table import Address, Result
from simsel.studies.open_study import OpenStudy, never_called
from simsel.studies.trial import Trial

_told = never_called  # Pickles of release 0.2.0 name it here, as they do `Trial`.


class Study:
    """`select` for a simulator that simsel cannot call: you ask for trials and tell their results.

    It takes the arguments of `select`, without `simulate` and `n_jobs`. Results may be told in
    any order, and the final report equals that of `select`. A trial has an `id`, the system `x`,
    and its random numbers as a generator `rng` and as an integer `seed`.

    A study keeps each result under its system and replication. It can be pickled at any point, or
    reopened from its `journal`, even with other systems or another method. It then takes the
    results of the trials that were pending, and `ask` hands out again those that it still needs.

    >>> import simsel
    >>> study = simsel.Study([1, 2, 3, 4, 5], delta=0.5, seed=1)
    >>> while not study.done:
    ...     for trial in study.ask():
    ...         study.tell(trial, (trial.x - 3) ** 2 + trial.rng.normal())
    >>> study.report().system
    3
    """

    def __init__(
        self,
        systems: Any,
        *,
        delta: float | Sequence[float] | None = None,
        alpha: float | None = None,
        budget: int | None = None,
        minimize: bool | Sequence[bool] = True,
        crn: bool = False,
        objective: str | Sequence[str] | None = None,
        constraints: Sequence[Any] | None = None,
        baseline: Any = None,
        quantile: float | None = None,
        output_range: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
        start: Any = None,
        agent: Agent | None = None,
        seed: int | None = None,
        journal: str | PathLike[str] | None = None,
        start_from: Any = None,
        on_error: str | float = "raise",
        timeout: float | None = None,
        time_limit: float | None = None,
    ) -> None:
        if timeout is not None:
            raise ValueError(
                "A study does not run its trials, so it cannot end one after a timeout. Tell it "
                "TimeoutError() as the trial's result."
            )
        if isinstance(systems, Iterator):
            systems = read_systems(systems).values
        given = {
            "systems": systems,
            "delta": delta,
            "alpha": alpha,
            "budget": budget,
            "minimize": minimize,
            "crn": crn,
            "objective": objective,
            "constraints": constraints,
            "baseline": baseline,
            "quantile": quantile,
            "output_range": output_range,
            "start": start,
            "on_error": on_error,
            "time_limit": time_limit,
        }
        # Copies, since a pickle must hold the study as it began, whatever the caller changes.
        self._arguments = {name: _snapshot(value) for name, value in given.items()}
        self._arguments["agent"] = None if agent is None else clone(require_agent(agent))
        self._path = journal_path(journal)
        seed = None if seed is None else resolve_seed(seed)
        self._open = OpenStudy(self._arguments, seed, self._path, start_from)
        if self._open.old_trials and not self._open.table.trials:
            self._open.adopt_old_ids(self._open.old_trials)

    @property
    def done(self) -> bool:
        """Whether the study has ended."""
        self._open.heed_the_clock()
        return self._open.agent.done

    @property
    def pending(self) -> list[Trial]:
        """The trials of its systems that have been handed out and not yet told, until it ends."""
        if self._open.run.stopped:
            return []
        locate = self._open.held.slots.locate
        pending = sorted(self._open.pending.items())
        return [self._trial(number) for number, (row, _) in pending if locate(row) is not None]

    def ask(self, n: int | None = None) -> list[Trial]:
        """The trials that can start now, or at most `n` of them. Each is handed out once.

        The list is empty when the study has ended, or is waiting for its pending trials.
        """
        most = None if n is None else checks.whole("n", n, least=0)
        return [self._trial(number) for number in self._open.hand_out(most)]

    def tell(self, trial: Trial | int, result: Any) -> None:
        """Give the result of a trial, or of its `id`, as `simulate` would return it.

        Under `on_error`, a trial that failed is told NaN, or the exception that it raised.
        """
        study = self._open
        number = _id_of(trial)
        address = self._place(trial) if isinstance(trial, Trial) else study.table.trials.get(number)
        if address is None:
            self._keep_unplaced(number, result)
            return
        if study.is_told(address):
            raise ValueError(f"Trial {number} has already been told. Its first result stands.")
        had_ended = study.run.stopped
        study.take({address: self._checked(number, address, result)})
        study.table.unplaced.pop(number, None)
        if study.error is not None and not had_ended:
            raise study.error

    def report(self) -> Report:
        """The answer from all that has been told so far."""
        return self._open.report()

    def __repr__(self) -> str:
        state = "done" if self.done else f"{len(self._open.pending):,} pending"
        return (
            f"<Study with seed {self._open.seed}: {len(self._open.table):,} trials told, {state}>"
        )

    def _trial(self, number: int) -> Trial:
        study = self._open
        address = study.table.trials[number]
        call = study.held.call_at(address)
        name = study.table.systems[address[0]].name
        return Trial(number, own_copy(call.x), (study.seed, call.stream, call.replication), name)

    def _place(self, trial: Trial) -> Address:
        """A trial's address in the table, by its system and its random numbers."""
        study, table = self._open, self._open.table
        seed, stream, replication = trial.address

        def fits(row: int) -> bool:
            system = table.systems[row]
            if trial.name is not None:
                return system.name == trial.name and table.stream_of(row) == stream
            is_its_x = name_of(system.x) == name_of(named_parts(trial.x) or trial.x)
            return is_its_x and table.stream_of(row) == stream

        if seed == study.seed:
            for row in self._rows_to_try(trial):
                if fits(row):
                    return row, replication
        raise ValueError(f"Trial {trial.id} is unknown: it belongs to another study.")

    def _rows_to_try(self, trial: Trial) -> Iterator[int]:
        """The likeliest first. The others are for a trial that this study has no record of."""
        study = self._open
        if trial.id in study.table.trials:
            yield study.table.trials[trial.id][0]
        if study.simulation.space.listed:
            yield from range(len(study.table.systems))
        elif study.simulation.space.holds(trial.x):
            yield study.held.row_of(trial.x)

    def _checked(self, number: int, address: Address, result: Any) -> Result:
        try:
            return self._open.checked(address, result)
        except SimulationError as error:
            cause = f"Trial {number}: {error.args[0]} It is still pending.{error.advice}"
            raise ValueError(cause) from None

    def _keep_unplaced(self, number: int, result: Any) -> None:
        study = self._open
        if study.old_trials is None or number not in study.old_trials.pending:
            raise ValueError(f"Trial {number} is unknown: it is not among the pending trials.")
        if number in study.table.unplaced:
            raise ValueError(f"Trial {number} has already been told. Its first result stands.")
        study.keep_unplaced({number: self._checked(number, (0, 0), result)})
        warnings.warn(old_studies.unplaced_warning(number), stacklevel=3)

    def __reduce__(self) -> Any:
        study = self._open
        old_ids = study.old_trials.pending if study.old_trials else None
        state = {
            "arguments": self._arguments,
            "journal": None if self._path is None else str(self._path),
            "table": table_data(study.table),
            "own": sorted(study.held.own),
            "deadline": study.run.deadline,
            "old_ids": sorted(old_ids) if isinstance(old_ids, set) else old_ids,
            "attributes": {name: each for name, each in vars(self).items() if name not in _OURS},
        }
        return reduced(self, state)

    def __setstate__(self, state: dict[str, Any] | tuple[Any, ...]) -> None:
        if isinstance(state, tuple):
            state = old_studies.study_state(state)
        vars(self).update(state.get("attributes", {}))
        self._arguments = state["arguments"]
        self._path = None if state["journal"] is None else Path(state["journal"])
        if self._path is not None and not self._path.parent.is_dir():
            warnings.warn(
                f"The journal {self._path} is gone, so the study goes on without one.", stacklevel=2
            )
            self._path = None
        table = table_from(state["table"])
        self._open = study = OpenStudy(self._arguments, table.seed, self._path, table=table)
        study.held.own.update(state["own"])
        study.run.deadline = state["deadline"]
        if isinstance(state["old_ids"], list):
            study.old_trials = old_studies.OldTrials(state.get("old_told"), set(state["old_ids"]))
        if study.old_trials and "old_told" in state:
            study.adopt_old_ids(study.old_trials)


_OURS = "_arguments", "_path", "_open"


def _snapshot(value: Any) -> Any:
    """A copy of a container, with the same objects in it."""
    if hasattr(value, "to_records"):  # A DataFrame.
        return value.copy()
    if isinstance(value, list | tuple | dict):
        return own_copy(value) if type(value) in (list, tuple, dict) else copy.copy(value)
    return tuple(value) if type(value).__name__.startswith("dict_") else value


def _id_of(trial: Any) -> int:
    try:
        return trial.id if isinstance(trial, Trial) else operator.index(trial)
    except TypeError:
        raise TypeError(f"trial={trial!r} must be a trial from ask, or its id.") from None
