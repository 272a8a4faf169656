"""What all kinds of bounds have in common. Higher is better here."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special

from simsel.stats.allowances import choice_levels
from simsel.stats.samples import Sample


class Risk(NamedTuple):
    """How sure a bound must be.

    Attributes:
        error: The chance that one bound, on one side, is wrong.
        aim: About the arm that will settle a close question, or 0 if that is not known.
        n_rivals: In a comparison with a leader, how many others it was picked from. `error` is then
            the chance that it is wrongly found to be as good as the true best.
    """

    error: float
    aim: float = 0.0
    n_rivals: int = 1


class Levels(NamedTuple):
    """The squared normal critical values of a system, of a leader, and of their difference."""

    rival: float
    leader: float
    pair: float


def levels_of(risk: Risk, looks: int | None) -> Levels:
    """A few looks share the error equally, and so do the rivals."""
    if looks is None:
        return Levels(*choice_levels(risk.error, risk.n_rivals))
    level = special.ndtri(risk.error / (looks * risk.n_rivals)) ** 2
    return Levels(level, level, level)


class Arms(NamedTuple):
    """For each system, the truth is from its centre less `below` to its centre plus `above`."""

    below: np.ndarray
    above: np.ndarray


class Leads(NamedTuple):
    """Each system less one other. The truth is at most `gaps + arms`.

    Attributes:
        own_gains, other_gains: What one more replication of the system, and of the other, would
            take off the arm. Only their ratio has a meaning.
        is_paired: Whether the comparison rests on the replications that the two share.
        is_provisional: Whether the arm is that of unpaired outputs, since the paired differences
            have not varied yet.
    """

    gaps: np.ndarray
    arms: np.ndarray
    own_gains: np.ndarray
    other_gains: np.ndarray
    is_paired: np.ndarray
    is_provisional: np.ndarray


class Bounds(ABC):
    """The bounds of one figure, such as the mean wait, for every system.

    Args:
        reward_of_one: -1 if lower outputs are better, and otherwise 1. It multiplies all results.
        looks: How often the data are looked at, or None for after every round of a run.
    """

    centres: np.ndarray

    def __init__(self, sample: Sample, reward_of_one: float, looks: int | None) -> None:
        self.sample = sample
        self.reward_of_one = reward_of_one
        self.looks = looks

    def deviation_of(self, row: int) -> float:
        """Return the standard deviation of the values that a system's figure is taken over."""
        return float(np.sqrt(self.sample.variances[row]))

    @abstractmethod
    def arms(self, risk: Risk) -> Arms:
        """Return the arms of each system by itself."""

    def scores(self, rows: np.ndarray, is_wary: bool) -> np.ndarray:
        """Return what to rank `rows` by. If `is_wary`, a little luck in few runs does not count."""
        return self.centres[rows]

    def leads(self, other: int, risk: Risk, side: int = 1) -> Leads:
        """Return how far each system may be ahead of `other`; with a `side` of -1, behind it."""
        own, theirs = self._arms_to_compare(risk, side)
        gaps = side * (self.centres - self.centres[other])
        counts = np.maximum(self.sample.counts, 1)
        own_gains = own**2 / counts
        other_gains = np.full(len(gaps), theirs[other] ** 2 / counts[other])
        arms = np.hypot(own, theirs[other])
        none = np.zeros(len(gaps), dtype=bool)
        return Leads(gaps, arms, own_gains, other_gains, none, none)

    @abstractmethod
    def _arms_to_compare(self, risk: Risk, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each system's arm on this side as a rival, and on the other side as the leader."""
