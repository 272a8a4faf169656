"""JSON that gives back what plain JSON loses: tuples, arrays, ranges, infinities and NaN.

Such a value becomes an object with one key that begins with "$". Reading one runs no code.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simsel.core.problem.row import Row
from simsel.core.problem.systems import named_parts
from simsel.display.text import label_text

_ARRAY_TYPES = {"f": np.float64, "i": np.int64, "u": np.int64, "b": np.bool_, "U": np.str_}


class SettingsText(str):
    """The text of a dataclass or a named tuple, which a report shortens as it did the object."""

    _fields = ()

    def __reduce__(self) -> Any:
        return str, (str(self),)


def to_json(value: Any) -> Any:
    """Any other object becomes the text that a report shows for it."""
    if isinstance(value, np.ndarray) and value.dtype.kind in _ARRAY_TYPES:
        is_float = value.dtype.kind == "f"
        values = (
            np.where(np.isfinite(value), value.astype(object), value.astype(str))
            if is_float
            else value
        )
        return {"$array": [value.dtype.kind, values.tolist()]}
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if isinstance(value, SettingsText):
        return {"$settings": str(value)}
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Mapping):
        pairs = [[to_json(key), to_json(part)] for key, part in value.items()]
        return {"$row" if isinstance(value, Row) else "$dict": pairs}
    if named_parts(value) is not None:
        return {"$settings": label_text(value)}
    if isinstance(value, range):
        return {"$range": [value.start, value.stop, value.step]}
    if isinstance(value, tuple):
        return {"$tuple": [to_json(part) for part in value]}
    if isinstance(value, list):
        return [to_json(part) for part in value]
    return label_text(value)


def from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [from_json(part) for part in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    match kind:
        case "$array":
            return np.array(content[1], dtype=object).astype(_ARRAY_TYPES[content[0]])
        case "$float":
            return float(content)
        case "$settings":
            return SettingsText(content)
        case "$dict":
            return dict(from_json(content))
        case "$row":
            return Row(from_json(content))
        case "$range":
            return range(*content)
        case "$tuple":
            return tuple(from_json(content))
    raise ValueError(f"it holds a value of the unknown kind {kind!r}")
