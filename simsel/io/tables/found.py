"""What the reader gives: replications of systems, with notes on how they were read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simsel.io.tables.layout import Layout
from simsel.io.tables.table import Table


@dataclass
class LongRows:
    """A table with a row for each run, and each row's system, even if its result is missing."""

    table: Table
    layout: Layout
    systems: np.ndarray


@dataclass
class Tasks:
    """The runs behind a mean for each system and task.

    Attributes:
        title: The columns that name the tasks.
        places: For each value of `runs`, the place of its task among `labels`.
        n_shared: The number of tasks that every system has.
    """

    title: str
    labels: list[Any]
    places: np.ndarray
    runs: "Replications"
    n_shared: int


@dataclass
class Replications:
    """Each value has the place of its system among `labels`, and a number to be paired by.

    With `tasks`, a value is a system's mean on one task, and is paired by that task.
    """

    labels: list[Any]
    systems: np.ndarray
    values: np.ndarray
    pairs: np.ndarray
    response: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    others: dict[str, np.ndarray] = field(default_factory=dict)  # Outputs, in the same order.
    is_summary: bool = False  # Whether only the values' means and variances are real.
    long: LongRows | None = None
    tasks: Tasks | None = None
    is_higher_better: bool = False  # Whether the tool that wrote the table says so.
    has_copies: bool = False  # Whether rows have the same system, task and replication.
