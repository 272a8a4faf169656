"""A table as it was read, and the error for one that cannot be."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from simsel.display.text import label_text


class Offer(NamedTuple):
    """Options that together may settle a refusal. One whose value is None is to be left out."""

    options: dict[str, Any]
    purpose: str = ""


class TableError(ValueError):
    """A cause, and what would settle it. A single option may be given as (name, value, purpose)."""

    def __init__(self, cause: str, *offers: Offer | tuple[str, Any, str]) -> None:
        super().__init__(cause, *offers)
        self.cause = cause
        self.offers = [
            each if isinstance(each, Offer) else Offer({each[0]: each[1]}, each[2])
            for each in offers
        ]

    @property
    def remedies(self) -> list[tuple[str, Any, str]]:
        """The first option of each offer, as (name, value, purpose)."""
        return [(*next(iter(offer.options.items())), offer.purpose) for offer in self.offers]

    def __str__(self) -> str:
        return self._advice(lambda name, value: f"{name}={value!r}", ", ")

    def with_flags(self) -> str:
        """The message for the command line."""
        return self._advice(_flag, " ")

    def _advice(self, spell: Callable[[str, Any], str], separator: str) -> str:
        choices = []
        for offer in self.offers:
            options = separator.join(spell(name, value) for name, value in offer.options.items())
            choices.append(f"{options} {offer.purpose}".strip())
        if len(choices) > 2:
            return "\n  ".join([f"{self.cause} Give one of these:", *choices])
        return f"{self.cause} Give {', or '.join(choices)}." if choices else self.cause


def _flag(name: str, value: Any) -> str:
    if value is None:
        return f"without --{name}"
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    is_plain = all(sign.isalnum() or sign in "_-.," for sign in text)
    return f"--{name} {text}" if is_plain else f'--{name} "{text}"'


@dataclass(frozen=True)
class Format:
    """What a user may say about a file. Whatever is None is detected."""

    header: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(eq=False)
class Column:
    """`cells` holds numbers, with NaN for a blank, or else trimmed strings.

    A recogniser gives the `role`: "setting", "replication", "output" or "other". The "source" names
    each of several files. Those "picked" are the systems of the metric that was asked for.
    """

    name: Any
    place: int
    cells: np.ndarray
    role: str | None = None

    @property
    def title(self) -> str:
        return label_text(self.name, 60) if self.name != "" else f"column {self.place + 1}"

    @property
    def key(self) -> Any:
        """What a user types to mean this column."""
        return self.name if self.name != "" else self.place + 1

    @property
    def is_text(self) -> bool:
        return self.cells.dtype == object

    @property
    def filled(self) -> np.ndarray:
        return self.cells != "" if self.is_text else self.cells == self.cells


@dataclass
class Table:
    """`rows` numbers each row as a spreadsheet would, and `notes` say how it was understood.

    `decimal` is the mark that the user gave, and `usual_decimal` the one that the file shows.
    `is_long` says that each row is known to be a replication. `lists` are the fields of records
    that hold a list in each cell, and `empty` the names of the columns that have no value.
    """

    columns: list[Column]
    rows: np.ndarray
    notes: list[str] = field(default_factory=list)
    is_file: bool = False
    separator: str = ","
    decimal: str | None = None
    usual_decimal: str | None = None
    first_row_in_doubt: bool = False
    warnings: list[str] = field(default_factory=list)
    usual_response: Any = None
    is_summary: bool = False
    is_long: bool = False
    needs_settings: bool = False  # Whether they name the system even if there is only one.
    is_higher_better: bool = False
    lists: list[Column] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)

    @property
    def named(self) -> dict[Any, Column]:
        return {column.name: column for column in self.columns}

    def remade(self, columns: list[Column], rows: np.ndarray) -> "Table":
        columns = [replace(column, place=place) for place, column in enumerate(columns)]
        return replace(self, columns=columns, rows=rows)

    def copy(self) -> "Table":
        """Return a table to try a reading on. The cells are shared: no reading writes to them."""
        return replace(
            self,
            columns=[replace(column) for column in self.columns],
            lists=[replace(column) for column in self.lists],
            notes=list(self.notes),
            warnings=list(self.warnings),
        )

    def find(self, option: str, key: Any) -> Column:
        """The column of that name, in any letter case, or of that number from 1."""
        found = [column for column in self.columns if column.name == key]
        found = found or [each for each in self.columns if _fold(each.name) == _fold(key) != ""]
        found = found or [each for each in self.columns if str(each.place + 1) == str(key)]
        if len(found) == 1:
            return found[0]
        if found:
            raise TableError(
                f"{len(found)} columns are called {key!r}.",
                (option, found[0].place + 1, "to pick one by its number"),
            )
        names = {_fold(column.name): column for column in self.columns}
        close = difflib.get_close_matches(_fold(key), names, n=1)
        cause = f"There is no column {key!r} with values. The columns are {titles(self.columns)}."
        if close:
            raise TableError(cause, (option, names[close[0]].key, "or another of them"))
        if option in ("system", "task", "replication"):  # No column is likelier than another.
            raise TableError(cause)
        raise TableError(cause, (option, self.columns[-1].key, "or another of them"))

    def leave_out(self, unwanted: np.ndarray, reason: str) -> None:
        if unwanted.any():
            self.notes.append(f"Left out {rows_text(self.rows[unwanted])}: {reason}.")
            self.keep(~unwanted)

    def keep(self, wanted: np.ndarray) -> None:
        if not wanted.all():
            self.rows = self.rows[wanted]
            for column in self.columns + self.lists:
                column.cells = column.cells[wanted]


def _fold(name: Any) -> str:
    return " ".join(str(name).casefold().split())


def titles(columns: Sequence[Column]) -> str:
    return listed([column.title for column in columns], 15)


def rows_text(rows: Any) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"


def listed(names: Sequence[str], limit: int = 6) -> str:
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
