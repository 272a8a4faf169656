"""Problems of your own. The stock ones are made by id: `gymnasium.make("simsel/Slippage-v0")`."""

from simsel.core.simulation.wrappers import ChooseReplication
from simsel.envs.classification import ClassificationEnv
from simsel.envs.command import CommandEnv
from simsel.envs.episodic import EpisodicAllocation
from simsel.envs.function import FunctionEnv
from simsel.envs.normal import NormalEnv
from simsel.envs.piecewise import PiecewiseEnv
from simsel.envs.replay import ReplayEnv
from simsel.envs.simopt import SimOptEnv
from simsel.envs.steady_state import SteadyStateEnv

__all__ = [
    "ChooseReplication",
    "ClassificationEnv",
    "CommandEnv",
    "EpisodicAllocation",
    "FunctionEnv",
    "NormalEnv",
    "PiecewiseEnv",
    "ReplayEnv",
    "SimOptEnv",
    "SteadyStateEnv",
]
