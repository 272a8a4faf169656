"""Lim: convex functions over a finite set."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from simsel.agents import ConvexSelection
from simsel.core.method.agent import run_of
from simsel.core.method.reporting import answer_of
from simsel.display.panels import Panel, Series
from simsel.harness.measure import Bench
from simsel.studies.papers.findings import Experiment, Finding, against, estimate, measured

CITATION = "Lim (2021), Simulation-based optimization for convex functions over discrete sets"
TABLE_1 = {
    1: "5.47 ±0.91",
    2: "1.69 ±0.23",
    3: "1.50 ±0.21",
    4: "1.37 ±0.20",
    5: "1.18 ±0.20",
    6: "1.02 ±0.15",
    7: "1.07 ±0.15",
    8: "0.98 ±0.16",
    9: "0.89 ±0.15",
    10: "0.73 ±0.14",
    15: "0.64 ±0.12",
}
TABLE_2 = {
    1: "1.88 ±0.37",
    2: "0.61 ±0.16",
    3: "0.17 ±0.09",
    4: "0.03 ±0.04",
    5: "0.01 ±0.03",
    6: "0.00 ±0.00",
    7: "0.00 ±0.00",
}


def distance(agent: Any, env: Any) -> dict[str, Any]:
    points = env.problem.coordinates
    return {
        "distance": np.linalg.norm(
            points[answer_of(agent, run_of(agent)).row] - points[env.true_means.argmin()]
        )
    }


def table(
    env: str, points: int, replications: int, published: dict[int, str], bench: Bench
) -> Iterator[Finding | Panel]:
    agent = ConvexSelection(points, replications, recommend="mean")
    stages = [rounds * points * replications for rounds in published]
    distances = bench.measure(env, agent, distance, stages)["distance"]
    for place, (rounds, figure) in enumerate(published.items()):
        yield against(f"iteration {rounds}", figure, estimate(distances[:, place]))
    means, margins = np.array([figure.split(" ±") for figure in published.values()], dtype=float).T
    series = [
        Series("simsel", list(published), *estimate(distances)),
        Series("paper", list(published), means, means - margins, means + margins, "points"),
    ]
    yield Panel(f"{env}, m = {replications}", "iteration", "distance to the optimum", series)


def screening(bench: Bench) -> Iterator[Finding | Panel]:
    def record(agent: Any, env: Any) -> dict[str, Any]:
        return {"p": agent.p_values_, **distance(agent, env)}

    # A budget to spare, so that the rounds are the paper's and only the pick differs.
    result = bench.measure("simsel/Quadratic-v0", ConvexSelection(), record, [100, 200, 300], 400)
    for place, figure in enumerate(("0.75", "0.85", "0.90")):
        p_values = result["p"][:, place]
        shares = (p_values < 0.05).mean(axis=1)
        low, high = np.quantile(shares, [0.025, 0.975])
        verdict = "a usual run" if low <= float(figure) <= high else "an unusual run"
        finding = measured(f"share with p < 0.05, iteration {place + 1}", estimate(shares), verdict)
        yield finding._replace(published=f"{figure} in one run")
        bars = Series(None, range(1, 101), p_values[0], style="bars")
        yield Panel(f"Figure 1: one run, iteration {place + 1}", "x", "p(x)", [bars])
    yield measured(
        "the optimum has p >= 0.05, iteration 3", estimate(result["p"][:, 2, 49] >= 0.05)
    )
    yield measured("distance by best fit, iteration 1", estimate(result["distance"][:, 0]))


_tandem = partial(table, "simsel/TandemQueue-v0", 5)
EXPERIMENTS = [
    Experiment("Figure 1: screening", 1000, screening),
    Experiment(
        "Table 1: distance to the optimum",
        1000,
        partial(table, "simsel/Quadratic-v0", 10, 10, TABLE_1),
    ),
    Experiment("Table 2 with m = 100, as the paper states", 1000, partial(_tandem, 100, TABLE_2)),
    Experiment("Table 2 with m = 1,000", 500, partial(_tandem, 1000, TABLE_2)),
]
