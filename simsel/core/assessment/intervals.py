"""Intervals that hold for all systems together: of a figure, and of its differences."""

from typing import NamedTuple

import numpy as np

from simsel.stats.bounds.base import Bounds, Leads, Risk


class Intervals(NamedTuple):
    """An estimate and its two ends for each system, in the output's own units."""

    estimates: np.ndarray
    lows: np.ndarray
    highs: np.ndarray


class Differences(NamedTuple):
    """Each system less one other, with higher better.

    Attributes:
        longer: The bounds on whichever side has the longer arm.
    """

    gaps: np.ndarray
    below: np.ndarray
    above: np.ndarray
    longer: Leads

    def intervals(self, reward_of_one: float) -> Intervals:
        return _in_own_units(reward_of_one, self.gaps, self.below, self.above)


def intervals_of(bounds: Bounds, alpha: float) -> Intervals:
    below, above = bounds.arms(Risk(alpha / (2 * len(bounds.centres))))
    return _in_own_units(bounds.reward_of_one, bounds.centres, below, above)


def differences_from(other: int, bounds: Bounds, alpha: float, aim: float = 0.0) -> Differences:
    risk = Risk(alpha / (2 * max(len(bounds.centres) - 1, 1)), aim)
    ahead = bounds.leads(other, risk)
    behind = bounds.leads(other, risk, side=-1)
    is_longer = behind.arms > ahead.arms
    longer = Leads(*(np.where(is_longer, *sides) for sides in zip(behind, ahead, strict=True)))
    is_other = np.arange(len(ahead.gaps)) == other
    parts = (np.where(is_other, 0.0, part) for part in (ahead.gaps, behind.arms, ahead.arms))
    gaps, below, above = parts
    return Differences(gaps, below, above, longer)


def _in_own_units(
    reward_of_one: float, centres: np.ndarray, below: np.ndarray, above: np.ndarray
) -> Intervals:
    if reward_of_one > 0:
        return Intervals(centres, centres - below, centres + above)
    # Subtracting from 0 never gives -0.0.
    return Intervals(0.0 - centres, 0.0 - (centres + above), 0.0 - (centres - below))
