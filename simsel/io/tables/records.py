"""Formats whose cells come named and typed: JSON, JSON Lines, Parquet and simsel's journal."""

import io
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simsel._extras import import_extra
from simsel.display.text import label_text
from simsel.io import journal
from simsel.io.plain import plain
from simsel.io.result_journal import read_journal
from simsel.io.result_records import runs_of_saved_report
from simsel.io.tables.limits import (
    MAX_BYTES,
    MAX_DEPTH,
    check_json,
    check_records,
    check_size,
    too_large,
)
from simsel.io.tables.memory_tables import frame_table
from simsel.io.tables.table import Column, Table, TableError
from simsel.results.table import RETRY, ResultTable


def json_table(text: str) -> Table:
    check_json(text)
    decoder, found, place = json.JSONDecoder(), [], 0
    try:
        while (place := json.decoder.WHITESPACE.match(text, place).end()) < len(text):  # type: ignore[attr-defined]
            value, place = decoder.raw_decode(text, place)
            found.append(value)
            check_records(len(found))
            if isinstance(value, dict) and value.get("format") == journal.FORMAT:
                return _journal_table(text)
            if isinstance(value, dict) and str(value.get("format")).startswith("simsel."):
                return _report_table(value)
        return _table(_records(found[0]) if len(found) == 1 else found)
    except RecursionError:
        raise _too_deep() from None
    except TableError:
        raise
    except ValueError as error:
        raise TableError(f"The file is not valid JSON ({error}). Correct that line.") from None


def _records(value: Any) -> list[Any]:
    """From the shapes that pandas writes, a mapping of label to results, or a wrapper of those."""
    if not isinstance(value, dict):
        return value
    if isinstance(names := value.get("columns"), list) and isinstance(value.get("data"), list):
        return [
            dict(zip(map(str, names), row, strict=False))
            for row in value["data"]
            if isinstance(row, list)
        ]
    lists = {name: each for name, each in value.items() if isinstance(each, list)}
    nested = {
        name: each
        for name, each in lists.items()
        if each and all(isinstance(r, dict) for r in each)
    }
    if len(nested) == 1:
        return next(iter(nested.values()))
    if nested:
        return [{"scenario": name, **row} for name, rows in nested.items() for row in rows]
    if not lists and all(isinstance(each, dict) for each in value.values()):
        if all(map(str.isdecimal, value)):
            return list(value.values())
        if any(isinstance(cell, list) for cells in value.values() for cell in cells.values()):
            return [{"scenario": name, **cells} for name, cells in value.items()]
        rows: dict[str, dict[str, object]] = {}
        for name, cells in value.items():
            for row, cell in cells.items():
                rows.setdefault(row, {} if row.isdecimal() else {"": row})[name] = cell
        return list(rows.values())
    check_size(size := max(map(len, lists.values()), default=0), len(lists))
    check_records(size)
    return [
        {n: each[row] for n, each in lists.items() if row < len(each)} for row in range(size)
    ] or [value]


def _table(records: list[Any]) -> Table:
    import pandas as pd

    check_records(len(records))
    rows = [dict(_flat(_as_record(each), "", 1)) for each in records]
    check_size(len(rows), len(set().union(*rows)))
    lists = _take_lists(rows)
    if lists and not any(rows):
        rows = [{"record": number} for number in range(1, len(rows) + 1)]
    table = frame_table(pd.DataFrame(rows, dtype=object), has_index=False)
    table.rows = table.rows + 1
    table.notes = table.notes[1:]
    table.lists = lists
    return table


def _take_lists(rows: list[dict[str, Any]]) -> list[Column]:
    """Remove the lists from the rows. A list of records gives a list for each of their fields."""
    columns: dict[str, Column] = {}
    for place, row in enumerate(rows):
        for name in [name for name, value in row.items() if isinstance(value, list)]:
            items = row.pop(name)
            is_nested = bool(items) and all(isinstance(item, list) for item in items)
            has_groups = is_nested and len(items) > 1
            if is_nested:
                items = [item for inner in items for item in inner]
            for field, values in _fields(name, items).items():
                if field not in columns:
                    check_size(len(rows), len(columns) + 1)
                    columns[field] = Column(field, 0, np.empty(len(rows), dtype=object))
                    columns[field].cells.fill([])
                columns[field].cells[place] = values
                if has_groups:
                    columns[field].role = "nested"
    return list(columns.values())


def _fields(name: str, items: list[Any]) -> dict[str, list[Any]]:
    if not any(isinstance(item, dict | list) for item in items):
        return {name: items}
    records = [dict(_flat(_as_record(item), f"{name}.", 1)) for item in items]
    fields = {field: None for record in records for field in record}
    check_size(len(records), len(fields))
    lists = {field: [record.get(field) for record in records] for field in fields}
    return {
        field: values
        for field, values in lists.items()
        if not any(isinstance(value, list) for value in values)
    }


