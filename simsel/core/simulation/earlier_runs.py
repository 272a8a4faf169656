"""Puts the runs of `start_from` into a study's table, so that none counts twice."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from simsel.core.simulation.held import HeldResults
from simsel.core.simulation.streams import integer_seed, run_seeds
from simsel.io.result_journal import ResultJournal
from simsel.io.result_records import run_record
from simsel.results.table import RETRY, Address, Name, Result, ResultTable


@dataclass
class EarlierRuns:
    """The runs that a study starts from.

    A run whose random numbers are those that the study would give its system keeps its number.
    Any other is foreign, and takes its system's first number that is free.

    Attributes:
        table: The runs. It has no seed if it was read from another tool's file.
    """

    table: ResultTable

    def lend_slots(self, table: ResultTable, journal: ResultJournal | None) -> None:
        """Give a new table these runs' slots, if it has their seed. It then has their streams."""
        if table.systems or (table.seed, table.crn) != (self.table.seed, self.table.crn):
            return
        for system in self.table.systems:
            table.add_system(replace(system))
        _set_stream_offset(table, journal, self.table.stream_offset)
        if journal is not None:
            journal.describe(table.systems)

    def add_to(self, held: HeldResults) -> None:
        table = held.table
        seeds = run_seeds(self.table)
        rows = list(self._rows_in(held))
        new: dict[Address, int] = {}  # The place here of each run that the table is given.
        foreign: dict[int, list[int]] = defaultdict(list)  # Places here, by the table's row.
        for place, seed in enumerate(seeds):
            row = rows[self.table.rows[place]]
            if row is None:
                held.n_left_out += 1
                continue
            address = row, self.table.replications[place]
            held_place = table.place_of(address)
            if held_place in table.foreign_seeds or not _is_seed_of(seed, address, held):
                foreign[row].append(place)
            elif held_place is None:
                new.setdefault(address, place)

        if foreign and not (new or len(table) or table.trials):
            # They may have been made with this very seed, in an order that is not known.
            _set_stream_offset(table, held.journal, self._digest())
        foreign_addresses = self._number(foreign, table, taken={*new, *table.trials.values()})
        new |= foreign_addresses

        results = {address: self.table.result_at(place) for address, place in new.items()}
        foreign_seeds = {address: seeds[place] for address, place in foreign_addresses.items()}
        _write(held, results, foreign_seeds)

    def _rows_in(self, held: HeldResults) -> Iterator[int | None]:
        """For each of these systems, its row in the study's table, or None if it has none."""
        is_listed = held.simulation.space.listed is not None
        for source_row, system in enumerate(self.table.systems):
            rows = held.table.rows_named(system.name, system.shares_stream)
            if is_listed and not rows:
                rows = held.table.rows_named(system.name)
            if is_listed:  # A system that is listed twice keeps to its order.
                twins = self.table.rows_named(system.name, system.shares_stream)
                turn = twins.index(source_row)
                yield rows[turn] if turn < len(rows) else None
            elif rows:
                yield rows[0]
            else:
                located = held.slots.as_point(system)
                yield None if located is None else held.slots.row_of(*located)

    def _number(
        self, foreign: dict[int, list[int]], table: ResultTable, taken: set[Address]
    ) -> dict[Address, int]:
        """An address for each foreign run, except those whose results the table already has."""
        names = list(self.table.outputs)
        held: dict[int, Counter[object]] = defaultdict(Counter)
        for place, row in enumerate(table.rows):
            if row in foreign:
                held[row][_essence(table.result_at(place), names)] += 1

        addresses = {}
        for row, places in foreign.items():
            every = ((row, number) for number in count())
            free = (each for each in every if each not in taken and table.place_of(each) is None)
            for place in sorted(places, key=lambda place: self.table.replications[place] % RETRY):
                essence = _essence(self.table.result_at(place), names)
                if held[row][essence] > 0:
                    held[row][essence] -= 1
                else:
                    addresses[next(free)] = place
        return addresses

    def _digest(self) -> int:
        """A number below 2**62 that depends on the results, but not on how they were saved."""
        columns = [self.table.column(name) for name in self.table.outputs]
        values = np.sort(np.concatenate([[len(self.table)], *columns])).astype("<f4")
        digest = hashlib.blake2b(values[~np.isnan(values)].tobytes(), digest_size=8).digest()
        return int.from_bytes(digest, "little") >> 2


def _is_seed_of(seed: int | None, address: Address, held: HeldResults) -> bool:
    row, replication = address
    if seed is None:
        return False
    return seed == integer_seed(held.simulation.streams.at(held.table.stream_of(row), replication))


def _essence(result: Result, names: list[Name]) -> object:
    """What two copies of a run have in common, even if a spreadsheet has rounded one."""
    if result.failure is not None:
        return result.failure
    outputs = (
        result.output if isinstance(result.output, dict) else dict.fromkeys(names, result.output)
    )
    values = [outputs.get(name) for name in names]
    return tuple(f"{value:.11g}" if isinstance(value, float) else None for value in values)


def _set_stream_offset(table: ResultTable, journal: ResultJournal | None, offset: int) -> None:
    table.stream_offset = offset
    if journal is not None and offset:
        journal.remark(stream_offset=offset)


def _write(
    held: HeldResults, results: dict[Address, Result], foreign_seeds: dict[Address, int | None]
) -> None:
    table = held.table
    if held.journal is not None and results:
        lines = []
        for address, result in results.items():
            lines.append(run_record(table, address, result))
            if address in foreign_seeds:
                lines[-1]["foreign_seed"] = foreign_seeds[address]
        held.journal.write(lines)
    for address, result in results.items():
        place = table.put(address, result)
        if address in foreign_seeds:
            table.foreign_seeds[place] = foreign_seeds[address]
