"""Finds the files that a command names, so that a journal can notice a change to them."""

import glob
import hashlib
import os
import re
import shlex
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

# What interpreters add to a name, as in `python -m model`, `java Model` or `matlab -batch model`.
_IMPLIED_SUFFIXES = "", ".py", ".class", ".m", ".R", ".jl", ".js", ".exe"
_SEPARATORS = re.compile(r"""[=,;@<>|&()"'`]""")
_MOST_FILES = 10_000  # Of one folder or pattern, so that naming a whole disk does not stall a run.


def describe_files(words: Iterable[str], journal: Path | None) -> list[tuple[str, str]]:
    """Return the name and a digest of each file or folder that any part of the words may name.

    To take too much only makes a journal check a few replications, so every reading is tried.
    """
    names = {name for word in words for name in _possible_names(word)}
    described = []
    for name in sorted(names):
        for path in _paths(name):
            if _is_same(path, journal):
                continue
            if os.path.isfile(path):
                described.append((name, _file_digest(path)))
            elif os.path.isdir(path):
                described.append((name, _folder_digest(path, journal)))
    return described


def _possible_names(word: str) -> set[str]:
    """`--config=a.toml`, `-ia.txt`, `a.jar:b.jar` and a line for a shell all hold names."""
    names = {word, os.path.expandvars(word), word.partition("=")[2]}
    with suppress(ValueError):
        names.update(shlex.split(word))
    for split in _SEPARATORS.split, str.split, re.compile(":").split:
        names.update(part for name in list(names) for part in split(name))
    names.update(name[2:] for name in list(names) if name.startswith("-"))
    # A bare / or * in a line for a shell is more likely to be arithmetic.
    return {os.path.expanduser(name) for name in names if re.search(r"[\w.]", name)}


def _paths(name: str) -> Iterator[str]:
    if "\0" in name:
        return
    if "*" in name:
        yield from sorted(islice(glob.iglob(name), _MOST_FILES))
    for suffix in _IMPLIED_SUFFIXES:
        yield name + suffix
    if re.fullmatch(r"\w+(\.\w+)+", name):  # A module or a class in a package.
        for suffix in _IMPLIED_SUFFIXES:
            yield name.replace(".", os.sep) + suffix
    if program := shutil.which(name):
        yield program


def _is_same(path: str, journal: Path | None) -> bool:
    with suppress(OSError, ValueError):
        return journal is not None and os.path.samefile(path, journal)
    return False


def _file_digest(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # A program may be allowed to run, and not to be read.
        return _stamp(path)


def _folder_digest(folder: str, journal: Path | None) -> str:
    """A folder may hold any amount of data, so its files are known by their sizes and times."""
    stamps = hashlib.sha256()
    for path in islice(_files_in(folder), _MOST_FILES):
        if not _is_same(path, journal):
            stamps.update(os.fsencode(f"{path} {_stamp(path)}\n"))
    return stamps.hexdigest()


def _files_in(folder: str) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__pycache__")))
        for name in sorted(files):
            yield os.path.join(parent, name)


def _stamp(path: str) -> str:
    try:
        status = os.stat(path)
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
