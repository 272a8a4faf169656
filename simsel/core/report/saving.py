"""A report as plain data, for its pickle and for the file that `Report.save` writes.

Both hold the columns as they were shown, so a later release shows the same figures even if it
would work them out differently. docs/formats.md describes the file.
"""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simsel._compat.reports import kind_of_old_report, state_of_plain_report
from simsel.core.problem.variables import Variable
from simsel.core.report.exact_json import from_json, to_json
from simsel.core.report.guarantee import Guarantee
from simsel.core.report.table import StoredTable
from simsel.io.result_records import runs_of_saved_report, table_data, table_from
from simsel.results.table import ResultTable

FORMAT = "simsel.report"
FORMAT_VERSION = 1
State = dict[str, Any]

# The fields that every release has written, and what each may be.
_NUMBER = int | float
_REQUIRED: dict[str, Any] = {
    "best": object,
    "system": object,
    "estimate": _NUMBER | None,
    "interval": list | None,
    "candidates": list | None,
    "guarantee": dict | None,
    "stopped": str | None,
    "observations": int,
    "seed": int | None,
    "agent": str,
    "alpha": _NUMBER,
    "minimize": bool,
    "objective": str | None,
    "systems": dict,
}
_COLUMNS = "action", "system", "observations", "mean", "std", "low", "high", "best"


def state_of(contents: Mapping[str, Any], call: str) -> State:
    """From all that a report shows and draws. Its runs are not among them."""
    state: State = {**contents, "_call": call}
    if state["guarantee"] is not None:
        names = [field.name for field in dataclasses.fields(Guarantee)]
        state["guarantee"] = {name: state["guarantee"][name] for name in names}
    if "trail" in state:
        variables = [each._asdict() | {"precision": None} for each in state["trail"]["variables"]]
        state["trail"] = state["trail"] | {"variables": variables}
    return state


def fields_from(state: State, runs: ResultTable | None) -> State:
    """The fields of the report that `state_of` described."""
    fields = {"kind": kind_of_old_report(state), **state}
    drawn: State = {name: fields.pop(name) for name in ("vs_pick", "trail") if name in fields}
    if "trail" in drawn:
        variables = [Variable(**each) for each in drawn["trail"]["variables"]]
        drawn["trail"] = drawn["trail"] | {"variables": variables}
    if fields["guarantee"] is not None:
        fields["guarantee"] = Guarantee(**fields["guarantee"])
    fields["_table"] = StoredTable(fields.pop("systems"), fields.pop("titles"), drawn, runs)
    return fields


def pickled(state: State, runs: ResultTable | None) -> State:
    return {"format": FORMAT, "report": state, "runs": None if runs is None else table_data(runs)}


def unpickled(data: State) -> State:
    return fields_from(data["report"], None if data["runs"] is None else table_from(data["runs"]))


def file_text(summary: State, state: State, runs: ResultTable | None) -> str:
    """`summary` is the report's `to_dict()`, which other programs read."""
    data: State = summary | {"exact": to_json(state), "runs": None}
    if runs is not None:
        data["runs"] = table_data(runs, as_json=True)
        data["runs"]["exact"] = to_json([(system.label, system.x) for system in runs.systems])
    return json.dumps(data, allow_nan=False) + "\n"


def read_fields(path: Path) -> State:
    """The fields of the report in a file. What is wrong with it raises `ValueError`."""
    try:
        data = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    _check_fields(data)
    state = from_json(data["exact"]) if "exact" in data else state_of_plain_report(data)
    runs = runs_of_saved_report(data)
    if runs is not None:
        for system, (label, x) in zip(runs.systems, from_json(data["runs"]["exact"]), strict=True):
            system.label = label
            system.x = x
    _check_columns(state["systems"])
    return fields_from(state, runs)


def _check_fields(data: Any) -> None:
    if not isinstance(data, dict) or "format" not in data:
        raise ValueError("it has no field 'format', so simsel did not write it")
    if data["format"] != FORMAT:
        raise ValueError(f"its format is {data['format']!r}, and not {FORMAT!r}")
    if not isinstance(data.get("version"), int):
        raise ValueError("its field 'version' is not a whole number")
    if data["version"] > FORMAT_VERSION:
        raise ValueError(f"it has format version {data['version']}, which needs a newer simsel")
    for name, kind in _REQUIRED.items():
        if name not in data:
            raise ValueError(f"its field {name!r} is missing")
        if not isinstance(data[name], kind):
            raise ValueError(f"its field {name!r} is {data[name]!r:.40}")
    _check_columns(data["systems"])


def _check_columns(columns: Mapping[str, Any]) -> None:
    for name in _COLUMNS:
        if name not in columns:
            raise ValueError(f"its systems lack the column {name!r}")
    for name, values in columns.items():
        is_column = isinstance(values, list | range | np.ndarray)
        if not is_column or len(values) != len(columns["action"]):
            raise ValueError(f"the column {name!r} does not have a value for each of its systems")