def _as_record(row: Any) -> dict[Any, Any]:
    if isinstance(row, dict):
        return row
    return dict(enumerate(row if isinstance(row, list) else [row], 1))


def _flat(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, object]]:
    """Nested names are joined by dots."""
    if depth > MAX_DEPTH:
        raise _too_deep()
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.", depth + 1)
        else:
            yield f"{prefix}{name}", "NaN" if value != value else value


def _too_deep() -> TableError:
    return TableError(f"The JSON is nested more than {MAX_DEPTH} deep. Save it as flat records.")


def _journal_table(text: str) -> Table:
    try:
        contents = read_journal(text.encode())
    except ValueError as error:
        raise TableError(f"The file cannot be read: {error}.") from None
    table = results_table(contents.table, "This is a journal of simsel.")
    if contents.unchecked:
        table.warnings.append(
            "The model's code has changed since some of these systems were run, and their results "
            "were not checked against it."
        )
    return table


def _report_table(data: dict[str, Any]) -> Table:
    if data["format"] != "simsel.report":
        raise TableError(
            f"This is a result of the format {data['format']}, and not a table of runs."
        )
    try:
        runs = runs_of_saved_report(data)
    except (LookupError, TypeError, ValueError) as error:
        raise TableError(f"The saved report is damaged ({error!r}).") from None
    if runs is None:
        raise TableError(
            "This is a report of simsel without its runs. To show it, use Report.load or simsel "
            "report. A report that was written with save or --save has them."
        )
    return results_table(runs, "These are the runs of a report of simsel.", only_sound=True)


def results_table(results: ResultTable, note: str, only_sound: bool = False) -> Table:
    """A long table whose columns have their roles.

    With `only_sound`, a run that failed has no outputs, whatever `on_error` counted it as.
    """
    if len(results) == 0:
        raise TableError("The file holds no results yet.")
    labels = _distinct_labels(results)
    runs = {}
    for place in range(len(results)):
        row, number = results.address_at(place)
        output, failure = results.result_at(place)
        if output is None or (failure is not None and only_sound):
            output = {}
        # A retry stands in for the replication that failed, and is paired as that would be.
        if failure is None or (row, number % RETRY) not in runs:
            runs[row, number % RETRY] = {
                "system": labels[row],
                "replication": number % RETRY,
                "output": output if isinstance(output, dict) else {"output": output},
            }
    table = _table(list(runs.values()))
    table.lists = []  # A run's own arrays are no replications.
    for column in table.columns:
        part, _, name = column.name.partition(".")
        column.name = name or part
        column.role = "setting" if part == "system" else part
    table.needs_settings = all(isinstance(label, dict) for label in labels.values())
    table.notes.append(note)
    if all(system.x is None and system.label == system.slot for system in results.systems):
        table.notes.append("Its systems are known by their positions, from 0.")
    if results.crn:
        table.notes.append("It used common random numbers, so it can be paired.")
    return table


def _distinct_labels(results: ResultTable) -> dict[int, Any]:
    """By row, for the systems that have runs: all as settings, or all as text."""
    systems = {row: results.systems[row] for row in set(results.rows)}
    if all(isinstance(system.label, Mapping) for system in systems.values()):
        return {row: plain(system.label) for row, system in systems.items()}
    texts = {row: label_text(system.label) for row, system in systems.items()}
    meanings = Counter(
        text for text, _ in {(texts[row], each.name) for row, each in systems.items()}
    )
    # A label may have been given to other settings later.
    return {
        row: text if meanings[text] == 1 else f"{text} ({label_text(systems[row].x)})"
        for row, text in texts.items()
    }


def parquet_table(data: bytes) -> Table:
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        schema = parquet.ParquetFile(io.BytesIO(data)).schema_arrow
        # Text stays a dictionary, since a few bytes could stand for gigabytes of repeats.
        flat = [each.name for each in schema if each.type.num_fields == 0]
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=flat)
        about = file.metadata
        check_size(about.num_rows, about.num_columns)
        if sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)) > MAX_BYTES:
            raise too_large("Parquet file", f"{MAX_BYTES / 1e6:g} MB unpacked")
        frame = file.read(columns=flat, use_pandas_metadata=True).to_pandas()
    except TableError:
        raise
    except Exception as error:  # A damaged file can fail anywhere in Arrow or pandas.
        raise TableError(f"The file is not readable Parquet ({error!s:.200}).") from error
    table = frame_table(frame)
    table.rows, table.notes = np.add(table.rows, 1), table.notes[1:]
    return table
