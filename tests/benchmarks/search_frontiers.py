"""AutoSearch beside Optuna's NSGA-II and TPE on noisy problems with two objectives, at 600 runs.

A cell is the share of the true frontier's hypervolume that the true means of the recommended points
miss: the median over the seeds. The rivals need `pip install optuna`. These problems took no part
in the design of the search.
"""

import sys

import numpy as np
import pandas as pd

import simsel

BUDGET = 600
NOISE = 0.1  # Each objective runs from 0 to 1 along the true frontier.
CORNER = 1.1


def convex(x):
    """After Zitzler, Deb and Thiele's first problem, with the optimum inside the box."""
    off = 1 + 3 * np.sum((x[1:] - [0.3, 0.7, 0.25, 0.6]) ** 2)
    return x[0], off - np.sqrt(x[0] * off)


def concave(x):
    """A quarter circle, whose best other settings move along it."""
    off = 1 + 2 * np.sum((x[1:] - [0.2 + 0.5 * x[0], 0.8 - 0.4 * x[0], 0.65]) ** 2)
    return off * np.cos(x[0] * np.pi / 2), off * np.sin(x[0] * np.pi / 2)


def two_sites(x):
    """The squared distances from two sites in six dimensions."""
    first, second = np.array([[0.2, 0.7, 0.3, 0.8, 0.4, 0.1], [0.7, 0.3, 0.5, 0.4, 0.9, 0.5]])
    between = np.sum((first - second) ** 2)
    return np.sum((x - first) ** 2) / between, np.sum((x - second) ** 2) / between


# Each problem, its number of variables, and the area under its true frontier.
PROBLEMS = [(convex, 5, 1 / 3), (concave, 4, np.pi / 4), (two_sites, 6, 1 / 6)]


def hypervolume(values):
    volume, ceiling = 0.0, CORNER
    for first, second in sorted(values):
        if first < CORNER and second < ceiling:
            volume += (CORNER - first) * (ceiling - second)
            ceiling = second
    return volume


def ours(mean, size, seed):
    def simulate(x, rng):
        rng = np.random.default_rng([rng.integers(2**62), *np.array([*x.values()]).view(np.uint64)])
        return dict(zip("fg", rng.normal(mean(np.array([*x.values()])), NOISE), strict=True))

    space = simsel.space(**{f"x{n}": (0.0, 1.0) for n in range(size)})
    report = simsel.select(simulate, space, objective=["f", "g"], budget=BUDGET, seed=seed)
    return [[*point.values()] for point in report.frontier]


def rival(sampler):
    def search(mean, size, seed):
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        rng = np.random.default_rng(seed)

        def objective(trial):
            x = np.array([trial.suggest_float(str(n), 0, 1) for n in range(size)])
            return tuple(rng.normal(mean(x), NOISE))

        chosen = getattr(optuna.samplers, sampler)(seed=seed)
        study = optuna.create_study(directions=["minimize"] * 2, sampler=chosen)
        study.optimize(objective, BUDGET)
        return [[*trial.params.values()] for trial in study.best_trials]

    return search


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
    methods = {"AutoSearch": ours, "NSGA-II": rival("NSGAIISampler"), "TPE": rival("TPESampler")}
    table = pd.DataFrame(columns=list(methods), dtype=float)
    for mean, size, area in PROBLEMS:
        for name, method in methods.items():
            found = [[mean(np.array(x)) for x in method(mean, size, seed)] for seed in seeds]
            shares = [hypervolume(each) / (CORNER**2 - area) for each in found]
            table.loc[mean.__name__, name] = 1 - np.median(shares)
    table["better rival"] = table[["NSGA-II", "TPE"]].min(axis=1)
    table.loc["score"] = np.exp(np.log(table).mean())
    print(table.round(4))
