"""Find the best system when each can only be simulated, with noise.

>>> import simsel
>>> def simulate(x, rng):
...     return (x - 3) ** 2 + rng.normal()
>>> simsel.select(simulate, [1, 2, 3, 4, 5], delta=0.5, seed=1).system
3
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simsel._clone import find_unlinked_packages
from simsel._compat.modules import serve_gone_modules
from simsel._registry import register_envs

if TYPE_CHECKING:
    from simsel.core.method.agent import Agent
    from simsel.core.method.bases import RuleAgent, StagedAgent
    from simsel.core.method.contextual import ContextualAgent
    from simsel.core.method.request import Request, Rule
    from simsel.core.problem.problem import Problem
    from simsel.core.problem.systems import grid
    from simsel.core.problem.variables import space
    from simsel.core.report.guarantee import Guarantee
    from simsel.core.report.report import Report
    from simsel.core.simulation.env import SimulationEnv
    from simsel.core.simulation.errors import SimulationError
    from simsel.envs.episodes import episodes
    from simsel.envs.models import simulator
    from simsel.harness.aggregation import aggregate
    from simsel.harness.compare import compare
    from simsel.harness.comparison import Comparison
    from simsel.studies.analyze import analyze
    from simsel.studies.audit import audit
    from simsel.studies.estimate import estimate
    from simsel.studies.reproduce import reproduce
    from simsel.studies.select import select
    from simsel.studies.study import Study

__version__ = "0.2.0"

__all__ = [
    "Agent",
    "Comparison",
    "ContextualAgent",
    "Guarantee",
    "Problem",
    "Report",
    "Request",
    "Rule",
    "RuleAgent",
    "SimulationEnv",
    "SimulationError",
    "StagedAgent",
    "Study",
    "aggregate",
    "analyze",
    "audit",
    "compare",
    "episodes",
    "estimate",
    "grid",
    "reproduce",
    "select",
    "simulator",
    "space",
]

_MODULES = "agents", "envs", "rules", "stats", "testing"
# Each name loads on first use, because scikit-learn, numba and pandas take seconds to import.
_HOMES = {
    "Agent": "core.method.agent",
    "Comparison": "harness.comparison",
    "ContextualAgent": "core.method.contextual",
    "Guarantee": "core.report.guarantee",
    "Problem": "core.problem.problem",
    "Report": "core.report.report",
    "Request": "core.method.request",
    "Rule": "core.method.request",
    "RuleAgent": "core.method.bases",
    "StagedAgent": "core.method.bases",
    "Study": "studies.study",
    "SimulationEnv": "core.simulation.env",
    "SimulationError": "core.simulation.errors",
    "aggregate": "harness.aggregation",
    "audit": "studies.audit",
    "analyze": "studies.analyze",
    "compare": "harness.compare",
    "episodes": "envs.episodes",
    "estimate": "studies.estimate",
    "grid": "core.problem.systems",
    "simulator": "envs.models",
    "space": "core.problem.variables",
    "reproduce": "studies.reproduce",
    "select": "studies.select",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"simsel.{name}")
    if name in _HOMES:
        return getattr(import_module(f"simsel.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'simsel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__all__", "__version__"]


find_unlinked_packages()
register_envs()
serve_gone_modules()
