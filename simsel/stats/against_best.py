"""Multiple comparisons with the best (Hsu's MCB). Higher means are better here.

All rests on one event, which has probability 1 - alpha or more: no system's observed lead over
the true best exceeds its true lead by more than that pair's width. The subset rule rests on the
same event, so the candidates and all the intervals hold together.
"""

from typing import Any, NamedTuple

import numpy as np

from simsel._jit import compiled
from simsel.stats.bounds.base import Bounds, Risk
from simsel.stats.critical_values import independent_share
from simsel.stats.subsets import frontier, within_allowances


class AgainstBest(NamedTuple):
    """Each system's mean less the best of the others' means, and the limits of that."""

    candidates: np.ndarray
    differences: np.ndarray
    lows: np.ndarray
    highs: np.ndarray


def against_best(bounds: Bounds, alpha: float) -> AgainstBest:
    """For samples of any sizes. A system with fewer than two values stays in."""
    if bounds.sample.pairs is None:
        return _independent(bounds, alpha)
    size = len(bounds.centres)
    leads = np.empty((size, size))
    widths = np.empty((size, size))
    for other in range(size):
        compared = bounds.leads(other, Risk(alpha / max(size - 1, 1)))
        leads[:, other] = compared.gaps
        widths[:, other] = compared.arms
    return _constrained(*_compare_pairs(leads, widths))


def _independent(bounds: Bounds, alpha: float) -> AgainstBest:
    """A width is made of a part for each system, so that not all pairs need to be formed."""
    size = len(bounds.centres)
    arms = bounds.arms(Risk(independent_share(alpha, size)))
    allowances = np.maximum(*arms) ** 2
    seen = bounds.sample.counts > 0
    means = np.where(seen, bounds.centres, bounds.centres[seen].min())
    candidates = within_allowances(means, allowances)
    everyone = np.arange(size)
    highs = -_strongest_lead(means, allowances, everyone, -1)
    lows = -_strongest_lead(means, allowances, everyone[candidates], 1)
    differences = -_strongest_lead(means, np.zeros(len(means)), everyone[seen], 1)
    return _constrained(candidates, np.where(seen, differences, np.nan), lows, highs)


def _strongest_lead(
    means: np.ndarray, allowances: np.ndarray, rivals: np.ndarray, side: int
) -> np.ndarray:
    """For each system, the most that another of `rivals` leads it by, plus `side` widths."""
    leads = np.full(len(means), -np.inf)
    for _ in range(2):  # A system on the frontier may find its strongest rival just behind it.
        front = frontier(means[rivals], -side * allowances[rivals])
        for rival in rivals[front]:
            lead = means[rival] - means + side * np.sqrt(allowances + allowances[rival])
            lead[rival] = -np.inf
            np.maximum(leads, lead, out=leads)
        rivals = np.delete(rivals, front)
    return leads


@compiled
def _compare_pairs(leads: Any, widths: Any) -> tuple[Any, Any, Any, Any]:
    """System i leads j by `leads[i, j]`, and truly by at most `widths[i, j]` more."""
    size = len(leads)
    differences = np.full(size, np.inf)
    lows = np.full(size, np.inf)
    highs = np.full(size, np.inf)
    for system in range(size):
        for rival in range(size):
            if rival != system and not np.isnan(leads[system, rival]):
                highs[system] = min(highs[system], leads[system, rival] + widths[system, rival])
    candidates = highs >= 0
    if not candidates.any():  # With gaps, systems can beat each other in a circle.
        candidates[:] = True
    for system in range(size):
        for rival in range(size):
            lead = leads[system, rival]
            if rival != system and lead < differences[system]:
                differences[system] = lead
            if rival != system and candidates[rival]:
                low = -np.inf if np.isnan(lead) else lead - widths[rival, system]
                lows[system] = min(lows[system], low)
    return candidates, differences, lows, highs


def _constrained(
    candidates: np.ndarray, differences: np.ndarray, lows: np.ndarray, highs: np.ndarray
) -> AgainstBest:
    """Hsu's intervals reach 0, which is the price of their being so short."""
    if len(candidates) == 1:
        return AgainstBest(candidates, *np.full((3, 1), np.nan))
    differences = np.where(np.isinf(differences), np.nan, differences)
    return AgainstBest(candidates, differences, np.minimum(lows, 0), np.maximum(highs, 0))
