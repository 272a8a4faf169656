"""Who the conformance suite tests. A new agent or id joins by one line."""

from simsel import agents


def near_and_unknown(observation):
    counts, nearness, _ = observation[:-1].reshape(3, -1)
    return (nearness**3 / counts).argmax()


FINITE_AGENTS = [
    agents.AutoSelect(delta=0.5),
    agents.AutoSelect(),
    agents.KN(delta=0.5),
    agents.PolicyAgent(near_and_unknown, n0=10),
    agents.SubsetSelection(),
    agents.EqualAllocation(),
    agents.OCBA(),
    agents.EpsilonGreedy(),
    agents.UCB(),
    agents.ThompsonSampling(),
    agents.OptimalValue(),
    agents.ConfidenceSetDesign(),
    agents.ConvexSelection(),
    agents.Rinott(delta=0.5),
    agents.ScreenAndSelect(delta=0.5),
    agents.KNPlusPlus(delta=0.5),
    agents.Knockout(delta=0.5),
    agents.GSP(delta=0.2, n0=20, batch=20),
    agents.KnowledgeGradient(n0=20),
    agents.OCBAm(m=2),
    agents.SuccessiveHalving(),
    agents.TopTwoThompson(),
    agents.LUCB(delta=0.5),
    agents.KLUCB(),
    agents.BayesUCB(),
    agents.SuccessiveRejects(),
    agents.TrackAndStop(max_observations=20_001),  # Just above the checker's largest budget.
]

QUESTION_AGENTS = [agents.AutoDecide(delta=0.5), agents.AutoDecide()]

# These have a parameter in the outputs' units, and force no first stage.
AGENTS_WITH_UNITS = [
    agents.EpsilonGreedy(initial=0.0, step_size=0.1),
    agents.GradientBandit(),
    agents.Exp3(output_range=(-30, 30)),
    agents.BoundedSelect(output_range=(-30, 30)),
]

DRIFT_AGENTS = [
    agents.SlidingWindowUCB(window=150),
    agents.DiscountedUCB(discount=0.995),
    agents.RestartingUCB(),
]

CONTEXTUAL_AGENTS = [agents.LinUCB(), agents.LinearThompson()]

SEARCH_AGENTS = [
    agents.AutoSearch(),
    agents.AutoSearch(delta=1.5),
    agents.RandomSearch(),
    agents.RandomSearch("promising"),
    agents.AdaptiveHyperbox(),
    agents.CleanUp(agents.RandomSearch(), search_budget=150, delta=1.5),
    agents.StochasticApproximation("forward"),
    agents.StochasticApproximation("ipa"),
    agents.SampleAverageApproximation(),
    agents.SampleAverageApproximation(solver="scipy"),
    agents.FeasibilityCheck(tolerance=0.7),
    agents.BestFeasible(delta=1.0, tolerance=0.7),
]

RESOURCE_AGENTS = [
    agents.ResourceSearch(),
    agents.ResourceSearch("bisection", "golden"),
    agents.ResourceSearch("bayesian", "gradient"),
]

