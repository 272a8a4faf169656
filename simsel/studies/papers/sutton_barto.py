"""Sutton and Barto: the ten-armed testbed.

The figures to meet are from an independent run of the book's rules.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from simsel.agents import UCB, EpsilonGreedy, GradientBandit
from simsel.core.method.agent import Agent, run_of
from simsel.core.method.listeners import Trace
from simsel.core.method.runner import Runner
from simsel.display.panels import Panel, Series
from simsel.envs.random_normal import RandomNormalEnv
from simsel.harness.measure import Bench
from simsel.studies.papers.findings import Experiment, Finding, against, estimate, measured

CITATION = "Sutton and Barto (2018), Reinforcement learning: an introduction, chapter 2"
STEPS = 1000
REWARD, OPTIMAL = "reward", "optimal action"

Lineup = Mapping[str, tuple[Agent, Mapping[str, str]]]  # Each agent, and its figures by score.


class Testbed(RandomNormalEnv):
    def __init__(self, centre: float) -> None:
        super().__init__(minimize=False)
        self.centre = centre

    def reset(self, **arguments: Any) -> Any:
        start = super().reset(**arguments)
        self.true_means = self.true_means + self.centre
        return start


def one_run(agent: Agent, env: Testbed, seed: int) -> dict[str, np.ndarray]:
    """Every step of it: `compare`'s curves would not give the error of a mean over steps."""
    agent = clone(agent)
    runner = Runner(agent, env, STEPS, seed)
    trace = run_of(agent).trace = Trace(STEPS)
    runner.advance()
    return {REWARD: trace.rewards, OPTIMAL: trace.rows == env.true_means.argmax()}


def figure(
    title: str, scores: list[str], centre: float, lineup: Lineup, bench: Bench
) -> Iterator[Finding | Panel]:
    curves: dict[str, list[Series]] = {score: [] for score in scores}
    for name, (agent, expected) in lineup.items():
        steps = bench.repeat(partial(one_run, agent, Testbed(centre)))
        for score in scores:
            what, ours = f"{score}, {name}", estimate(steps[score][:, -100:].mean(axis=1))
            yield against(what, expected[score], ours) if expected else measured(what, ours)
            curves[score].append(Series(name, range(1, STEPS + 1), steps[score].mean(axis=0)))
    for score, series in curves.items():
        yield Panel(
            title, "step", f"mean {score}" if score == REWARD else f"share of {score}s", series
        )


def experiment(title: str, scores: list[str], lineup: Lineup, centre: float = 0.0) -> Experiment:
    heading = f"{title}, steps 901 to 1,000, against an independent run"
    return Experiment(heading, 2000, partial(figure, title, scores, centre, lineup))


EXPERIMENTS = [
    experiment(
        "Figure 2.2: epsilon-greedy",
        [REWARD, OPTIMAL],
        {
            "epsilon 0": (EpsilonGreedy(0, initial=0), {REWARD: "1.02", OPTIMAL: "0.34"}),
            "epsilon 0.01": (EpsilonGreedy(0.01, initial=0), {REWARD: "1.31", OPTIMAL: "0.58"}),
            "epsilon 0.1": (EpsilonGreedy(0.1, initial=0), {REWARD: "1.38", OPTIMAL: "0.79"}),
        },
    ),
    experiment(
        "Figure 2.3: an optimistic start",
        [OPTIMAL],
        {
            "start 5, epsilon 0": (EpsilonGreedy(0, initial=5, step_size=0.1), {OPTIMAL: "0.85"}),
            "start 0, epsilon 0.1": (EpsilonGreedy(0.1, initial=0, step_size=0.1), {}),
        },
    ),
    experiment(
        "Figure 2.4: upper confidence bounds",
        [REWARD],
        {
            "UCB, c = 2": (UCB(exploration=2**2, noise=1), {REWARD: "1.50"}),
            "epsilon 0.1": (EpsilonGreedy(0.1, initial=0), {}),
        },
    ),
    experiment(
        "Figure 2.5: gradient bandits",
        [OPTIMAL],
        {
            "step 0.1, baseline": (GradientBandit(0.1), {OPTIMAL: "0.86"}),
            "step 0.4, baseline": (GradientBandit(0.4), {}),
            "step 0.1, no baseline": (GradientBandit(0.1, baseline=False), {OPTIMAL: "0.49"}),
            "step 0.4, no baseline": (GradientBandit(0.4, baseline=False), {}),
        },
        centre=4.0,
    ),
]
