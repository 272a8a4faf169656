"""Turns results into what JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simsel.display.text import Naming, by_settings, label_text


def plain(value: Any, naming: Naming = by_settings) -> Any:
    """Dicts, lists, strings, finite numbers and None. Any other object becomes its label."""
    if isinstance(value, (np.ndarray, np.generic)):  # Quicker than a union, which is made anew.
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, (dict, Mapping)):
        return {str(name): plain(part, naming) for name, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(part, naming) for part in value]
    return label_text(value, naming=naming)
