"""Where to simulate next, and what to recommend, for several objectives.

Both aim at the hypervolume: the volume that the frontier dominates. It is a mean over directions of
a power of how far the frontier reaches along each (Zhang and Golovin, 2020), in any dimension.
"""

import numpy as np
from scipy import special
from scipy.stats import qmc

from simsel.agents.search._surrogate import Beliefs, Surrogate

_DIRECTIONS = 128
_PARENTS = 24
_CANDIDATES = 192
_BEYOND = 0.3  # The volume is measured from this share of the frontier's extent beyond its ends.
_OPTIMISM = 1.5  # In standard errors, when choosing where to simulate.
_CAUTION = -0.5  # The same when recommending.
_NEGLIGIBLE = 1e-4  # The share of the volume for which no further point is worth its runs.


def frontier_batch(surrogate: Surrogate, size: int) -> np.ndarray:
    """The places that may add the most to the frontier."""
    volume = _Volume(surrogate)
    beliefs = _candidates(surrogate, volume, _OPTIMISM, rounds=2)
    known = volume.reaches(surrogate.seen, 0.0, margin=0.0).max(axis=0)
    reaches = volume.reaches(beliefs, _OPTIMISM, margin=-1.0)
    rows = _cover(reaches, size, known)
    likeliest = np.argsort(-surrogate.log_chances(beliefs) - reaches.mean(axis=1), kind="stable")
    return beliefs.places[[*rows, *likeliest][:size]]


def frontier_places(surrogate: Surrogate, size: int, margin: float, only_seen: bool) -> np.ndarray:
    """At most `size` places that between them should cover the frontier."""
    volume = _Volume(surrogate)
    beliefs = surrogate.seen if only_seen else _candidates(surrogate, volume, _CAUTION, rounds=6)
    rows = _cover(volume.reaches(beliefs, _CAUTION, margin), size, np.zeros(_DIRECTIONS))
    return beliefs.places[rows or [int(surrogate.log_chances(beliefs).argmax())]]


class _Volume:
    """The directions, and the corner that they start from, for the frontier as it now seems."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._n_goals = n_goals = surrogate.n_goals
        is_likely = surrogate.log_chances(surrogate.seen) > np.log(0.5)
        means = surrogate.seen.means[:, :n_goals]
        spreads = np.ptp(means, axis=0)
        means = means[is_likely] if is_likely.any() else means
        is_dominated = np.any(np.all(means[:, None] < means, axis=2), axis=1)
        best = means[~is_dominated]
        self._extent = np.maximum(np.ptp(best, axis=0), 0.01 * spreads).clip(1e-300)
        self._corner = best.min(axis=0) - _BEYOND * self._extent
        even = qmc.Halton(n_goals, scramble=False).random(_DIRECTIONS + 1)[1:]
        directions = special.ndtri(0.5 + even / 2)
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def reaches(self, beliefs: Beliefs, optimism: float, margin: float) -> np.ndarray:
        """By place and direction. It is 0 where a slack is below `margin` standard errors."""
        n_goals = self._n_goals
        values = (beliefs.means + optimism * beliefs.errors)[:, :n_goals]
        heights = ((values - self._corner) / self._extent).clip(0)
        lengths = (heights[:, None] / self._directions).min(axis=2)
        is_allowed = (beliefs.means >= margin * beliefs.errors)[:, n_goals:].all(axis=1)
        return lengths**n_goals * is_allowed[:, None]


def _candidates(surrogate: Surrogate, volume: _Volume, optimism: float, rounds: int) -> Beliefs:
    beliefs = surrogate.widened(surrogate.seen)
    for _ in range(rounds):
        reaches = volume.reaches(beliefs, optimism, margin=-optimism)
        parents = _cover(reaches, _PARENTS, np.zeros(_DIRECTIONS))
        parents = parents or [int(surrogate.log_chances(beliefs).argmax())]
        beliefs = surrogate.refined(beliefs, beliefs.places[parents], _CANDIDATES)
    return beliefs


def _cover(reaches: np.ndarray, size: int, reached: np.ndarray) -> list[int]:
    """The rows that add the most volume, taken one by one."""
    rows: list[int] = []
    while len(rows) < size:
        gains = (reaches - reached).clip(0).sum(axis=1)
        if gains.max() <= _NEGLIGIBLE * reached.sum():
            break
        rows.append(int(gains.argmax()))
        reached = np.maximum(reached, reaches[rows[-1]])
    return rows
