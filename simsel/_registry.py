"""The Gymnasium ids. They are registered by string, so registering imports nothing."""

import gymnasium as gym

ENTRY_POINTS = {
    "simsel/Slippage-v0": "simsel.envs.slippage:SlippageEnv",
    "simsel/Monotone-v0": "simsel.envs.monotone:MonotoneEnv",
    "simsel/RandomNormal-v0": "simsel.envs.random_normal:RandomNormalEnv",
    "simsel/Bernoulli-v0": "simsel.envs.bernoulli:BernoulliEnv",
    "simsel/TandemQueue-v0": "simsel.envs.tandem_queue:TandemQueueEnv",
    "simsel/Cosine-v0": "simsel.envs.cosine:CosineEnv",
    "simsel/UnequalVariances-v0": "simsel.envs.unequal_variances:UnequalVariancesEnv",
    "simsel/Quadratic-v0": "simsel.envs.quadratic:QuadraticEnv",
    "simsel/Newsvendor-v0": "simsel.envs.newsvendor:NewsvendorEnv",
    "simsel/ConvexGrid-v0": "simsel.envs.convex_grid:ConvexGridEnv",
    "simsel/MG1Queue-v0": "simsel.envs.mg1_queue:MG1QueueEnv",
    "simsel/AR1-v0": "simsel.envs.ar1:AR1Env",
    "simsel/LatticeQuadratic-v0": "simsel.envs.lattice_quadratic:LatticeQuadraticEnv",
    "simsel/Inventory-v0": "simsel.envs.inventory:InventoryEnv",
    "simsel/ActivityNetwork-v0": "simsel.envs.activity_network:ActivityNetworkEnv",
    "simsel/ActivityWorkers-v0": "simsel.envs.activity_workers:ActivityWorkersEnv",
    "simsel/CallCenter-v0": "simsel.envs.call_center:CallCenterEnv",
    "simsel/ResourceExample-v0": "simsel.envs.resource_example:ResourceExampleEnv",
    "simsel/Shuttle-v0": "simsel.envs.shuttle:ShuttleEnv",
    "simsel/LinearContexts-v0": "simsel.envs.linear_contexts:LinearContextsEnv",
    "simsel/Digits-v0": "simsel.envs.digits:DigitsEnv",
    "simsel/ArmFeatures-v0": "simsel.envs.arm_features:ArmFeaturesEnv",
    "simsel/AbruptChange-v0": "simsel.envs.piecewise:AbruptChangeEnv",
    "simsel/RandomWalk-v0": "simsel.envs.random_walk:RandomWalkEnv",
}


def register_envs() -> None:
    for env_id, entry_point in ENTRY_POINTS.items():
        if env_id not in gym.registry:
            gym.register(env_id, entry_point)
