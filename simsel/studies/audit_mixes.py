"""The audit's cases for questions that combine limits, a baseline, quantiles and ranges."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simsel.core.report.report import Report
from simsel.display.quantile_names import joined_name
from simsel.studies.audit_cases import Case
from simsel.studies.audit_models import DAYS
from simsel.studies.audit_questions import QuestionEnv, covers
from simsel.studies.audit_simulators import JUST_OVER, Days, cases_of, scaled_pool

_MODELS = "queue", "late customers", "stock-outs"  # One is skewed, and two are mostly zero.
_TAIL = 0.9
_RANGE_OF_A_SHARE = 10.0  # In deltas. A range as wide as the models' would take far longer.


class _Mix(NamedTuple):
    """What is asked. `limit` and `loss` say which figure: "mean", "quantile" or None."""

    limit: str | None
    loss: str | None
    has_baseline: bool = False
    has_ranges: bool = False
    tests_intervals: bool = False


class _Mixed(Days, QuestionEnv):
    """Each dearer plan loses just over delta less, and every second one is just unacceptable.

    So the only true answer is the cheapest desirable plan or, as a frontier, all of them.
    """

    def __init__(self, mix: _Mix, model: str, size: int, delta: float, crn: bool) -> None:
        rows = np.arange(size)
        noise = scaled_pool(model, size, delta, is_paired=False)
        if mix.has_ranges:
            noise = noise.clip(max=noise.min() + _RANGE_OF_A_SHARE * delta)
        is_desirable = (rows % 2 == 1) | (mix.limit is None)
        self._desirable = rows[is_desirable].tolist()
        self._mix = mix
        self._losses = -JUST_OVER * delta * rows
        pools = {
            "price": np.broadcast_to(2 * delta * rows, (DAYS, size)),
            "loss": _moved(noise, mix.loss, self._losses),
            "risk": _moved(noise, mix.limit, JUST_OVER * delta * np.where(is_desirable, -1, 1)),
        }
        question: dict[str, Any] = {"objective": "price", "crn": crn}
        if mix.loss:
            question["objective"] = ["price", _name("loss", mix.loss)]
        if mix.limit:
            question["constraints"] = [(_name("risk", mix.limit), "<=", 0.0, delta)]
        if mix.has_baseline:
            question["baseline"] = 0
        if mix.has_ranges:
            question["output_range"] = {name: (p.min(), p.max()) for name, p in pools.items()}
        if mix.tests_intervals:
            self.intervals = "baseline limits"
        super().__init__(pools, **question)

    def holds(self, report: Report) -> bool:
        if self._mix.tests_intervals:
            return covers(report, f"{_name('loss', self._mix.loss)}_vs_baseline_", self._losses)
        if self._mix.loss:
            return list(report.frontier or ()) == self._desirable
        return bool(report.best == self._desirable[0])


def _name(output: str, figure: str | None) -> str:
    return joined_name(output, _TAIL if figure == "quantile" else None)


def _moved(pool: np.ndarray, figure: str | None, truths: np.ndarray) -> np.ndarray:
    """Shift each plan's days, so that its figure has the true value that is given."""
    if figure == "quantile":
        return pool - np.quantile(pool, _TAIL, axis=0, method="inverted_cdf") + truths
    return pool - pool.mean(axis=0) + truths


_MIXES = {
    "limit on a quantile": _Mix("quantile", None),
    "limit, ranges": _Mix("mean", None, has_ranges=True),
    "trade-off, limit": _Mix("mean", "mean"),
    "trade-off, limit, ranges": _Mix("mean", "mean", has_baseline=True, has_ranges=True),
    "trade-off with a quantile": _Mix(None, "quantile"),
    "trade-off, quantile limit, baseline": _Mix("quantile", "mean", has_baseline=True),
    "baseline in a trade-off": _Mix("mean", "mean", has_baseline=True, tests_intervals=True),
    "baseline of a quantile": _Mix(None, "quantile", has_baseline=True, tests_intervals=True),
}


def mixed_cases(size: int, delta: float) -> Iterator[Case]:
    kinds = {name: partial(_Mixed, mix) for name, mix in _MIXES.items()}
    return cases_of(kinds, size, delta, _MODELS)
