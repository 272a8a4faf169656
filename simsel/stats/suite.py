"""Scores over a fixed suite of tasks, with intervals that hold from few runs.

A system's scores are a list with an array of runs for each task. Every task has the same weight.
The tasks are fixed, so all uncertainty is that of the runs.

rliable's percentile bootstrap is too narrow with few runs: resampling n runs loses a share 1/n of
their variance, and the variance is taken as known. Here each of its arms is stretched to make up
for both, and is at least as long as Student's. Runs that share their seeds across tasks are not
independent, so for those the interval also covers Student's over whole runs.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simsel.stats.intervals import t_upper

Scores = Sequence[np.ndarray]
_RESAMPLES = 2000  # An arm's own error is then about 3% of its length.
_MOST_CELLS = 2**21  # Of the resamples that are held at once.
# The level at which whole runs vary too much for their tasks to be taken as independent.
_DEPENDENCE = 0.01


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def iqm(scores: Scores, alpha: float, shares_seeds: bool) -> Estimate:
    """The interquartile mean: that of all runs, less the lowest and the highest quarter."""
    values = np.concatenate(scores)
    weights = np.concatenate([np.full(len(runs), 1 / len(runs) / len(scores)) for runs in scores])
    cut = (len(values) // 4) / len(values)

    def kept_weights(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row in order, and the part of each value's weight that lies between the cuts."""
        order = rows.argsort(axis=1)
        ends = np.clip(weights[order].cumsum(axis=1), cut, 1 - cut)
        return np.take_along_axis(rows, order, axis=1), np.diff(ends, prepend=cut, axis=1)

    def statistic(rows: np.ndarray) -> np.ndarray:
        ordered, kept = kept_weights(rows)
        return (ordered * kept).sum(axis=1) / (1 - 2 * cut)

    ordered, kept = kept_weights(values[None])
    inside = ordered[kept > 1e-12]
    # A score beyond a cut counts for as much as one at it.
    influences = [np.clip(runs, inside[0], inside[-1]) / (1 - 2 * cut) for runs in scores]
    return _interval(scores, statistic, influences, alpha, shares_seeds)


def mean(scores: Scores, alpha: float, shares_seeds: bool) -> Estimate:
    weights = np.concatenate([np.full(len(runs), 1 / len(runs) / len(scores)) for runs in scores])
    return _interval(scores, lambda rows: rows @ weights, scores, alpha, shares_seeds)


def median(scores: Scores, alpha: float, shares_seeds: bool) -> Estimate:
    """The median of the tasks' means. It rests on a few tasks, so a bootstrap would not do.

    Each task's mean is moved by a draw from its own Student distribution, and the interval is that
    of the medians. If the tasks may be dependent, all move together.
    """
    means = np.array([runs.mean() for runs in scores])
    counts = np.array([len(runs) for runs in scores])
    value = float(np.median(means))
    if counts.min() < 2:
        return Estimate(value, -np.inf, np.inf)
    errors = np.array([runs.std(ddof=1) for runs in scores]) / np.sqrt(counts)
    order = np.lexsort((errors, means))  # So that the order of the tasks changes nothing.
    means = means[order]
    errors = errors[order]
    counts = counts[order]
    draws = np.random.default_rng(0).standard_t(counts - 1, (_RESAMPLES, len(means)))
    medians = np.median(means + errors * draws, axis=1)
    low, high = np.quantile(medians, [alpha / 2, 1 - alpha / 2])
    # Noise makes the median of the estimates lean one way, and that of the draws lean further.
    lean = np.median(medians) - value
    low = min(low, low - 2 * lean)
    high = max(high, high - 2 * lean)
    if shares_seeds or _seem_dependent(scores):
        arms = t_upper(alpha / 2, counts - 1) * errors
        low = min(low, np.median(means - arms))
        high = max(high, np.median(means + arms))
    return Estimate(value, min(float(low), value), max(float(high), value))


def improvement(first: Scores, second: Scores, alpha: float, shares_seeds: bool) -> Estimate:
    """The chance that a run of `first` scores higher than one of `second` on a random task.

    A tie counts a half. The variance is Brunner and Munzel's, and the interval is Wilson's for as
    many trials as would give that variance.
    """
    ours = [_shares_beaten(runs, others) for runs, others in zip(first, second, strict=True)]
    theirs = [1 - _shares_beaten(others, runs) for runs, others in zip(first, second, strict=True)]
    value = float(np.mean([shares.mean() for shares in ours]))
    fewest = [min(len(runs), len(others)) for runs, others in zip(first, second, strict=True)]
    if min(fewest) < 2:
        return Estimate(value, 0.0, 1.0)

    variance, freedom = _within_tasks([*ours, *theirs], len(first))
    if len({len(runs) for runs in (*ours, *theirs)}) == 1:
        by_run = np.add(ours, theirs)
        if shares_seeds or _seem_dependent(list(by_run)):
            run_variance, run_freedom = _over_runs(list(by_run))
            if _arm(run_variance, run_freedom, alpha) > _arm(variance, freedom, alpha):
                variance = run_variance
                freedom = run_freedom
    # Where no runs overlap there is no variance, and each run is taken as one trial.
    trials = value * (1 - value) / variance if variance > 0 else float(sum(fewest))
    if variance == 0 and shares_seeds:
        trials = float(min(fewest))
    squared = float(t_upper(alpha / 2, freedom)) ** 2
    centre = (trials * value + squared / 2) / (trials + squared)
    arm = np.sqrt(squared * (trials * value * (1 - value) + squared / 4)) / (trials + squared)
    plain_arm = _arm(variance, freedom, alpha)
    low = min(centre - arm, value - plain_arm)
    high = max(centre + arm, value + plain_arm)
    return Estimate(value, max(float(low), 0.0), min(float(high), 1.0))


