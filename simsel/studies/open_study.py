"""A run whose evaluator is the user. `Study` and the commands ask and tell are built on it."""

import dataclasses
import time
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn, cast

import numpy as np
from sklearn.base import clone

from simsel._compat import studies as old_studies
from simsel.core.method.agent import run_of
from simsel.core.method.runner import equipped
from simsel.core.report.report import Report
from simsel.core.simulation.batch import Batch, Observation
from simsel.core.simulation.calls import Returned
from simsel.core.simulation.earlier_runs import EarlierRuns
from simsel.core.simulation.env import simulation_of
from simsel.core.simulation.errors import SimulationError
from simsel.core.simulation.function import FunctionSimulation
from simsel.core.simulation.output_layout import OutputLayout, layout_of
from simsel.core.simulation.streams import resolve_seed
from simsel.envs import FunctionEnv
from simsel.io.result_records import result_record
from simsel.io.tables.table import listed
from simsel.results.table import Address, Result, ResultTable
from simsel.studies.select import prepare

_FOR_THE_METHOD = "delta", "alpha", "budget", "agent"


class OpenStudy:
    """The table of results is its whole state: the method is replayed on it whenever it opens.

    A trial is an address in that table, and keeps its id whatever the method asks for later.

    Args:
        arguments: Those of `Study`, but for the three that follow.
        table: The results of a pickled study.

    Attributes:
        wanted: The addresses of the method's present batch that have no result, with their places.
        pending: The trials that were handed out and have no result.
        asked: Every address that the method has asked for, in order.
        old_trials: What is known of the ids of release 0.2.0, if that began the study.
        error: What ended the run, if its replications failed too often.
    """

    def __init__(
        self,
        arguments: Mapping[str, Any],
        seed: int | None,
        journal: Path | None,
        start_from: object = None,
        table: ResultTable | None = None,
    ) -> None:
        question = {name: value for name, value in arguments.items() if name not in _FOR_THE_METHOD}
        env = FunctionEnv(never_called, journal=journal, **question)
        delta, alpha, budget, agent = map(arguments.get, _FOR_THE_METHOD)
        self.agent = prepare(env, delta, alpha, budget, agent, start_from)
        wrapped = equipped(env, self.agent)
        clone(self.agent).reset(wrapped, budget, 0)  # A refused call must leave no file.

        self.simulation = simulation = cast(FunctionSimulation, simulation_of(env))
        if table is not None and journal is not None:  # The file may have less, or more.
            simulation.earlier_runs = EarlierRuns(table)
        try:
            self.seed = resolve_seed(simulation.settle_seed(env, seed))
            env.reset(seed=self.seed)
            self.held = simulation.hold(timeout=0, table=table)
            if simulation.earlier_runs is not None:
                simulation.earlier_runs.add_to(self.held)
            if self.held.journal is not None:
                self.held.journal.write()  # Others may open it now, and must get the same slots.
        finally:
            simulation.close()
        self.table = self.held.table
        self.agent.reset(wrapped, budget, self.seed)
        self.run = run_of(self.agent)
        self.run.held = self.held

        is_old = self.held.journal is not None and self.held.journal.is_old
        self.old_trials = old_studies.IN_A_JOURNAL if is_old else None
        self.error: SimulationError | None = None
        self.wanted: dict[Address, list[int]] = {}
        self.asked: list[Address] = []
        self._batch = Batch([], [])
        self._layout: OutputLayout | None = None
        self._unasked: dict[Address, None] = {}
        self._catch_up()
        if table is not None and table is not self.table:
            self._keep_trials_of(table)

    def hand_out(self, most: int | None = None) -> list[int]:
        """The ids of wanted trials that this object has not handed out yet."""
        if self.heed_the_clock():
            return []
        if any(address not in self._ids for address in islice(self._unasked, most)):
            with self.held.writing() as has_news:
                if has_news:
                    self._catch_up()
                new = [each for each in islice(self._unasked, most) if each not in self._ids]
                self._write_trials(dict(enumerate(new, self.next_id)))
        addresses = list(islice(self._unasked, most))
        for address in addresses:
            del self._unasked[address]
        return [self._ids[address] for address in addresses]

    @property
    def next_id(self) -> int:
        return max(self._highest_id + 1, old_studies.FIRST_NEW_ID if self.old_trials else 0)

    def is_told(self, address: Address) -> bool:
        """Whether it has a result that this question can use."""
        observation = self.held.usable(address)
        return observation is not None and observation.error is None

    def checked(self, address: Address, told: object) -> Result:
        """What the table would keep of a result. One that ends the run raises its error."""
        numbers = self._layout and self._layout.numbers_of(told)
        if self._layout is not None and numbers is not None:  # It is like the last, and sound.
            return Result(self._layout.output(numbers))
        returned = Returned(error=told) if isinstance(told, BaseException) else Returned(told)
        observation = self.simulation.observation(0, self.held.call_at(address), returned)
        observation = self.held.like_those_held(address, observation)
        if observation.error is not None:
            raise observation.error
        self._layout = layout_of(observation, self.simulation.problem)
        return self.held.result_of(observation)

    def take(self, results: Mapping[Address, Result]) -> None:
        """Keep results that were `checked`, and give the method those that it waits for."""
        before = {address: self.table.get(address) for address in results}
        with self.held.writing() as has_news:
            if has_news:
                self._catch_up()
                for address, result in results.items():
                    if self.table.get(address) not in (before[address], result):
                        assert self.held.journal
                        cause = "already has another result for this trial."
                        raise self.held.journal.file.refusal(cause)
            self.held.add({at: _merged(before[at], result) for at, result in results.items()})
        for address in results:
            self.pending.pop(self._ids.get(address, -1), None)
        self._serve(results)

    def keep_unplaced(self, results: Mapping[int, Result]) -> None:
        """Keep results that were told by old ids, without using them."""
        with self.held.writing() as has_news:
            if has_news:
                self._catch_up()
            if self.held.journal is not None:
                lines = [{"unplaced": n, "result": result_record(r)} for n, r in results.items()]
                self.held.journal.write(lines)
            self.table.unplaced.update(results)

    def adopt_old_ids(self, old: old_studies.OldTrials) -> None:
        """Give out again those ids of release 0.2.0 that are sure to mean the same trials."""
        space = self.simulation.space
        rows = [self.held.row_of(action) for action in space.listed or ()]
        are_the_same = not space.listed or rows == list(range(len(self.table.systems)))
        replays_all = are_the_same and self.held.n_used == len(self.table)
        with self.held.writing():
            self._write_trials(
                old_studies.ids_that_still_hold(old, self.agent, self.asked, replays_all)
            )

    def heed_the_clock(self) -> bool:
        """Whether the time is up. The study then ends, once the trials that it waits for are in."""
        is_late = time.time() > self.run.deadline
        if is_late and not any(address in self.wanted for address in self.pending.values()):
            self.run.stop("time")
            self._serve([])
        return is_late

    def report(self) -> Report:
        self.heed_the_clock()
        report = self.agent.report()
        if left_out := self.simulation.left_out():
            report = dataclasses.replace(report, reading=(*left_out, *report.reading))
        if not self.table.unplaced:
            return report
        told = [f"{n}: {each.failure or each.output}" for n, each in self.table.unplaced.items()]
        warning = f"Told by ids of an earlier release, and so not used: {listed(told)}."
        return dataclasses.replace(report, warnings=(*report.warnings, warning))

    def _catch_up(self) -> None:
        """Take in all the trials and results of the table."""
        self._ids = {address: number for number, address in self.table.trials.items()}
        self._highest_id = max(self.table.trials, default=-1)
        self._serve(list(self.wanted))
        self.pending = {
            number: address
            for number, address in sorted(self.table.trials.items())
            if address in self.wanted or not (self.held.was_used(address) or self.is_told(address))
        }

    def _serve(self, addresses: Iterable[Address]) -> None:
        """Tell the run these results where it wants them, and go on until it lacks one."""
        try:
            self._tell_held(addresses)
            while not (self.wanted or self.run.stopped):
                self._batch = self.run.ask()
                for place, action in enumerate(self._batch.actions):
                    address = self.held.row_of(action), self._batch.replications[place]
                    self.wanted.setdefault(address, []).append(place)
                    self.asked.append(address)
                self._unasked = dict.fromkeys(self.wanted)
                self._tell_held(list(self.wanted))
        except SimulationError as error:
            self.error = error
            self.run.stop("env")
            self.run.warnings.append(str(error))
        if self.run.stopped:
            self.wanted = {}
            self._unasked = {}

    def _tell_held(self, addresses: Iterable[Address]) -> None:
        for address in addresses:
            held = self.held.recall(address, 0) if address in self.wanted else None
            if held is not None and held.error is None:
                self._unasked.pop(address, None)
                for place in self.wanted.pop(address):
                    self.run.tell(self._batch, Observation(place, held.reward, held.info))

    def _write_trials(self, trials: Mapping[int, Address]) -> None:
        if not trials:
            return
        if self.held.journal is not None:
            systems = self.table.systems
            self.held.describe_new_systems()
            lines = [[number, systems[row].slot, at] for number, (row, at) in trials.items()]
            self.held.journal.write([{"trials": lines}])
        self.table.trials.update(trials)
        self._highest_id = max(self._highest_id, *trials)
        for number, address in trials.items():
            self._ids[address] = number
            if not self.is_told(address):
                self.pending[number] = address

    def _keep_trials_of(self, pickled: ResultTable) -> None:
        """Add the trials that a pickle knows, and its journal does not."""
        trials = {}
        for number, (row, replication) in pickled.trials.items():
            system = pickled.systems[row]
            own_row = self.table.row_of_slot(system.slot)
            if own_row is None and system.is_point:
                own_row = self.held.row_of(system.x)
            is_same = own_row is not None and self.table.systems[own_row].name == system.name
            if own_row is not None and is_same and number not in self.table.trials:
                trials[number] = own_row, replication
        with self.held.writing():
            self._write_trials(trials)
        self.table.unplaced.update(pickled.unplaced)


def _merged(held: Result | None, new: Result) -> Result:
    """A run that is told again, for an output that it lacked, keeps those that it had."""
    if held is None or not (isinstance(held.output, dict) and isinstance(new.output, dict)):
        return new
    had = {name: value for name, value in held.output.items() if value is not None}
    return Result(had | new.output, new.failure)


def never_called(x: Any, rng: np.random.Generator) -> NoReturn:
    raise RuntimeError("A study is told its results.")
