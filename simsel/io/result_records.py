"""A table of results as plain data: the lines of a journal, and the runs of a saved report.

docs/formats.md gives the fields.
"""

import json
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from simsel.io.plain import plain
from simsel.results.system import System, name_of
from simsel.results.table import Address, Result, ResultTable, SearchMark

Record = dict[str, Any]
_LONGEST_X = 10_000  # In characters. A larger system is known by its name alone.


def system_record(system: System) -> Record:
    """Its fields as JSON, without those that `system_from` can work out."""
    x = plain(system.x)
    label = plain(system.label)
    record: Record = {"system": system.slot, "x": x}
    if label != x:
        record["label"] = label
    if len(json.dumps(x)) > _LONGEST_X:
        record["x"] = None
    if system.name != name_of(record["x"]):
        record["name"] = system.name
    if system.is_point:
        record["point"] = "continuous" if system.shares_stream else "own stream"
    if system.coordinates is not None:
        record["coordinates"] = system.coordinates
    return record


def system_from(record: Mapping[str, Any]) -> System:
    x = record["x"]
    return System(
        name=record.get("name") or name_of(x),
        label=record.get("label", x),
        x=x,
        slot=int(record["system"]),
        is_point="point" in record,
        shares_stream=record.get("point") == "continuous",
        coordinates=record.get("coordinates"),
    )


def result_record(result: Result) -> Record:
    record: Record = {}
    if result.output is not None:
        record["output"] = result.output
    if result.failure is not None:
        record["failure"] = result.failure
    return record


def result_from(record: Mapping[str, Any]) -> Result:
    return Result(record.get("output"), record.get("failure"))


def run_record(table: ResultTable, address: Address, result: Result) -> Record:
    """A journal's line for one run. A point is described on each, so any line may be deleted."""
    system = table.systems[address[0]]
    about = system_record(system) if system.is_point else {"system": system.slot}
    return {**about, "replication": address[1], **result_record(result)}


def table_data(table: ResultTable, as_json: bool = False) -> Record:
    """The whole table. Unless it is `as_json`, labels and settings stay the user's own objects."""
    systems = [system_record(system) for system in table.systems]
    others = [[place, list(outputs.items())] for place, outputs in table.other_outputs.items()]
    outputs = [[name, table.column(name)] for name in table.outputs]
    data: Record = {
        "seed": table.seed,
        "crn": table.crn,
        "stream_offset": table.stream_offset,
        "systems": systems,
        "rows": table.rows.tolist(),
        "replications": table.replications.tolist(),
        "outputs": plain(outputs) if as_json else outputs,
        "other_outputs": plain(others) if as_json else others,
        "failures": list(map(list, table.failures.items())),
        "foreign_seeds": list(map(list, table.foreign_seeds.items())),
        "n_unneeded": table.n_unneeded,
        "trials": [[number, *address] for number, address in table.trials.items()],
        "unplaced": [[number, result_record(result)] for number, result in table.unplaced.items()],
        "searches": {plan: list(mark) for plan, mark in table.searches.items()},
    }
    if not as_json:
        data["objects"] = [(system.label, system.x) for system in table.systems]
    return data


def table_from(data: Mapping[str, Any]) -> ResultTable:
    """The inverse of `table_data`."""
    table = ResultTable(data["seed"], data["crn"])
    table.stream_offset = data["stream_offset"]
    for record in data["systems"]:
        table.add_system(system_from(record))
    for system, (label, x) in zip(table.systems, data.get("objects", ()), strict=False):
        system.label = label
        system.x = x
    table.rows = array("q", data["rows"])
    table.replications = array("q", data["replications"])
    for name, values in data["outputs"]:
        table.outputs[name] = array("d", np.array(values, dtype=float).tobytes())
    if {len(table.replications), *map(len, table.outputs.values())} != {len(table)}:
        raise ValueError("the columns of its runs differ in length")
    table.other_outputs = {place: dict(outputs) for place, outputs in data["other_outputs"]}
    table.failures = dict(data["failures"])
    table.foreign_seeds = dict(data["foreign_seeds"])
    table.n_unneeded = data["n_unneeded"]
    table.trials = {number: (row, replication) for number, row, replication in data["trials"]}
    table.unplaced = {number: result_from(record) for number, record in data["unplaced"]}
    table.searches = {plan: SearchMark(*mark) for plan, mark in data.get("searches", {}).items()}
    return table


def runs_of_saved_report(data: Mapping[str, Any]) -> ResultTable | None:
    """None for a report that was written without its runs."""
    if data.get("runs") is None:
        return None
    table = table_from(data["runs"])
    if len(table) and not 0 <= min(table.rows) <= max(table.rows) < len(table.systems):
        raise ValueError("one of its runs has no system")
    return table
