"""The Java Microbenchmark Harness: JSON with each iteration's score, or CSV with their mean."""

import numpy as np

from simsel.io.tables.cells import numbers
from simsel.io.tables.table import Column, Table

_CONFIDENCE = 0.999  # JMH's "Score Error" is the half width of a t interval at this level.
_KEPT = "benchmark", "mode", "threads", "unit", "primarymetric.scoreunit"


def tidy(table: Table) -> Table | None:
    named = table.named
    is_json = {"benchmark", "mode", "primaryMetric.score"} <= set(named)
    if not is_json and not {"Benchmark", "Mode", "Samples", "Score"} <= set(named):
        return None
    table.notes.append("These are the results of JMH.")
    table.is_higher_better = set(named["mode" if is_json else "Mode"].cells) == {"thrpt"}
    labels = [
        column
        for column in table.columns
        if str(column.name).lower() in _KEPT or str(column.name).startswith(("params.", "Param: "))
    ]
    score = named["primaryMetric.score" if is_json else "Score"]
    table.usual_response = score.name
    table.is_long = is_json
    table.lists = [each for each in table.lists if each.name == "primaryMetric.rawData"]
    columns = [*labels, score]
    if not is_json:
        columns += _count_and_error(table)
    return table.remade(columns, table.rows)


def _count_and_error(table: Table) -> list[Column]:
    from scipy.special import stdtrit

    errors = [each for each in table.columns if str(each.name).startswith("Score Error")]
    if not errors:
        return []
    counts = numbers(table, table.named["Samples"])
    standard_errors = numbers(table, errors[0]) / stdtrit(counts - 1, (1 + _CONFIDENCE) / 2)
    if np.isnan(standard_errors).any():  # JMH gives no error for fewer than three samples.
        return []
    return [table.named["Samples"], Column("Score standard error", 0, standard_errors)]
