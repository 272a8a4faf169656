"""A table of results as the DataFrame of `Report.replications`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simsel.core.simulation.streams import run_seeds
from simsel.results.table import Name, ResultTable

if TYPE_CHECKING:
    import pandas as pd


def runs_frame(table: ResultTable, with_failures: bool) -> "pd.DataFrame":
    """A row for each run that was used: its system, settings, replication, seed and outputs."""
    import pandas as pd

    size = len(table) - table.n_unneeded
    results: dict[str, Any] = {"replication": table.replications[:size]}
    if table.seed is not None:
        seeds = run_seeds(table)[:size]
        results["seed"] = pd.array(seeds, dtype="Int64") if None in seeds else seeds
    for name in table.outputs:
        values = _output_column(table, name, size)
        if table.n_unneeded and isinstance(values, np.ndarray) and np.isnan(values).all():
            continue  # Only the runs that were not used have this output.
        title = name or "output"
        is_taken = title in results or title == "system"
        results[f"output {title}" if is_taken else title] = values
    if with_failures:
        results["failure"] = [table.failures.get(place) for place in range(size)]

    systems = [table.systems[row] for row in table.rows[:size]]
    columns: dict[str, Any] = {"system": [system.label for system in systems]}
    for name in dict.fromkeys(name for system in table.systems for name in system.settings):
        is_taken = name in results or name == "system"
        title = f"setting {name}" if is_taken else str(name)
        columns[title] = [system.settings.get(name) for system in systems]
    return pd.DataFrame(columns | results)


def _output_column(table: ResultTable, name: Name, size: int) -> Any:
    values = table.column(name, size)
    arrays = {
        place: np.array(outputs[name], dtype=float)
        for place, outputs in table.other_outputs.items()
        if place < size and outputs.get(name) is not None
    }
    return [arrays.get(place, value) for place, value in enumerate(values)] if arrays else values
