"""What a user may say about a table's columns, and the role that each column is then given."""

from dataclasses import dataclass, field
from typing import Any

from simsel.io.tables.table import Column, Offer, Table, TableError


@dataclass(frozen=True)
class Choices:
    """What a user may say about the columns. Whatever is None is detected.

    Attributes:
        every_output: Whether all outputs are wanted, so that none need be chosen.
        is_for_a_study: Whether the caller knows the settings, and itself refuses any other.
    """

    system: Any = None
    response: Any = None
    replication: Any = None
    layout: str | None = None
    every_output: bool = False
    task: Any = None
    is_for_a_study: bool = False


@dataclass
class Layout:
    """The columns by role.

    Attributes:
        shape: "wide" (a column for each system), "long" (a row for each replication) or "rows"
            (a row for each system).
        counters: The columns that number rows or replications, those best for pairing first.
        others: A long table's other outputs.
    """

    shape: str
    results: list[Column]
    counters: list[Column]
    system: list[Column] = field(default_factory=list)
    others: list[Column] = field(default_factory=list)
    task: list[Column] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        return [*self.results, *self.counters, *self.system, *self.others, *self.task]


def given_columns(table: Table, option: str, keys: Any) -> list[Column]:
    """Return the columns that an option names: one, a list, or several joined by commas."""
    if keys is None:
        return []
    if isinstance(keys, str) and "," in keys and keys not in table.named:
        keys = [key.strip() for key in keys.split(",")]
    if not isinstance(keys, list | tuple):
        keys = [keys]
    columns = []
    for place, key in enumerate(keys):
        try:
            columns.append(table.find(option, key))
        except TableError as error:
            if len(keys) == 1:
                raise
            # The advice must keep the columns that were found.
            mended = [[*keys[:place], value, *keys[place + 1 :]] for _, value, _ in error.remedies]
            raise TableError(error.cause, *(Offer({option: each}) for each in mended)) from None
    return list(dict.fromkeys(columns))


def named_layout(table: Table, given: Choices) -> Layout:
    """Return the roles that the user gave. No column may have two."""
    named = Layout(given.layout or "", results=[], counters=[])
    named.system = given_columns(table, "system", given.system)
    named.task = given_columns(table, "task", given.task)
    if given.response is not None:
        named.results = [table.find("response", given.response)]
    if given.replication != "none":
        named.counters = given_columns(table, "replication", given.replication)

    role_of: dict[Column, str] = {}
    for role, columns in (
        ("system", named.system),
        ("response", named.results),
        ("task", named.task),
        ("replication", named.counters),
    ):
        for column in columns:
            if role_of.setdefault(column, role) != role:
                raise TableError(
                    f"{column.title} cannot be both the {role_of[column]} and the {role}."
                )
    has_no_response = given.layout in ("wide", "rows")
    if (given.layout == "wide" and named.system) or (has_no_response and named.results):
        raise TableError(f"The {given.layout} layout has no system or response column to name.")
    return named


def keys_of(columns: list[Column]) -> list[Any]:
    return [column.key for column in columns]