# For each parameter's name: another sound value, and some that must be refused.
PARAMETERS = {
    "allocation_alpha": (0.4, [0, 1]),
    "average": (False, [1]),
    "gradient": ("spsa", ["lr"]),
    "sampling": ("neighbourhood", ["local"]),
    "search": (agents.RandomSearch("neighbourhood"), [agents.KN(1)]),
    "search_budget": (90, [0, 2]),
    "solver": ("scipy", ["gurobi"]),
    "spacing": (0.3, [0]),
    "start": ([4, 0], [[99, 0], [1], [4, 4]]),
    "step": (0.7, [0]),
    "tolerance": (0.1, [0, {"other": 1}]),
    "coordinates": ([4, 0, 1, 2, 3], [[1, 2], "abc"]),
    "floor": (0.9, [-1, 2]),
    "points": (3, [0, 1.5]),
    "policy": (lambda observation: 0, [3, "ppo", int]),
    "quantiles": ("normal", ["t"]),
    "recommend": ("mean", ["best"]),
    "replications": (4, [0]),
    "rule": ("equal", [1]),
    "selection": ("gupta", ["exact"]),
    "stop": (True, ["yes"]),
    "alpha": (0.3, [0, 0.95, "5%"]),
    "batch": (37, [0, 2.5]),
    "beta": (0.9, [-0.1, 2, None]),
    "delta": (0.9, [0, -1, float("nan")]),
    "epsilon": (0.6, [-0.1, 2]),
    "exploration": (0.2, [0, None]),
    "growth": (2.0, [0, "fast"]),
    "m": (3, [0, 1.5, None]),
    "n0": (7, [0, 2.5, True]),
    "noise": (9.0, [0, "big"]),
    "posterior": ("beta", ["gamma"]),
    "rounds": (1, [-1, 2.5]),
    "baseline": (False, [1, None]),
    "family": ("normal", ["beta", None]),
    "gamma": (0.9, [0, 2]),
    "initial": (5.0, ["high", float("inf")]),
    "max_observations": (50, [0, 2, 70.5]),
    "output_range": ((0, 1), [(1, 0), (0, 1, 2), 1, (0, float("inf"))]),
    "window": (20, [0, 2.5, None]),
    "discount": (0.8, [0, 1.5, None]),
    "ridge": (30.0, [0, "big"]),
    "step_size": (0.7, [0, -1, "big"]),
}

# For each id: arguments other than its defaults.
OTHER_ARGUMENTS = {
    "simsel/Slippage-v0": {"n_systems": 3, "gap": 2, "stds": [1, 2, 3], "minimize": False},
    "simsel/Monotone-v0": {"n_systems": 5, "gap": 0.3, "correlation": 0.6},
    "simsel/RandomNormal-v0": {"n_systems": 4, "spread": 5, "minimize": False},
    "simsel/Bernoulli-v0": {"probabilities": [0.9, 0.02, 0.5], "minimize": True, "crn": True},
    "simsel/TandemQueue-v0": {"crn": True},
    "simsel/Cosine-v0": {"n_systems": 7, "std": 0.2},
    "simsel/UnequalVariances-v0": {},
    "simsel/Quadratic-v0": {"n_systems": 9, "std": 2},
    "simsel/Newsvendor-v0": {"demand": 4, "price": 9, "cost": 1, "max_order": 12, "crn": True},
    "simsel/ConvexGrid-v0": {"size": 4, "std": 1},
    "simsel/MG1Queue-v0": {"servers": [(0.5, 1), (0.3, 4), (0.6, 2)], "batch": 300, "crn": True},
    "simsel/AR1-v0": {"means": [2, -1, 0], "phi": -0.5, "offset": 50, "batch": 7},
    "simsel/LatticeQuadratic-v0": {"dimension": 2, "std": 9, "crn": True},
    "simsel/Inventory-v0": {"periods": 2, "crn": True},
    "simsel/ActivityNetwork-v0": {"costs": [3, 1, 2, 1, 1.5], "spend": 2},
    "simsel/ActivityWorkers-v0": {"workers": 3},
    "simsel/CallCenter-v0": {"service": 0.8, "crn": True},
    "simsel/ResourceExample-v0": {"threshold": 2.5, "jitter": 0.4, "crn": True},
    "simsel/Shuttle-v0": {"fluid": True, "capacity": None, "batch": 100},
}

# The same for the ids whose means change from step to step.
CHANGING_IDS = {
    "simsel/LinearContexts-v0": {"n_arms": 2, "dimension": 3, "std": 0.1},
    "simsel/ArmFeatures-v0": {"n_arms": 4, "dimension": 2, "std": 2},
    "simsel/Digits-v0": {},
    "simsel/AbruptChange-v0": {"means": [[3, 1], [0, 2]], "changes": [40], "std": 0.5},
    "simsel/RandomWalk-v0": {"n_arms": 3, "drift": 0.2, "std": 0.3},
}
