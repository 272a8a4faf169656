"""The audit's cases on the outputs of simulators, for every question."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from simsel.core.report.report import Report
from simsel.core.simulation.env import SimulationEnv
from simsel.studies.audit_cases import Case
from simsel.studies.audit_models import DAYS, MODELS, pool_of
from simsel.studies.audit_questions import QuestionEnv, covers

PLANS = 4  # A case with fewer has a model's most generous, whose events are rarest.
_NOISE = 4.0  # The standard deviation that decides a case, in deltas.
JUST_OVER = 1.0001  # So that rounding never turns a gap of delta into a smaller one.


def scaled_pool(model: str, size: int, delta: float, is_paired: bool) -> np.ndarray:
    """Return a model's last `size` plans, in units in which the noise is `_NOISE` deltas."""
    pool = pool_of(model)[:, -size:]
    deciding = pool[:, :-1] - pool[:, -1:] if is_paired else pool
    return pool * _NOISE * delta / deciding.std(axis=0).mean()


class Days(SimulationEnv):
    """A replication draws one day from the pools, of which there is one for each output."""

    def __init__(self, pools: dict[str, np.ndarray], **question: Any) -> None:
        self._pools = pools
        self._means = {name: pool.mean(axis=0) for name, pool in pools.items()}
        super().__init__(range(len(self._means["loss"])), **question)

    def simulate_many(self, x: int, rng: np.random.Generator, n: int) -> Any:
        days = rng.integers(DAYS, size=n)
        if len(self._pools) == 1:
            return self._pools["loss"][days, x]
        return {name: pool[days, x] for name, pool in self._pools.items()}


class _Best(Days):
    """Prices put every plan just over delta behind the one that the long tails hide."""

    def __init__(self, model: str, size: int, delta: float, crn: bool, minimize: bool) -> None:
        pool = scaled_pool(model, size, delta, crn)
        # Where low is good, that is the steadiest plan. Where high is good, it is the wildest.
        best = size - 1 if minimize else 0
        gaps = JUST_OVER * delta * (np.arange(size) != best)
        means = gaps if minimize else -gaps
        super().__init__({"loss": pool - pool.mean(axis=0) + means}, crn=crn, minimize=minimize)
        self.true_means = means


def _prices(size: int, delta: float) -> np.ndarray:
    return np.broadcast_to(2 * delta * np.arange(1, size + 1), (DAYS, size))


class _Cheapest(Days, QuestionEnv):
    """The dearest plan is just desirable, and the one before it just unacceptable."""

    def __init__(self, model: str, size: int, delta: float, crn: bool) -> None:
        pool = scaled_pool(model, size, delta, is_paired=False)
        failing = pool[:, -2].mean()
        # Where the two plans are too close to tell apart in time, the last is made better.
        pool[:, -1] -= max(pool[:, -1].mean() - (failing - delta), 0)
        meeting = pool[:, -1].mean()
        limit = "loss", "<=", (failing + meeting) / 2, (failing - meeting) / 2 / JUST_OVER
        pools = {"price": _prices(size, delta), "loss": pool}
        super().__init__(pools, objective="price", constraints=[limit], crn=crn)

    def holds(self, report: Report) -> bool:
        return bool(report.best == len(self._means["loss"]) - 1)


class _TradeOff(Days, QuestionEnv):
    """Each dearer plan loses just over delta less, so all are needed on the frontier."""

    def __init__(self, model: str, size: int, delta: float, crn: bool) -> None:
        pool = scaled_pool(model, size, delta, crn)
        pool = pool - pool.mean(axis=0) - JUST_OVER * delta * np.arange(size)
        pools = {"price": _prices(size, delta), "loss": pool}
        super().__init__(pools, objective=["price", "loss"], crn=crn)

    def holds(self, report: Report) -> bool:
        return len(report.frontier or ()) == len(self._means["loss"])


class _Baseline(Days, QuestionEnv):
    intervals = "baseline limits"

    def __init__(self, model: str, size: int, delta: float, crn: bool) -> None:
        super().__init__({"loss": scaled_pool(model, size, delta, crn)}, baseline=size - 1, crn=crn)

    def holds(self, report: Report) -> bool:
        means = self._means["loss"]
        return covers(report, "vs_baseline_", means - means[-1])


class _Estimates(Days, QuestionEnv):
    """The losses are raised, so that 5% of the least mean is one delta."""

    intervals = "output limits"

    def __init__(self, model: str, size: int, delta: float, crn: bool) -> None:
        pool = scaled_pool(model, size, delta, is_paired=False)
        super().__init__({"loss": pool - pool.mean(axis=0).min() + 20 * delta}, crn=crn)
        self.problem = dataclasses.replace(self.problem, estimates=True)

    def holds(self, report: Report) -> bool:
        return covers(report, "", self._means["loss"])


_QUESTIONS = {"cheapest within a limit": _Cheapest, "trade-off": _TradeOff, "baseline": _Baseline}
_BEST = {
    "slippage, lowest": partial(_Best, minimize=True),
    "slippage, highest": partial(_Best, minimize=False),
}


def cases_of(
    kinds: dict[str, Any], size: int, delta: float, models: Iterable[str] = MODELS
) -> Iterator[Case]:
    for model in models:
        for crn in False, True:
            outputs = f"{model}, crn" if crn else model
            breaks = ["normal outputs", "independent normal outputs"]
            breaks += ["convex means", "concave means"]
            if crn:
                breaks.append("independent systems")
            for name, kind in kinds.items():
                make = partial(kind, model, size, delta, crn)
                yield Case(name, outputs, size, make, tuple(breaks))


def selection_cases(size: int, delta: float) -> Iterator[Case]:
    return cases_of(_BEST, size, delta)


def question_cases(size: int, delta: float) -> Iterator[Case]:
    return cases_of(_QUESTIONS, size, delta)


def estimate_cases(size: int, delta: float) -> Iterator[Case]:
    return cases_of({"estimate's limits": _Estimates}, size, delta)