def profile(scores: Scores, thresholds: np.ndarray) -> np.ndarray:
    """For each threshold, the share of runs that score higher."""
    shares = [
        1 - np.sort(runs).searchsorted(thresholds, side="right") / len(runs) for runs in scores
    ]
    return np.mean(shares, axis=0)


def _shares_beaten(runs: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each run, the share of the others that it beats."""
    ordered = np.sort(others)
    return (ordered.searchsorted(runs) + ordered.searchsorted(runs, "right")) / (2 * len(others))


def _interval(
    scores: Scores,
    statistic: Callable[[np.ndarray], np.ndarray],
    influences: Scores,
    alpha: float,
    shares_seeds: bool,
) -> Estimate:
    """The statistic takes a row of all scores for each resample. To first order, it moves as the
    mean over tasks of the mean of the `influences` does."""
    value = float(statistic(np.concatenate(scores)[None])[0])
    fewest = min(map(len, scores))
    if fewest < 2:
        return Estimate(value, -np.inf, np.inf)
    variance, freedom = _within_tasks(influences, len(scores))
    least_arm = _arm(variance, freedom, alpha)
    if len(set(map(len, scores))) == 1 and (shares_seeds or _seem_dependent(influences)):
        least_arm = max(least_arm, _arm(*_over_runs(influences), alpha))

    low, high = np.quantile(_resampled(scores, statistic), [alpha / 2, 1 - alpha / 2])
    stretch = (
        np.sqrt(fewest / (fewest - 1)) * t_upper(alpha / 2, freedom) / -special.ndtri(alpha / 2)
    )
    below = max(stretch * (value - low), least_arm)
    above = max(stretch * (high - value), least_arm)
    return Estimate(value, float(value - below), float(value + above))


def _resampled(scores: Scores, statistic: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The runs of each task are drawn anew from that task's own. The seed is fixed."""
    rng = np.random.default_rng(0)
    values = np.concatenate([np.sort(runs) for runs in scores])
    sizes = np.array([len(runs) for runs in scores])
    starts = (sizes.cumsum() - sizes).repeat(sizes)
    batch = max(_MOST_CELLS // len(values), 1)
    results = []
    for done in range(0, _RESAMPLES, batch):
        draws = rng.random((min(batch, _RESAMPLES - done), len(values)))
        results.append(statistic(values[starts + (draws * sizes.repeat(sizes)).astype(int)]))
    return np.concatenate(results)


def _within_tasks(samples: Scores, n_tasks: int) -> tuple[float, float]:
    """The variance of the sum of independent samples' means over `n_tasks`, and Satterthwaite's
    degrees of freedom."""
    counts = np.array([len(sample) for sample in samples])
    parts = np.array([sample.var(ddof=1) for sample in samples]) / counts / n_tasks**2
    if parts.sum() == 0:
        return 0.0, float((counts - 1).sum())
    shares = parts / parts.sum()
    return float(parts.sum()), float(1 / (shares**2 / (counts - 1)).sum())


def _over_runs(samples: Scores) -> tuple[float, float]:
    """The same from each run's mean over the tasks, which may then depend on each other."""
    by_run = np.mean(samples, axis=0)
    return float(by_run.var(ddof=1) / len(by_run)), len(by_run) - 1.0


def _seem_dependent(samples: Scores) -> bool:
    """Whether the j-th runs of all tasks rise and fall together."""
    if len(set(map(len, samples))) > 1 or len(samples) == 1:
        return False
    within, freedom = _within_tasks(samples, len(samples))
    between, run_freedom = _over_runs(samples)
    # The between-run part is a part of the within-task variance, as in a two-way table.
    rest = (len(samples) * within - between) / (len(samples) - 1)
    if rest <= 0:
        return between > 0
    return bool(
        special.fdtrc(run_freedom, max(freedom - run_freedom, 1), between / rest) < _DEPENDENCE
    )


def _arm(variance: float, freedom: float, alpha: float) -> float:
    return float(t_upper(alpha / 2, freedom) * np.sqrt(variance))
