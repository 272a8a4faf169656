"""The methods. Each is a `simsel.Agent`, with `fit`, `act` and `report`."""

from simsel.agents.allocation.confidence_set_design import ConfidenceSetDesign
from simsel.agents.allocation.equal import EqualAllocation
from simsel.agents.allocation.knowledge_gradient import KnowledgeGradient
from simsel.agents.allocation.ocba import OCBA
from simsel.agents.allocation.ocba_m import OCBAm
from simsel.agents.allocation.optimal_value import OptimalValue
from simsel.agents.allocation.policy import PolicyAgent
from simsel.agents.allocation.successive_halving import SuccessiveHalving
from simsel.agents.allocation.successive_rejects import SuccessiveRejects
from simsel.agents.bandits.bayes_ucb import BayesUCB
from simsel.agents.bandits.epsilon_greedy import EpsilonGreedy
from simsel.agents.bandits.exp3 import Exp3
from simsel.agents.bandits.gradient import GradientBandit
from simsel.agents.bandits.kl_ucb import KLUCB
from simsel.agents.bandits.lucb import LUCB
from simsel.agents.bandits.thompson import ThompsonSampling
from simsel.agents.bandits.top_two import TopTwoThompson
from simsel.agents.bandits.track_and_stop import TrackAndStop
from simsel.agents.bandits.ucb import UCB
from simsel.agents.constraints.best_feasible import BestFeasible
from simsel.agents.constraints.feasibility import FeasibilityCheck
from simsel.agents.contextual.lin_ucb import LinUCB
from simsel.agents.contextual.linear_thompson import LinearThompson
from simsel.agents.drift.discounted import DiscountedUCB
from simsel.agents.drift.restarting import RestartingUCB
from simsel.agents.drift.sliding_window import SlidingWindowUCB
from simsel.agents.questions.decide import AutoDecide
from simsel.agents.resource.search import ResourceSearch
from simsel.agents.search.auto import AutoSearch
from simsel.agents.search.clean_up import CleanUp
from simsel.agents.search.hyperbox import AdaptiveHyperbox
from simsel.agents.search.random_search import RandomSearch
from simsel.agents.search.sample_average import SampleAverageApproximation
from simsel.agents.search.stochastic_approximation import StochasticApproximation
from simsel.agents.selection.auto import AutoSelect
from simsel.agents.selection.bounded import BoundedSelect
from simsel.agents.selection.gsp import GSP
from simsel.agents.selection.kn import KN
from simsel.agents.selection.kn_plus_plus import KNPlusPlus
from simsel.agents.selection.knockout import Knockout
from simsel.agents.selection.rinott import Rinott
from simsel.agents.selection.screen_and_select import ScreenAndSelect
from simsel.agents.selection.subset import SubsetSelection
from simsel.agents.structured.convex import ConvexSelection

__all__ = [
    "GSP",
    "KLUCB",
    "KN",
    "LUCB",
    "OCBA",
    "UCB",
    "AdaptiveHyperbox",
    "AutoDecide",
    "AutoSearch",
    "AutoSelect",
    "BayesUCB",
    "BestFeasible",
    "BoundedSelect",
    "CleanUp",
    "ConfidenceSetDesign",
    "ConvexSelection",
    "DiscountedUCB",
    "EpsilonGreedy",
    "EqualAllocation",
    "Exp3",
    "FeasibilityCheck",
    "GradientBandit",
    "KNPlusPlus",
    "Knockout",
    "KnowledgeGradient",
    "LinUCB",
    "LinearThompson",
    "OCBAm",
    "OptimalValue",
    "PolicyAgent",
    "RandomSearch",
    "ResourceSearch",
    "RestartingUCB",
    "Rinott",
    "SampleAverageApproximation",
    "ScreenAndSelect",
    "SlidingWindowUCB",
    "StochasticApproximation",
    "SubsetSelection",
    "SuccessiveHalving",
    "SuccessiveRejects",
    "ThompsonSampling",
    "TopTwoThompson",
    "TrackAndStop",
]
