"""Tables from what is already in memory. Their rows are numbered from 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simsel.display.text import counted, label_text
from simsel.io.tables.table import Column, Table, TableError


def frame_table(frame: Any, has_index: bool = True) -> Table:
    """From a DataFrame. An index with names or labels is a column like any other."""
    if frame.empty:
        raise TableError("The table is empty.")
    named = list(frame.items())
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if (
            has_index
            and name not in frame.columns
            and (name is not None or values.dtype.kind == "O")
        ):
            named.insert(0, ("" if name is None else name, values))
    columns = [Column(name, place, _cells(values)) for place, (name, values) in enumerate(named)]
    table = Table([], np.arange(len(frame)), [f"Read a DataFrame of {counted(len(frame), 'row')}."])
    table.columns = [column for column in columns if column.filled.any()]
    if empty := [column.title for column in columns if not column.filled.any()]:
        table.notes.append(f"Ignored, as empty: {', '.join(empty)}.")
        table.empty = empty
    if not table.columns:
        raise TableError("The table holds no values.")
    return table


def plain_table(source: Any) -> Table:
    """From a mapping of labels to values, or an array with a column for each system."""
    if not isinstance(source, Mapping):
        grid = _floats(source, "The table")
        if grid.ndim != 2:
            raise TypeError(
                "table must be a path, a DataFrame, a mapping from label to values, or a 2-D array "
                f"with a column for each system, but it is a {type(source).__name__} of shape "
                f"{grid.shape}."
            )
        source = dict(enumerate(grid.T))
    samples = {label: _floats(values, label_text(label)) for label, values in source.items()}
    for label, values in samples.items():
        if values.ndim != 1:
            raise ValueError(f"{label_text(label)} must have a list of values, one a replication.")
    size = max(map(len, samples.values()), default=0)
    if size == 0:
        raise TableError("The table is empty.")
    columns = [
        Column(label, place, np.append(values, np.full(size - len(values), np.nan)))
        for place, (label, values) in enumerate(samples.items())
    ]
    return Table(columns, np.arange(size))


def _floats(values: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold numbers only. For unequal counts, give a mapping from label to "
            f"values, or pad with NaN. ({error})"
        ) from None


def cells_of(items: list[Any]) -> np.ndarray:
    """Return the cells of a column of Python values, in which None is a blank."""
    import pandas as pd

    return _cells(pd.Series(items, dtype=object))


def _cells(values: Any) -> np.ndarray:
    import pandas as pd

    if values.dtype.kind in "iufb":
        is_exact = values.dtype.kind in "iu" and not values.isna().any()
        return np.asarray(values.tolist()) if is_exact else values.to_numpy(float, na_value=np.nan)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # Such as the dicts of scikit-learn's params.
        codes, distinct = pd.factorize(values.map(str))
    return np.array([*(str(cell).strip() for cell in distinct), ""], dtype=object)[codes]
