"""A system as the table knows it: by a name that does not depend on its place in any list."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simsel.display.text import label_text, unaddressed

_LONGEST_NAME = 500  # In characters. A longer name, such as that of a large array, is hashed.


@dataclass(slots=True)
class System:
    """One listed system, or one point of a space.

    Attributes:
        name: Equal for two systems if they have the same results. See `name_of`.
        label: What a report calls it.
        x: Its settings as a mapping or, if it has none, what the model is given.
        slot: The number of its random stream. It never changes.
        is_point: Whether a search found it.
        shares_stream: Whether it draws from the stream that all points of a continuous space share.
        coordinates: Those of a point in a mixed space, which also tell a choice that is an object.
    """

    name: str
    label: Any
    x: Any
    slot: int
    is_point: bool = False
    shares_stream: bool = False
    coordinates: list[float] | None = None

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.x if isinstance(self.x, Mapping) else {}


def name_of(x: object) -> str:
    """The text of a value, which is the same for 1 and 1.0, and for settings in any order."""
    text = json.dumps(_standard_form(x), sort_keys=True)
    if len(text) > _LONGEST_NAME:
        return hashlib.sha256(text.encode()).hexdigest()
    return text


def _standard_form(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Mapping):
        return {str(name): _standard_form(part) for name, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [_standard_form(part) for part in value]
    return label_text(value, naming=unaddressed)
