"""A table of results as the DataFrame of `Report.replications`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simsel.core.simulation.streams import run_seeds
from simsel.results.table import Name, ResultTable

if TYPE_CHECKING:
    import pandas as pd


def runs_frame(table: ResultTable, with_failures: bool) -> "pd.DataFrame":
    """A row for each run: its system, settings, replication, seed and outputs."""
    import pandas as pd

    results: dict[str, Any] = {"replication": table.replications}
    if table.seed is not None:
        seeds = run_seeds(table)
        results["seed"] = pd.array(seeds, dtype="Int64") if None in seeds else seeds
    for name in table.outputs:
        title = name or "output"
        is_taken = title in results or title == "system"
        results[f"output {title}" if is_taken else title] = _output_column(table, name)
    if with_failures:
        results["failure"] = [table.failures.get(place) for place in range(len(table))]

    systems = [table.systems[row] for row in table.rows]
    columns: dict[str, Any] = {"system": [system.label for system in systems]}
    for name in dict.fromkeys(name for system in table.systems for name in system.settings):
        is_taken = name in results or name == "system"
        title = f"setting {name}" if is_taken else str(name)
        columns[title] = [system.settings.get(name) for system in systems]
    return pd.DataFrame(columns | results)


def _output_column(table: ResultTable, name: Name) -> Any:
    values = table.column(name)
    arrays = {
        place: np.array(outputs[name], dtype=float)
        for place, outputs in table.other_outputs.items()
        if outputs.get(name) is not None
    }
    return [arrays.get(place, value) for place, value in enumerate(values)] if arrays else values
