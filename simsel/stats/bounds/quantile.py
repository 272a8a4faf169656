"""Bounds on quantiles, which hold for any distribution."""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np
from scipy import special

from simsel.stats.allowances import level_over_looks
from simsel.stats.bounds.base import Arms, Bounds, Leads, Risk, levels_of
from simsel.stats.intervals import t_upper
from simsel.stats.samples import Sample

_NEIGHBOURS = 5  # On each side of a quantile, enough to tell a step from a chance tie.


class QuantileBounds(Bounds):
    """The quantile of all of a system's values together, whichever replication they are from.

    Its bounds are those of Clopper and Pearson for the share of values below it. Values within a
    replication depend on each other, so they count as the number of independent ones that would
    give that share the variance which the replications show (after Korn and Graubard).

    Attributes:
        pooled_means: The mean of all of each system's values.
    """

    def __init__(
        self, sample: Sample, reward_of_one: float, looks: int | None, quantile: float
    ) -> None:
        super().__init__(sample, reward_of_one, looks)
        values = sample.values
        owners = np.arange(len(values))  # The replication that each value is from.
        if sample.parts:
            values = np.concatenate(sample.parts)
            owners = owners.repeat([len(part) for part in sample.parts])
        rows = sample.rows[owners]
        order = np.lexsort((values, rows))
        ends = np.bincount(rows, minlength=len(sample.counts)).cumsum()[:-1]
        self._sorted = np.split(values[order], ends)
        self._owners = np.split(owners[order], ends)
        self._quantile = quantile
        self._known_arms: dict[float, Arms] = {}
        self.centres = reward_of_one * np.array(
            [_quantile_of(own, quantile) for own in self._sorted]
        )
        self._has_steps = np.array([_ties_near(own, quantile) for own in self._sorted])
        self.pooled_means = np.array([own.mean() if len(own) else np.nan for own in self._sorted])

    def deviation_of(self, row: int) -> float:
        if self.sample.parts is None:
            return super().deviation_of(row)
        return float(self._sorted[row].std())

    def arms(self, risk: Risk) -> Arms:
        return self._arms_at(levels_of(risk, self.looks).rival)

    def leads(self, other: int, risk: Risk, side: int = 1) -> Leads:
        """Where values tie, an estimate is off by a whole step or not at all. Two arms then add."""
        leads = super().leads(other, risk, side)
        own, theirs = self._arms_to_compare(risk, side)
        has_steps = self._has_steps | self._has_steps[other]
        return leads._replace(arms=np.where(has_steps, own + theirs[other], leads.arms))

    def _arms_to_compare(self, risk: Risk, side: int) -> tuple[np.ndarray, np.ndarray]:
        levels = levels_of(risk, self.looks)
        rival = self._arms_at(levels.rival)
        leader = self._arms_at(levels.leader)
        if side > 0:
            return rival.above, leader.below
        return rival.below, leader.above

    def _arms_at(self, level: float) -> Arms:
        if level not in self._known_arms:
            # The arm of a quantile cannot be foreseen from a variance, so it has no aim.
            raised = level if self.looks else level_over_looks(level, 1.0, 1, 0.0)
            error = special.ndtr(-math.sqrt(raised))
            rows = range(len(self.centres))
            ends = self.reward_of_one * np.array([self._interval(row, error) for row in rows])
            centres = np.nan_to_num(self.centres)
            self._known_arms[level] = Arms(centres - ends.min(axis=1), ends.max(axis=1) - centres)
        return self._known_arms[level]

    def _interval(self, row: int, error: float) -> tuple[float, float]:
        values = self._sorted[row]
        low, high = -math.inf, math.inf
        if self.sample.counts[row] < 2 or len(values) == 0:
            return low, high
        # The order statistics of n independent values, as places among those that there are.
        n = self._independent_values(row, error)
        first = _binomial_quantile(error, n, self._quantile)
        last = _binomial_quantile(1 - error, n, self._quantile) + 1
        if first >= 1:
            low = values[int((first - 0.5) * len(values) / n)]
        if last <= n:
            high = values[int((last - 0.5) * len(values) / n)]
        return low, high

    def _independent_values(self, row: int, error: float) -> int:
        total = len(self._sorted[row])
        if self.sample.parts is None:
            return total
        share = self._quantile
        runs = int(self.sample.counts[row])
        _, owners = np.unique(self._owners[row], return_inverse=True)
        sizes = np.bincount(owners)
        cut = round(share * total)
        in_tail = owners[cut:] if share >= 0.5 else owners[:cut]
        excess = np.bincount(in_tail, minlength=len(sizes)) - min(share, 1 - share) * sizes
        # One more replication like the most extreme is allowed for, since a few hold the tail.
        squares = (excess @ excess + excess.max() ** 2) * runs / (runs - 1)
        count = share * (1 - share) * total**2 / squares if squares else total
        count *= (special.ndtri(error) / t_upper(error, runs - 1)) ** 2
        return int(np.clip(count, 1, total))


def _quantile_of(ordered: np.ndarray, share: float) -> float:
    """NumPy's usual quantile, for values that are sorted already."""
    if len(ordered) == 0:
        return math.nan
    place = share * (len(ordered) - 1)
    lower = ordered[math.floor(place)]
    return float(lower + (place % 1) * (ordered[math.ceil(place)] - lower))


def _ties_near(ordered: np.ndarray, share: float) -> bool:
    """Whether most of the sorted values next to a quantile repeat another."""
    place = int(share * len(ordered))
    nearby = ordered[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
    return bool(2 * np.count_nonzero(nearby[1:] == nearby[:-1]) >= len(nearby))


@lru_cache(maxsize=4096)
def _binomial_quantile(chance: float, n: int, share: float) -> int:
    return bisect_left(range(n), chance, key=lambda count: special.bdtr(count, n, share))
