"""An append-only JSON Lines file with one writer. docs/formats.md gives the format."""

import gc
import hashlib
import json
import os
import re
import sys
import time
import warnings
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO, Self

from simsel.display.text import unaddressed
from simsel.io.plain import plain

FORMAT = "simsel.journal"
FORMAT_VERSION = 2  # The newest that can be read. Each kind of journal is written in its own.
_OPENING = f'{{"format":"{FORMAT}"'.encode()
_SECONDS_BETWEEN_SYNCS = 1.0
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


def digest(description: Any) -> str:
    """A short name for plain data, the same in every process."""
    text = unaddressed(json.dumps(plain(description, str)))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def journal_path(journal: Any) -> Path | None:
    """The absolute path, which a simulator that changes the working folder cannot move."""
    if journal is None:
        return None
    if not isinstance(journal, str | os.PathLike):
        raise TypeError(f"journal={journal!r} must be the name of a file, such as 'study.jsonl'.")
    path = Path(journal).expanduser().absolute()
    if not path.parent.is_dir():
        raise ValueError(f"journal={journal}: the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise ValueError(f"journal={journal} is not a plain file.")
    return path


class Journal:
    """Locks and reads the file. Nothing in it changes before the first `append`.

    `study` names what makes two calls the same study. `seed` is the file's own, or None if it
    is new; then the caller sets it.
    """

    def __init__(
        self, path: Path, kind: str, study: Mapping[str, Any], seed: int | None, version: int = 1
    ) -> None:
        self.path = path
        self.seed = seed
        self._kind = kind
        self._study = plain(study)
        self._version = version
        self._synced, self._length, self._is_torn, self._ending = 0.0, 0, False, b""
        self.records: list[dict[str, Any]] = []
        self.header: dict[str, Any] = {}
        self.remarks: dict[str, Any] = {}  # For a new file's header. They need not match.
        self._is_read = False
        self.reopen()

    def reopen(self) -> Self:
        """Take the file, and read its `records` unless it is as this journal left it."""
        try:
            self._file: BinaryIO = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        except PermissionError as error:
            advice = "It may be read-only, or open in another program."
            message = f"The journal {self.path} cannot be opened ({error.strerror}). {advice}"
            raise PermissionError(error.errno, message) from None
        try:
            self._lock()
            if not self._is_read or self._file.seek(0, os.SEEK_END) != self._length:
                self.records, self._is_read = self._read(), True
        except BaseException:
            self.close()
            raise
        return self

    @property
    def is_empty(self) -> bool:
        """Whether it has no whole line, so that the next `append` writes the header."""
        return self._length == 0

    def append(self, *records: Mapping[str, Any]) -> None:
        self.extend(records)

    def extend(self, records: Iterable[Mapping[str, Any]]) -> None:
        opening = self._ending
        if self.is_empty:
            header = {"format": FORMAT, "version": self._version, "kind": self._kind}
            opening = _line(header | {"seed": self.seed, "study": self._study, **self.remarks})
        data = opening + b"".join(map(_line, records))
        try:
            if self._is_torn:
                self._file.truncate(self._length)
            self._is_torn, rest = True, memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
            self._is_torn, self._length, self._ending = False, self._length + len(data), b""
            if time.monotonic() > self._synced + _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            advice = "What it holds is safe: make room, and run the same call again."
            message = f"The journal {self.path} cannot be written ({error.strerror}). {advice}"
            raise OSError(error.errno, message) from None

    def close(self) -> None:
        self._file.close()

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self.close()

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"The journal {self.path} {cause} The file is unchanged.")

    def _lock(self) -> None:
        """Keep other writers out. Where the file system has no locks, warn and go on."""
        try:
            if not _try_lock(self._file):
                gc.collect()  # An environment that was dropped may still hold it.
                if not _try_lock(self._file):
                    raise self.refusal("is in use by another run. Wait for it, or end it.")
        except OSError as error:
            warnings.warn(
                f"The journal {self.path} cannot be locked ({error.strerror}), as happens on some "
                "network drives. Make sure that no other run writes to it at the same time.",
                stacklevel=2,
            )

    def _read(self) -> list[dict[str, Any]]:
        self._file.seek(0)
        opening = self._file.read(len(_OPENING) + 3).removeprefix(b"\xef\xbb\xbf")
        if not _OPENING.startswith(opening[: len(_OPENING)]):
            raise self.refusal("is some other kind of file. Name a new one.")
        self._file.seek(0)
        data = self._file.read()
        *lines, last = data.split(b"\n")
        self._is_torn, self._length, self._ending = bool(last), len(data) - len(last), b""
        if parse_line(last) is not None:  # Only its newline is missing.
            lines.append(last)
            self._is_torn, self._length, self._ending = False, len(data), b"\n"
        if lines:
            self._check_version(lines[0])
        records = []
        for number, line in enumerate(lines, 1):
            if (record := parse_line(line)) is not None:
                records.append(record)
            elif line.strip():
                mend = "Delete that line" if number > 1 else "Restore that line, or name a new file"
                raise self.refusal(f"is damaged at line {number}. {mend} to go on.")
        if records:
            self._check_header(records[0])
            self.header = records[0]
        return records[1:]

    def _check_version(self, header: bytes) -> None:
        found = re.search(rb'"version": ?(\d+)', header)
        if found and int(found[1]) > FORMAT_VERSION:
            raise self.refusal(f"has format version {int(found[1])}, which needs a newer simsel.")

    def _check_header(self, header: dict[str, Any]) -> None:
        if header["kind"] != self._kind:
            raise self.refusal(f"holds another study: {header['kind']}, not {self._kind}.")
        for name, value in self._study.items():
            if header["study"].get(name) != value:
                theirs, ours = (json.dumps(each) for each in (header["study"].get(name), value))
                raise self.refusal(
                    f"holds another study: it has {name} {theirs}, and this one {ours}. "
                    "Name a new file."
                )
        if self.seed not in (None, header["seed"]):
            raise self.refusal(
                f"has seed {header['seed']}, not {self.seed}. Give no seed, or name a new file."
            )
        self.seed = header["seed"]


def _try_lock(file: BinaryIO) -> bool:
    """Return False if another has the lock. The system frees it when its process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**31 - 2)  # Far from the data, which others may then still read.
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def read_lines(data: bytes) -> list[dict[str, Any]]:
    """The header and records of a journal that may be in use, without a torn last line."""
    lines = [(line, parse_line(line)) for line in data.split(b"\n")]
    for number, (line, record) in enumerate(lines[:-1], 1):
        if record is None and line.strip():
            raise ValueError(f"the journal is damaged at line {number}")
    records = [record for _, record in lines if record is not None]
    if not records or records[0]["version"] > FORMAT_VERSION:
        raise ValueError("the journal is damaged at line 1, or needs a newer simsel")
    return records


def _compact(record: Mapping[str, Any]) -> bytes:
    return _ENCODER.encode(record).encode()


def _line(record: Mapping[str, Any]) -> bytes:
    text = _compact(record)
    return text[:-1] + b',"crc":%d}\n' % zlib.crc32(text)


def parse_line(line: bytes) -> dict[str, Any] | None:
    """A line's object without its `crc`, or None if it is damaged."""
    try:
        record = json.loads(line)
        crc = record.pop("crc")
        # Unless an editor has respaced it, the line itself is that compact text.
        is_untouched = crc == zlib.crc32(line.rpartition(b',"crc":')[0] + b"}")
        return record if is_untouched or crc == zlib.crc32(_compact(record)) else None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
