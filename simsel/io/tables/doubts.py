"""What in a table casts doubt on any answer from it. Each function gives its warnings."""

from typing import Any

import numpy as np

from simsel.display.text import counted, label_text
from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import NO_VALUE_STORED
from simsel.io.tables.table import Column, Table, TableError, listed, rows_text, titles


def last_row(table: Table, grid: np.ndarray) -> list[str]:
    if len(grid) > 1 and grid.shape[1] > 4 and roles.sums_up(grid[:, -1], grid[:, :-1].T):
        return [
            f"Row {table.rows[-1]} is the sum or mean of the rows above it. It counts as a "
            "replication, so delete it if it is a summary."
        ]
    return []


def missing(count: int, rows: np.ndarray) -> list[str]:
    return [
        f"Left out {counted(count, 'missing value')}, in {rows_text(rows)}. If runs fail when "
        "their results would be extreme, the means are biased."
    ] * bool(count)


def systems_without_results(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Every run is missing for {listed(names)}. A system with no results could be the best."
    ]


def mixed_units(table: Table) -> list[str]:
    return [
        f"The rows differ in {column.title}, and results in different units cannot be compared."
        for column in table.columns
        if called.is_called(called.UNIT, column.name) and not roles.is_numeric(column)
        if len(set(column.cells[column.filled])) > 1
    ]


def near_labels(labels: list[Any]) -> list[str]:
    seen: dict[str, str] = {}
    for label in labels:
        if isinstance(label, str):
            other = seen.setdefault("".join(label.casefold().split()), label)
            if other != label:
                return [f"{other!r} and {label!r} count as two systems. Is one a slip of typing?"]
    return []


def repeated_run(
    table: Table, counters: list[Column], systems: np.ndarray, present: np.ndarray
) -> str:
    """Names the first row whose system and replication came before, if there is one."""
    import pandas as pd

    counted_rows = np.flatnonzero(present & counters[0].filled)
    codes = roles.codes_of([Column("", 0, systems), *counters])[counted_rows]
    again = pd.Series(codes).duplicated().to_numpy()
    if not again.any():
        return ""
    first, second = table.rows[counted_rows[codes == codes[again.argmax()]]][:2]
    same = "system and " * bool(systems.any())
    return f"Rows {first} and {second} have the same {same}{titles(counters)}."


def copies(
    table: Table, counters: list[Column], systems: np.ndarray, present: np.ndarray
) -> list[str]:
    twice = repeated_run(table, counters, systems, present)
    doubt = "If those are copies, or different systems, the answer is wrong."
    return [f"{twice} {doubt}"] if twice else []


def repeated_seeds(counters: list[Column], systems: np.ndarray) -> list[str]:
    for seeds in counters:
        is_seed = called.is_called(called.SEED, seeds.name)
        if is_seed and (roles.repeats([Column("", 0, systems), seeds]) & seeds.filled).any():
            return [
                f"Replications of one system share a {seeds.title}, so they may not be "
                "independent, and the intervals may be far too narrow."
            ]
    return []


def steps_as_runs(table: Table) -> list[str]:
    """With no column that numbers the runs, the steps of one run could pass for many."""
    if any(map(roles.numbers_replications, table.columns)):
        return []
    return [
        f"Each {column.title} counts as a replication. If the rows follow one run through time, "
        "they depend on each other, and the intervals are far too narrow."
        for column in table.columns
        if called.is_called(called.STEP, column.name) and roles.counts_rows(table, column)
    ]


def identical_systems(labels: list[Any], systems: np.ndarray, values: np.ndarray) -> list[str]:
    """Results that vary, and yet agree in every replication, are no coincidence."""
    ends = np.bincount(systems, minlength=len(labels)).cumsum()[:-1]
    alike: dict[bytes, list[Any]] = {}
    for label, own in zip(
        labels, np.split(values[systems.argsort(kind="stable")], ends), strict=True
    ):
        if len(set(own[:20].tolist())) > 2 or (len(own) >= 20 and own.min() < own.max()):
            alike.setdefault(own.tobytes(), []).append(label)
    groups = [group for group in alike.values() if len(group) > 1]
    return [
        f"These systems have identical results: {listed([label_text(each, 40) for each in group])}"
        f"{f' (one of {len(groups):,} such groups)' * (len(groups) > 1)}. Is one a copy, or does "
        "the model ignore a setting?"
        for group in groups[:1]
    ]


def refuse_formulas(table: Table, response: Any) -> None:
    """Left out as empty, they could take the best system with them."""
    needed = [each for each in table.columns if not called.is_called(called.SUMMARY, each.name)]
    for column in needed if response is None else [table.find("response", response)]:
        if column.is_text and len(rows := table.rows[column.cells == NO_VALUE_STORED]):
            raise TableError(
                f"{column.title} has formulas with no stored value, in {rows_text(rows)}. Open the "
                "workbook in a spreadsheet program and save it, which calculates them."
            )
