"""The results that a study holds, from a journal, from `start_from`, or told to it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from simsel.core.problem.systems import named_parts
from simsel.core.simulation.batch import Observation
from simsel.core.simulation.calls import Call, Returned
from simsel.core.simulation.outputs import named_outputs, tidy
from simsel.core.simulation.simulation import Simulation
from simsel.core.simulation.slots import Slots
from simsel.display.text import counted
from simsel.io.plain import plain
from simsel.io.result_journal import ResultJournal
from simsel.io.result_records import run_record
from simsel.io.tables.table import listed
from simsel.parallel.processes import TaskFailure
from simsel.results.table import Address, Result, ResultTable

_TIMED_OUT = re.compile(r"passed its time limit \(timeout=(\S+) seconds\)")


class HeldResults:
    """A table of results, as one study sees it. The table may know more systems than the study.

    Args:
        simulation: The study's own, which has started.
        table, journal: The results, and their file if they have one.
        timeout: The seconds that a replication may now take; 0 if the study makes none itself.

    Attributes:
        own: The runs that this study made, which do not count as reused.
        n_left_out: The runs of `start_from` that the table was not given, since their systems are
            not in the study.
    """

    def __init__(
        self,
        simulation: Simulation,
        table: ResultTable,
        journal: ResultJournal | None,
        timeout: float,
    ) -> None:
        self.simulation = simulation
        self.table = table
        self.journal = journal
        self.own: set[Address] = set()
        self.n_left_out = 0
        self._timeout = timeout
        self._used: set[Address] = set()
        problem = simulation.problem
        self._needed = set(problem.deciding_outputs)
        if problem.objective is not None:
            self._needed.add(problem.objective)
        if journal is not None:
            self._refuse_other_settings(journal)
        self.slots = Slots(simulation.space, table)
        if simulation.space.listed:
            self.describe_new_systems()

    def row_of(self, action: object) -> int:
        return self.slots.row_of(*self.simulation.space.locate(action))

    def call_at(self, address: Address) -> Call:
        """The call of the model that gives the run at this address."""
        row, replication = address
        key, x = self.slots.locate(row) or (0, self.table.systems[row].x)
        return Call(key, x, replication, self.table.stream_of(row))

    def recall(self, address: Address, place: int) -> Observation | None:
        """The held result for a place of a batch, or None if it has to be simulated."""
        observation = self.usable(address, place)
        if observation is not None and observation.error is None:
            self._used.add(address)
        return observation

    def mark_used(self, address: Address) -> None:
        self._used.add(address)

    def was_used(self, address: Address) -> bool:
        return address in self._used

    @property
    def n_used(self) -> int:
        return len(self._used)

    def usable(self, address: Address, place: int = 0) -> Observation | None:
        """`recall`, but without counting the run as used."""
        result = self.table.get(address)
        if result is None:
            return None
        call = self.call_at(address)
        if self._has_needed_outputs(result.output):
            observation = self.simulation.observation(place, call, Returned(result.output))
            is_sound = observation.error is None and "failure" not in observation.info
            if is_sound or result.failure is None:
                return observation
        if result.failure is None or self._is_worth_retrying(result.failure):
            return None
        return self.simulation.observation(place, call, Returned(error=TaskFailure(result.failure)))

    def result_of(self, observation: Observation) -> Result:
        """What is kept of a replication. Another question may not mind its failure."""
        failure = observation.info.get("failure")
        problem = self.simulation.problem
        if failure is not None and named_outputs(observation.returned, problem) is None:
            return Result(failure=failure)
        return Result(plain(tidy(observation.returned, problem)), failure)

    def like_those_held(self, address: Address, new: Observation) -> Observation:
        """A new result, made to agree with runs from elsewhere on what its output is called.

        Where no objective names the output, nothing else would notice that they differ.
        """
        if self.simulation.problem.objective is not None or not self.table.foreign_seeds:
            return new
        if new.error is not None or "failure" in new.info:
            return new
        names = list(self.table.outputs)
        call = self.call_at(address)
        parts = named_outputs(new.returned, self.simulation.problem)
        if parts is None and names == [None]:
            return new
        if parts is None and len(names) == 1:
            return self.simulation.observation(new.place, call, Returned({names[0]: new.returned}))
        objective = new.info.get("objective")
        if parts is not None and None not in names and objective in (None, *names):
            return new
        returned = "a bare number" if parts is None else listed([str(name) for name in parts])
        held = listed([name or "a bare number" for name in names])
        cause = f"the simulator returned {returned}, but start_from has {held}. Name them alike."
        return Observation(new.place, np.nan, {}, self.simulation.error(cause, call))

    def add(self, results: Mapping[Address, Result]) -> None:
        """Keep this study's new results: in the journal first, so that a full disk loses none."""
        if self.journal is not None:
            self.journal.write(run_record(self.table, *each) for each in results.items())
        for address, result in results.items():
            self.table.put(address, result)
        self.own.update(results)

    def describe_new_systems(self) -> None:
        """Have the journal describe the systems that were added, with its next lines."""
        if self.journal is not None:
            self.journal.describe(self.table.systems[row] for row in self.slots.added)
        self.slots.added = []

    @contextmanager
    def writing(self) -> Iterator[bool]:
        """Take a journal that is shared. Gives whether someone else has added to it."""
        if self.journal is None:
            yield False
        else:
            with self.journal.borrowed() as has_news:
                yield has_news

    def notes(self, has_ended: bool) -> list[str]:
        """What became of the runs that were held, for a report."""
        table = self.table
        in_study = [self.slots.locate(row) is not None for row in range(len(table.systems))]
        n_in_study = sum(in_study[row] for row in table.rows)
        n_reused = len(self._used - self.own)
        n_unneeded = n_in_study - len(self._used)
        n_left_out = self.n_left_out + len(table) - n_in_study
        notes = []
        if n_reused:
            notes.append(f"Reused {counted(n_reused, 'run')} that had been made before.")
        if n_unneeded and has_ended:
            notes.append(f"Did not need {counted(n_unneeded, 'held run')}, which analyze can use.")
        if n_left_out:
            left_out = counted(n_left_out, "held run")
            notes.append(f"Left out {left_out} of systems that are not in this study.")
        return notes

    def _has_needed_outputs(self, output: object) -> bool:
        if isinstance(output, dict):
            return self._needed <= output.keys()
        return output is not None and not self.simulation.problem.deciding_outputs

    def _is_worth_retrying(self, failure: str) -> bool:
        if self.simulation.problem.on_error == "raise":
            return True
        timed_out = _TIMED_OUT.search(failure)
        # The cause gives its timeout to six digits, so the present one is rounded alike.
        return bool(timed_out and float(f"{self._timeout:g}") > float(timed_out[1]))

    def _refuse_other_settings(self, journal: ResultJournal) -> None:
        theirs = {frozenset(system.settings) for system in self.table.systems}
        examples = self.simulation.space.examples or [self.simulation.space.actions.sample()]
        ours = {frozenset(map(str, named_parts(x) or ())) for x in examples}
        if theirs and not theirs & ours:
            held, given = (
                listed(sorted(min(each, key=sorted))) or "none" for each in (theirs, ours)
            )
            raise journal.file.refusal(
                f"holds another study: its systems have the settings {held}, and these have "
                f"{given}. Name a new file."
            )
