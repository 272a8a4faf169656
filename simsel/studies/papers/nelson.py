"""Nelson: steady-state simulation and simulation optimization."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from simsel.core.simulation.env import simulation_of
from simsel.display.panels import Panel, Series
from simsel.envs.activity_network import ActivityNetworkEnv
from simsel.envs.ar1 import deviations
from simsel.envs.mg1_queue import waits
from simsel.harness.measure import Bench
from simsel.stats import ar1_mse, fixed_budget_mean
from simsel.stats.intervals import t_upper
from simsel.stats.series import Output
from simsel.stats.warmup_plots import mser_panel
from simsel.studies.papers.findings import (
    Experiment,
    Finding,
    against,
    claim,
    estimate,
    exact,
    measured,
)

CITATION = "Nelson (2015), Steady-state simulation and simulation optimization (chapter 8's slides)"
T_OVER_Z = {2: "6.48", 5: "1.42", 10: "1.15", 20: "1.07", 30: "1.04", 60: "1.02"}
SERVER, MEAN_WAIT = (0.8, 3), 32 / 15
NETWORK = ActivityNetworkEnv()


def quantile_ratios(bench: Bench) -> Iterator[Finding]:
    for batches, published in T_OVER_Z.items():
        yield against(
            f"{batches} batches",
            published,
            exact(t_upper(0.025, batches - 1) / special.ndtri(0.975)),
        )


def autoregression(bench: Bench) -> Iterator[Finding | Panel]:
    deletions = np.array([0, 5, 10, 20, 50, 100, 200, 500])

    def trial(seed: int) -> dict[str, Any]:
        run = deviations(30.0, 0.9, np.random.default_rng(seed).normal(size=1000))
        return {"squares": [run[deletion:].mean() ** 2 for deletion in deletions]}

    squares = bench.repeat(trial)["squares"]
    formula = [ar1_mse(1000, int(deletion), phi=0.9, offset=30) for deletion in deletions]
    for place, deletion in enumerate(deletions):
        yield against(f"deleting {deletion}", f"{formula[place]:.4f}", estimate(squares[:, place]))
    series = [Series("simulated", deletions, *estimate(squares), style="points")]
    series.append(Series("asymptotic formula", deletions, formula, style="guide"))
    yield Panel("AR(1): the error of the mean", "values deleted", "mean squared error", series)


def queue(bench: Bench) -> Iterator[Finding | Panel]:
    lengths = 500, 5000, 55_000

    def trial(seed: int) -> dict[str, Any]:
        run = waits(SERVER, np.random.default_rng(seed), max(lengths))
        with warnings.catch_warnings(action="ignore"):
            results = [fixed_budget_mean(run[:length], batches=20) for length in lengths]
        covers = [result.interval[0] <= MEAN_WAIT <= result.interval[1] for result in results]
        return {"covers": covers, "warns": [bool(r.warnings) for r in results], "start": run[:500]}

    result = bench.repeat(trial)
    for place, length in enumerate(lengths):
        yield against(
            f"coverage, {length:,} customers", "0.95", estimate(result["covers"][:, place])
        )
        yield measured("  runs warned as too short", estimate(result["warns"][:, place]))
    customers, starts = np.arange(1, 501), result["start"][:100]
    series = [
        Series(None, customers, starts.mean(axis=0)),
        Series("32/15", [1, 500], [MEAN_WAIT] * 2, style="guide"),
    ]
    yield Panel(f"M/G/1: mean of {len(starts)} replications", "customer", "wait", series)
    yield mser_panel(Output(starts[0], None))._replace(title="M/G/1: MSER of one run of 500")


def _sampled(env: Any, x: Any, first: int, n: int = 128) -> tuple[np.ndarray, dict[str, Any]]:
    block = next(simulation_of(env).draw(x, first, n))
    return env.problem.output(block.rewards), block.info


def common_numbers(bench: Bench) -> Iterator[Finding]:
    def trial(seed: int) -> dict[str, Any]:
        NETWORK.reset(seed=seed)
        slow, fast, apart = (
            _sampled(NETWORK, np.full(5, x), j)[0] for x, j in ((1, 0), (0.8, 0), (0.8, 128))
        )
        ratio = np.cov(slow, fast)[0, 1] / slow.var(ddof=1)
        return {
            "common": (slow - fast).var(ddof=1),
            "apart": (slow - apart).var(ddof=1),
            "ratio": ratio,
        }

    result = bench.repeat(trial)
    yield against("covariance over variance", "0.800", estimate(result["ratio"]))
    yield measured("variance of the difference, independent", estimate(result["apart"]))
    yield measured("variance of the difference, common", estimate(result["common"]))
    saved = estimate(1 - result["common"] / result["apart"].mean())
    yield claim("share of the variance saved", "above 0", saved, saved[1] > 0)


def gradients(bench: Bench) -> Iterator[Finding | Panel]:
    ones, step = np.ones(5), 0.01

    def trial(seed: int) -> dict[str, Any]:
        NETWORK.reset(seed=seed)
        durations, info = _sampled(NETWORK, ones, 0)
        behind = np.column_stack(
            [_sampled(NETWORK, ones - step * axis, 0)[0] for axis in np.eye(5)]
        )
        each = {name: -info["gradients"][name] for name in ("ipa", "lr")}
        each["difference"] = (durations[:, None] - behind) / step
        return {
            name: [values.mean(axis=0), values.var(axis=0, ddof=1)] for name, values in each.items()
        }

    truth = [
        (NETWORK.true_mean(ones + d) - NETWORK.true_mean(ones - d)) / 2e-5 for d in 1e-5 * np.eye(5)
    ]
    result, series = bench.repeat(trial), []
    for place, (name, moments) in enumerate(result.items()):
        for axis in range(5):
            yield against(
                f"{name}, x{axis + 1}", f"{truth[axis]:.4f}", estimate(moments[:, 0, axis])
            )
        yield measured(f"{name}: variance for x1", estimate(moments[:, 1, 0]))
        series.append(
            Series(
                name, np.arange(1, 6) + (place - 1) / 10, *estimate(moments[:, 1]), style="points"
            )
        )
    yield Panel("Gradient estimators", "activity", "variance of one estimate", series, "y")


EXPERIMENTS = [
    Experiment("Student's 0.975 quantile over the normal one", 1, quantile_ratios),
    Experiment(
        "AR(1), phi 0.9, from 30, length 1,000: MSE against the formula", 4000, autoregression
    ),
    Experiment("M/G/1: MSER and 20 batch means, against the nominal level", 2000, queue),
    Experiment("Common random numbers on the network, at means 1 and 0.8", 1000, common_numbers),
    Experiment("Gradients of the network at means 1, against the exact ones", 2000, gradients),
]
