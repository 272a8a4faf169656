"""Pickles that hold versioned plain data, and do not depend on where a class is defined.

Stored pickles name `blank`, so this module and that function must stay where they are.
"""

import importlib
from typing import Any

PICKLE_VERSION = 1  # Raise it when any state changes its form, and migrate in `_compat`.

# The kinds of object that a pickle may hold, and today's module of each.
_HOMES = {
    "Between": "simsel.core.problem.variables",
    "Choice": "simsel.core.problem.variables",
    "Guarantee": "simsel.core.report.guarantee",
    "Located": "simsel.core.problem.row",
    "LocatedTuple": "simsel.core.problem.row",
    "Problem": "simsel.core.problem.problem",
    "Report": "simsel.core.report.report",
    "Row": "simsel.core.problem.row",
    "Run": "simsel.core.method.run",
    "RunView": "simsel.core.method.run_view",
    "Study": "simsel.studies.study",
    "Trial": "simsel.studies.trial",
    "_Seeds": "simsel.core.simulation.streams",
}


def reduced(thing: object, state: object, *arguments: object) -> tuple[Any, ...]:
    """What `__reduce__` returns for an object with this state. `__new__` gets the arguments."""
    cls = type(thing)
    is_known = _HOMES.get(cls.__name__) == cls.__module__
    kind = cls.__name__ if is_known or is_built_in_agent(cls) else cls
    return blank, (kind, PICKLE_VERSION, *arguments), state


def is_built_in_agent(cls: type) -> bool:
    if not cls.__module__.startswith("simsel.agents."):
        return False
    return getattr(importlib.import_module("simsel.agents"), cls.__name__, None) is cls


def blank(kind: str | type, version: int, *arguments: object) -> Any:
    """A new object of a kind, or of a user's own class, which pickle then gives its state."""
    if version > PICKLE_VERSION:
        raise ValueError(f"This pickle has format version {version}, which needs a newer simsel.")
    cls: Any = kind
    if isinstance(kind, str):
        cls = getattr(importlib.import_module(_HOMES.get(kind, "simsel.agents")), kind)
    return cls.__new__(cls, *arguments)
