"""Lets a pickle of release 0.2.0 name modules that have since gone.

Each name in such a module is a `Relic`, which only holds the state that the pickle gives it. The
object that owns the relic then takes what it needs from it, in `pickles.py`.
"""

import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_GONE = frozenset(
    {
        "simsel.agents.questions.verdict",
        "simsel.core.method.following",
        "simsel.core.method.log",
        "simsel.core.method.retrying",
        "simsel.core.method.tabulating",
        "simsel.core.method.trail",
        "simsel.core.simulation.sources",
    }
)


class Relic:
    """Stands for a class or a function of an earlier release."""

    def __new__(cls, *parts: object) -> Any:
        return super().__new__(cls)  # A named tuple is given its parts here.

    def __getattr__(self, name: str) -> Any:
        """For type checkers alone: a relic has whatever attributes it was given."""
        raise AttributeError(name)

    def columns(self) -> None:
        """A report's pickle names this method of its log."""


class _GoneModules(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _GONE else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _relic


def _relic(name: str) -> type[Relic]:
    if name.startswith("__"):
        raise AttributeError(name)
    return Relic


def serve_gone_modules() -> None:
    """The finder goes last, so that it is asked only for what no other has found."""
    sys.meta_path.append(_GoneModules())
