"""How often the 95% intervals of `aggregate` hold, from five runs of each task."""

import sys

import numpy as np
from scipy import stats

import simsel
from simsel.agents import UCB
from simsel.envs import NormalEnv
from simsel.stats import suite

RUNS = 5
STATISTICS = suite.iqm, suite.mean, suite.median


def draw(kind, n_tasks, n_runs, rng):
    centres = np.linspace(0, 1, n_tasks)[:, None]
    noise = rng.normal(size=(n_tasks, n_runs))
    if kind == "lognormal":
        return np.exp(2 * centres - 1 + 0.5 * noise)
    if kind == "failures":
        has_failed = rng.random(noise.shape) < 0.2
        return np.where(has_failed, 0.02 * noise, 0.5 + centres + 0.1 * noise)
    if kind == "correlated":
        noise = (noise + rng.normal(size=n_runs)) / np.sqrt(2)
    return centres + 0.3 * noise


def show_coverage(title, population, samples, shares_seeds):
    means = population.mean(axis=1)
    truths = stats.trim_mean(population.ravel(), 0.25), means.mean(), np.median(means)
    hits = []
    for sample in samples:
        estimates = [statistic(list(sample), 0.05, shares_seeds) for statistic in STATISTICS]
        hits.append([e.low <= truth <= e.high for e, truth in zip(estimates, truths, strict=True)])
    print(f"{title:42}", *(f"{share:.3f}" for share in np.mean(hits, axis=0)), flush=True)


def show_comparison(title, envs, trials, rng):
    """The truth is that of 500 runs, and each sample is five of those."""
    runs = simsel.compare(envs, UCB(), budget=300, runs=500, seed=0).runs
    regrets = runs.pivot(index="env", columns="run", values="regret").to_numpy()
    regrets = regrets / regrets.mean(axis=1, keepdims=True)
    samples = (regrets[:, rng.integers(500, size=RUNS)] for _ in range(trials))
    show_coverage(title, regrets, samples, shares_seeds=True)


def show_improvement(shift, trials, rng):
    truth = stats.norm.cdf(shift / np.sqrt(2))
    hits = []
    for _ in range(trials):
        first, second = rng.normal(size=(2, 10, RUNS))
        estimate = suite.improvement(list(first + shift), list(second), 0.05, False)
        hits.append(estimate.low <= truth <= estimate.high)
    print(f"probability of improvement {truth:.3f}: {np.mean(hits):.3f}", flush=True)


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    rng = np.random.default_rng(0)
    print(f"{'':42} IQM   mean  median")
    for kind in "normal", "lognormal", "failures", "correlated":
        for n_tasks in 5, 26:
            population = draw(kind, n_tasks, 2_000_000 // n_tasks, rng)
            samples = (draw(kind, n_tasks, RUNS, rng) for _ in range(trials))
            show_coverage(f"{kind}, {n_tasks} tasks", population, samples, shares_seeds=False)
    alike = {f"gap {gap}": NormalEnv([0] + [gap / 10] * 4) for gap in range(2, 10)}
    show_comparison("compare, eight gaps", alike, trials, rng)
    names = "Slippage", "Monotone", "RandomNormal", "Bernoulli", "UnequalVariances"
    show_comparison("compare, five stock problems", [f"simsel/{n}-v0" for n in names], trials, rng)
    for shift in 0.5, 2.0:
        show_improvement(shift, trials, rng)
