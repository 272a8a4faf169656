"""The problems on which `audit` tests the other questions' guarantees and intervals."""

import dataclasses
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from simsel.core.report.report import Report
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.streams import Purpose, generator
from simsel.studies.audit_cases import Case

LARGEST = 100


class QuestionEnv(SimulationEnv):
    """Knows whether what a report states is true. `intervals` names those that are tested."""

    intervals: str | None = None

    def holds(self, report: Report) -> bool:
        raise NotImplementedError


def _noise(rng: np.random.Generator, x: int, crn: bool, shape: Any) -> np.ndarray:
    """Standard normal, with a correlation of 0.5 between systems under common random numbers."""
    common = rng.standard_normal(shape)
    rng.bit_generator.advance((x + 1) << 40)  # type: ignore[attr-defined]
    return (common + rng.standard_normal(shape)) / math.sqrt(2) if crn else common


def covers(report: Report, prefix: str, truth: np.ndarray) -> bool:
    """Whether the intervals in the columns that start with `prefix` all hold their truth."""
    frame = report.to_frame()
    return bool(((frame[f"{prefix}low"] <= truth) & (truth <= frame[f"{prefix}high"])).all())


class _ExactCosts(QuestionEnv):
    """All that are cheaper than the best are just unacceptable, and waits are skewed."""

    def __init__(self, size: int, delta: float) -> None:
        self._best, self._delta = size - 1 - size // 4, delta
        super().__init__(range(size), objective="cost", constraints=["wait <= 5 +- 0.4"])

    def simulate_many(self, x: int, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        mean = 5.4001 if x < self._best else 4.6
        return {"cost": np.full(n, 1.001 * self._delta * x), "wait": rng.gamma(6, mean / 6, n)}

    def holds(self, report: Report) -> bool:
        return bool(report.best == self._best)


class _Baseline(QuestionEnv):
    intervals = "baseline limits"

    def __init__(self, size: int, delta: float, crn: bool) -> None:
        self._means, self._delta = delta * np.linspace(0, 2, size) * (-1) ** np.arange(size), delta
        super().__init__(range(size), crn=crn, baseline=0)

    def simulate_many(self, x: int, rng: np.random.Generator, n: int) -> np.ndarray:
        return self._means[x] + 3 * self._delta * _noise(rng, x, self.problem.crn, n)

    def holds(self, report: Report) -> bool:
        return covers(report, "vs_baseline_", self._means)


class _OtherOutput(QuestionEnv):
    intervals = "output limits"

    def __init__(self, size: int, delta: float, estimates: bool) -> None:
        self._delta, self._means = delta, 10 + np.arange(size) / size
        super().__init__(range(size), crn=True, objective=None if estimates else "cost")
        self.problem = dataclasses.replace(self.problem, estimates=estimates)

    def simulate_many(self, x: int, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        first, second = _noise(rng, x, True, (2, n))
        cost = self._delta * (100 + x + 5 * first)
        return {"cost": cost, "load": self._means[x] + first + 2 * second}

    def holds(self, report: Report) -> bool:
        return covers(report, "load_", self._means)


class _TradeOff(QuestionEnv):
    """On the "edge", each member of the frontier has a twin just `delta` behind it in both."""

    def __init__(self, size: int, delta: float, layout: str, crn: bool) -> None:
        self._delta, self._layout = delta, layout
        super().__init__(range(size), crn=crn, objective=["cost", "wait"])

    def _draw_instance(self, seed: int) -> None:
        rows = np.arange(self.action_space.n)  # type: ignore[attr-defined]
        steps: Any = np.column_stack([rows // 2, -(rows // 2)]) + (rows % 2)[:, None]
        if self._layout == "random":
            steps = generator(seed, Purpose.INSTANCE).normal(0, 2.5, (len(rows), 2))
        self._means = 1.001 * self._delta * steps

    def simulate_many(self, x: int, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        cost, wait = self._means[x, :, None] + 3 * self._delta * _noise(
            rng, x, self.problem.crn, (2, n)
        )
        return {"cost": cost, "wait": wait}

    def holds(self, report: Report) -> bool:
        lags = self._means[list(report.frontier or ())][:, None] - self._means
        is_matched = (lags <= self._delta).all(axis=2).any(axis=0)
        return bool(is_matched.all() and not (lags >= self._delta).all(axis=2).any())


class _Tail(QuestionEnv):
    """The 0.9 quantile of the best is `delta` ahead, though its mean is behind.

    In a block, a replication is one value. Otherwise it is 20, which share half their variance.
    """

    def __init__(self, size: int, delta: float) -> None:
        is_best = np.arange(size) == size // 2
        self._stds = delta * np.where(is_best, 1.0, 2.0)
        self._means = 1.001 * delta * ~is_best - special.ndtri(0.9) * self._stds
        super().__init__(range(size), quantile=0.9)

    def simulate_many(self, x: int, rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.normal(self._means[x], self._stds[x], n)

    def holds(self, report: Report) -> bool:
        return bool(report.best == len(self._means) // 2)


class _DependentTail(_Tail):
    def simulate(self, x: int, rng: np.random.Generator) -> np.ndarray:
        noise = (rng.standard_normal() + rng.standard_normal(20)) / math.sqrt(2)
        return self._means[x] + self._stds[x] * noise


def question_cases(size: int, delta: float) -> Iterator[Case]:
    yield Case("exact costs", "gamma", size, partial(_ExactCosts, size, delta), ("normal outputs",))
    for crn, outputs in (False, "normal, equal"), (True, "normal, crn"):
        yield Case("baseline limits", outputs, size, partial(_Baseline, size, delta, crn))
        for layout in "edge", "random":
            make = partial(_TradeOff, size, delta, layout, crn)
            yield Case(f"trade-off, {layout}", outputs, size, make)
    yield Case(
        "other output's limits", "normal, crn", size, partial(_OtherOutput, size, delta, False)
    )
    yield Case("quantile", "normal, unequal", size, partial(_Tail, size, delta))
    yield Case("quantile", "dependent arrays", size, partial(_DependentTail, size, delta))


def estimate_cases(size: int, delta: float) -> Iterator[Case]:
    yield Case("estimate's limits", "normal, crn", size, partial(_OtherOutput, size, delta, True))
