"""Google Benchmark: a row for each repetition, and rows of aggregates such as `name_mean`."""

import numpy as np

from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import numbers
from simsel.io.tables.table import Column, Table, TableError

_NANOSECONDS = {"ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}
_AGGREGATES = "_mean", "_median", "_stddev", "_cv", "_BigO", "_RMS"
_OUTPUTS = "real_time", "cpu_time", "bytes_per_second", "items_per_second"


def tidy(table: Table) -> Table | None:
    named = table.named
    if not {"name", "real_time", "cpu_time", "time_unit"} <= set(named):
        return None
    table.notes.append("These are the results of Google Benchmark.")
    _convert_to_one_unit(table)
    names = roles.texts(named["name"])
    if "run_type" in named:
        is_aggregate = named["run_type"].cells == "aggregate"
    else:
        is_aggregate = np.array([name.endswith(_AGGREGATES) for name in names])
    if is_aggregate.all():
        return _summary(table, names)

    table.leave_out(is_aggregate, "a summary of other rows")
    for column in table.columns:
        column.role = "output" if column.name in _OUTPUTS else "other"
    named["name"].role = "setting"
    table.usual_response = "real_time"
    return table


def _convert_to_one_unit(table: Table) -> None:
    units = table.named["time_unit"]
    scales = np.array([_NANOSECONDS.get(unit, np.nan) for unit in units.cells])
    if len(set(scales[~np.isnan(scales)])) > 1:
        for name in "real_time", "cpu_time":
            table.named[name].cells = numbers(table, table.named[name]) * scales
        units.cells = np.full(len(scales), "ns", dtype=object)
        table.notes.append("Its times have several units, and are all converted to ns.")


def _summary(table: Table, names: np.ndarray) -> Table:
    """Return each benchmark's count, mean and standard deviation."""
    row_of = {name: row for row, name in enumerate(names)}
    labels = [name.removesuffix("_mean") for name in names if name.endswith("_mean")]
    if not labels or any(f"{label}_stddev" not in row_of for label in labels):
        raise TableError("These results have neither repetitions, nor their means and deviations.")
    means = [row_of[f"{label}_mean"] for label in labels]
    deviations = [row_of[f"{label}_stddev"] for label in labels]
    # In a row of aggregates, the iterations are the number of repetitions.
    counts = numbers(table, table.find("response", "iterations"))
    times = numbers(table, table.named["real_time"])
    columns = [
        Column("name", 0, np.array(labels, dtype=object)),
        Column("n", 0, counts[means]),
        Column("real_time mean", 0, times[means]),
        Column("real_time sd", 0, times[deviations]),
    ]
    return table.remade(columns, table.rows[means])
