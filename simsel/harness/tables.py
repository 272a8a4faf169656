"""Turns the outcomes of runs into tables with confidence intervals."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from simsel.harness.curves import Curve
from simsel.harness.doubts import doubt_texts
from simsel.harness.paired_runs import RunScores
from simsel.harness.scoring import OF_A_PICK, OF_A_STEP, SHARES, Scores
from simsel.stats.intervals import mean_interval, paired_share_interval, share_interval

_BOUNDED = Scores._fields[:4]  # The scores in a summary that depend on the true means.
_SIGNED = "value", "reward", "total_reward"
_NONE = np.empty(0, dtype=np.int64)


class Tables:
    """Takes each environment's runs in order, so that no sum depends on the workers."""

    def __init__(self, envs: list[str]) -> None:
        self._curves: dict[tuple[str, str], Curve] = defaultdict(Curve)
        self._ends: dict[str, list[list[RunScores]]] = {env: [] for env in envs}

    def __len__(self) -> int:
        return sum(map(len, self._ends.values()))

    def add(self, run: list[RunScores]) -> None:
        """One run of every agent."""
        for each in run:
            self._curves[each.env, each.agent].add(each.budgets, each.scores, each.extremes)
        self._ends[run[0].env].append([_end_of(each) for each in run])

    def is_stationary(self, env: str) -> bool:
        """False if the means changed in any run, since the runs are scored together."""
        return all(each.stationary for run in self._ends[env] for each in run)

    def runs(self) -> pd.DataFrame:
        ends = [end for pair in self._pairs() for end in pair]
        given = dict(zip(RunScores._fields, map(list, zip(*ends, strict=True)), strict=True))
        scores = zip(Scores._fields, np.array(given["scores"]).T, strict=True)
        columns: dict[str, Any] = {
            **{name: given[name] for name in ("env", "agent", "run", "seed", "best")},
            **{name: values for name, values in scores if name not in OF_A_STEP},
            "stopped": given["stopped"],
            "stopped_by_rule": np.equal(np.array(given["stopped"], dtype=object), "rule") * 1.0,
            **{name: given[name] for name in ("seconds", "method")},
            "budget": np.array(given["budget"], dtype=float),
            **{name: given[name] for name in ("truth_estimated", "against_best_found")},
        }
        stationary = {env: self.is_stationary(env) for env in self._ends}
        columns["stationary"] = np.array([stationary[env] for env in given["env"]])
        for name in OF_A_PICK:
            columns[name] = np.where(columns["stationary"], columns[name], np.nan)
        if any(end.extremes is not None for end in ends):
            both = np.array([[e.scores] * 2 if e.extremes is None else e.extremes for e in ends])
            for place, name in enumerate(_BOUNDED):
                columns[f"{name}_least"] = both[:, :, place].min(axis=1)
                columns[f"{name}_most"] = both[:, :, place].max(axis=1)
        return pd.DataFrame(columns).astype({"observations": int})

    def curves(self) -> pd.DataFrame:
        frames = []
        for first, *_ in self._pairs():
            curve = self._curves[first.env, first.agent]
            columns = {"env": first.env, "agent": first.agent, "budget": curve.budgets}
            for name in Scores._fields:
                if name in OF_A_PICK and not self.is_stationary(first.env):
                    columns |= _columns(name, (np.nan, np.nan, np.nan))
                else:
                    columns |= _score_columns(name, *curve.estimates(name))
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def warnings(self) -> tuple[str, ...]:
        runs = (run for own in self._ends.values() for run in own)
        return doubt_texts((run[0].env, kind) for run in runs for kind in _doubts(run))

    def _pairs(self) -> list[tuple[RunScores, ...]]:
        return [pair for runs in self._ends.values() for pair in zip(*runs, strict=True)]


def _end_of(outcome: RunScores) -> RunScores:
    extremes = None if outcome.extremes is None else outcome.extremes[:, -1].copy()
    return outcome._replace(budgets=_NONE, scores=outcome.scores[-1].copy(), extremes=extremes)


def _doubts(run: list[RunScores]) -> list[str]:
    kinds = {kind for each in run for kind in each.doubts}
    kinds |= {"truncated" for each in run if each.stopped == "env"}
    kinds |= {"unbounded" for each in run if each.truth_estimated and each.extremes is None}
    return sorted(kinds)


def with_interval(name: str, runs: pd.DataFrame) -> dict[str, Any]:
    """The mean over runs and its 95% interval, as three columns."""
    interval = share_interval if name in SHARES else mean_interval
    return _score_columns(name, *_spanning(interval, *_with_bounds(name, runs)))


def paired_difference(name: str, first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    ours, our_least, our_most = _with_bounds(name, first)
    theirs, their_least, their_most = _with_bounds(name, second)
    # The same pick, or the same allocation, scores the same whatever the truth is.
    key = "regret" if name == "regret" else "best"
    alike, difference = first[key].to_numpy() == second[key].to_numpy(), ours - theirs
    least = np.where(alike, difference, our_least - their_most)
    most = np.where(alike, difference, our_most - their_least)
    interval = paired_share_interval if name in SHARES else mean_interval
    return _columns(name, _spanning(interval, difference, least, most))


def _with_bounds(name: str, runs: pd.DataFrame) -> list[np.ndarray]:
    """Each run's score, and the least and most that it may be if the truth is an estimate."""
    names = name, f"{name}_least", f"{name}_most"
    return [runs[each if each in runs else name].to_numpy(float) for each in names]


def _spanning(interval: Any, *samples: np.ndarray) -> tuple[float, float, float]:
    means, lows, highs = zip(*(_estimate(interval, values) for values in samples), strict=True)
    return means[0], min(lows), max(highs)


def _estimate(interval: Any, values: np.ndarray) -> tuple[float, float, float]:
    """Over the runs that have the score: one that found nothing feasible has no gap."""
    values = values[~np.isnan(values)]
    mean, low, high = map(float, interval(values)) if len(values) else (np.nan,) * 3
    return mean, low, high


def _score_columns(name: str, mean: Any, low: Any, high: Any) -> dict[str, Any]:
    return _columns(name, (mean, low if name in _SIGNED else np.maximum(low, 0), high))


def _columns(name: str, figures: tuple[Any, Any, Any]) -> dict[str, Any]:
    return {name + end: figure for end, figure in zip(("", "_low", "_high"), figures, strict=True)}
