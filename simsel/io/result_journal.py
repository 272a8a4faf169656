"""The file of a table of results: a journal of the kind "replications"."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from simsel._compat import journals as old_journals
from simsel.io.journal import Journal, parse_line, read_lines
from simsel.io.result_records import Record, result_from, system_from, system_record
from simsel.results.system import System
from simsel.results.table import ResultTable, SearchMark

KIND = "replications"
VERSION = 2


class JournalContents:
    """What a journal's lines add up to.

    Attributes:
        simulator: A digest of the model's code when it was last run.
        unchecked: The slots whose runs were made by earlier code, and not compared since.
        setup: The systems and the question of a study that `simsel ask` runs.
        first_own_trial: The id of the first trial that was handed out under that setup.
    """

    def __init__(self, table: ResultTable) -> None:
        self.table = table
        self.simulator: str | None = None
        self.unchecked: set[int] = set()
        self.setup: Record | None = None
        self.first_own_trial = 0

    def read(self, line: Mapping[str, Any]) -> None:
        """Take in the header or any later line. Each field has the same meaning in all."""
        table = self.table
        for record in line.get("systems", ()):
            if table.row_of_slot(record["system"]) is None:
                table.add_system(system_from(record))
        if "stream_offset" in line:
            table.stream_offset = line["stream_offset"]
        if "simulator" in line:
            if line["simulator"] != self.simulator:
                table.forget_failures()  # New code may have mended what failed.
            self.simulator = line["simulator"]
            self.unchecked = set(line.get("unchecked", ()))
        for plan, mark in line.get("searches", {}).items():
            table.searches.setdefault(plan, SearchMark(*mark))
        if "bare_output" in line:
            table.name_bare_output(line["bare_output"])
        if "setup" in line:
            self.setup = line["setup"]
            self.first_own_trial = line.get("first_own_trial", 0)
        for number, slot, replication in line.get("trials", ()):
            table.trials[number] = self._row_of({"system": slot}), replication
        if "unplaced" in line:
            table.unplaced[line["unplaced"]] = result_from(line["result"])
        if "replication" in line:
            place = table.put((self._row_of(line), line["replication"]), result_from(line))
            if "foreign_seed" in line:
                table.foreign_seeds[place] = line["foreign_seed"]

    def _row_of(self, line: Mapping[str, Any]) -> int:
        slot = line["system"]
        row = self.table.row_of_slot(slot)
        if row is not None:
            return row
        if "x" in line:
            return self.table.add_system(system_from(line))
        # The line that described it is gone. Its runs keep their slot, and match no system.
        return self.table.add_system(System(f"unknown {slot}", slot, None, slot))


class ResultJournal(JournalContents):
    """Locks and reads the file. Nothing in it changes before the first `write`.

    Args:
        path: The file, which may be new.
        crn, seed: What the file must have, if it is not new. None takes the file's own.
        study: The systems that are about to run, by which a journal of version 1 is understood.
    """

    def __init__(
        self,
        path: Path,
        crn: bool | None,
        seed: int | None,
        study: old_journals.PresentStudy | None = None,
    ) -> None:
        self.file = Journal(path, KIND, {} if crn is None else {"crn": crn}, seed, VERSION)
        self.is_old = self.file.header.get("version") == 1
        self._waiting: list[Record] = []
        self._study = study
        crn = self.file.header.get("study", {}).get("crn", crn)
        super().__init__(ResultTable(self.file.seed, bool(crn)))
        try:
            self._read_new_lines(is_first=True)
        except BaseException:
            self.file.close()
            raise

    def remark(self, **fields: Any) -> None:
        """Have these fields written with the next lines; in a new file, as part of its header."""
        if self.file.is_empty:
            self.file.remarks.update(fields)
        else:
            self._waiting.append(fields)

    def describe(self, systems: Iterable[System]) -> None:
        """Have these systems written with the next lines."""
        records = [system_record(system) for system in systems]
        if records and self.file.is_empty:
            records = self.file.remarks.get("systems", []) + records
        if records:
            self.remark(systems=records)

    def write(self, lines: Iterable[Record] = ()) -> None:
        self.file.seed = self.table.seed
        self.file.extend(chain(self._waiting, lines))
        self._waiting = []

    @contextmanager
    def borrowed(self) -> Iterator[bool]:
        """Take a file that was closed, for a moment. Gives whether others have added to it."""
        with closing(self.file.reopen()):
            yield self._read_new_lines()

    def close(self) -> None:
        self.file.close()

    def _read_new_lines(self, is_first: bool = False) -> bool:
        header = self.file.header
        lines = self.file.records
        self.file.records = []
        if not (lines or (is_first and header)):
            return False
        lines = [header, *lines]
        try:
            if self.is_old:
                lines, systems = old_journals.upgraded(lines, self._study, self.file.refusal)
                if is_first and systems:
                    self.remark(systems=systems)
            for line in lines:
                self.read(line)
        except (KeyError, IndexError, TypeError) as error:
            raise self.file.refusal(f"is damaged ({error!r}).") from None
        return True


def read_setup(path: Path) -> Record | None:
    """The latest setup that `simsel ask` gave a journal, without reading its results."""
    if not path.exists():
        return None
    setup = None
    with path.open("rb") as file:
        for line in file:
            record = parse_line(line) if b'"setup"' in line else None
            if record is not None:
                setup = record.get("setup") or record.get("study", {}).get("setup") or setup
    return setup


def read_journal(data: bytes, study: old_journals.PresentStudy | None = None) -> JournalContents:
    """What a journal holds, without taking the file, which may be in use."""
    lines = read_lines(data)
    try:
        header = lines[0]
        if header["kind"] != KIND:
            raise ValueError("this journal is of simsel compare; run that again for its results")
        contents = JournalContents(ResultTable(header["seed"], bool(header["study"].get("crn"))))
        if header["version"] == 1:
            lines, _ = old_journals.upgraded(lines, study)
        for line in lines:
            contents.read(line)
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(f"the journal is damaged ({error!r})") from None
    return contents
