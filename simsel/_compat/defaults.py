"""The searches that were the default of `select` in release 0.1.0."""

from pathlib import Path

from simsel._compat.journals import predates_auto_search
from simsel.agents import AdaptiveHyperbox, StochasticApproximation
from simsel.core.method.agent import Agent
from simsel.core.problem.spaces import space_kind
from simsel.core.simulation.env import SimulationEnv, simulation_of


def search_that_began_journal(env: SimulationEnv) -> Agent | None:
    """A journal of that release goes on with the default that began it, and so loses nothing."""
    path: Path | None = getattr(simulation_of(env), "path", None)
    if path is None or not predates_auto_search(path):
        return None
    if space_kind(env.action_space) == "lattice":
        return AdaptiveHyperbox()
    return None if env.problem.constraints else StochasticApproximation()
