"""What a search believes of the whole space, from all that it has observed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from simsel.agents.search._cube import Cube
from simsel.agents.search._record import Record, filled
from simsel.stats.gaussian_process import Data, GaussianProcess, overlap_of

MOST_POINTS = 400  # In a fit, whose time grows with the cube of their number.
_RETUNE = 1.15  # The parameters are tuned again when the points have grown by this factor.
_SPREAD_OUT = 128  # The candidates that are spread over the whole space.
_NEARBY = 128  # Those near the best so far, in each round of refinement.
_REFINEMENTS = 3
_PARENTS = 6
_LEAST_MOVE = 0.005  # From a parent to a candidate, where the space has a width of 1.
_MOST_MOVE = 0.3


class Beliefs(NamedTuple):
    """The posterior at some places. The columns are those of a `Record`: rewards, then slacks."""

    places: np.ndarray
    means: np.ndarray
    errors: np.ndarray

    def rows(self, rows: np.ndarray) -> "Beliefs":
        return Beliefs(*(each[rows] for each in self))


class Surrogate:
    """A Gaussian process for each goal and for each limit's slack.

    Attributes:
        seen: The beliefs at the distinct places that were observed.
    """

    def __init__(self, cube: Cube, n_goals: int, n_limits: int, rng: np.random.Generator) -> None:
        self.cube = cube
        self.n_goals = n_goals
        self._rng = rng
        # A frontier also runs through poor values of each goal, and a slack matters where it is 0.
        self.models = [
            GaussianProcess(
                len(cube.numbers), cube.levels, favours_top=n_goals == 1 and column == 0
            )
            for column in range(n_goals + n_limits)
        ]
        self._tuned_on = 0

    @property
    def has_learned(self) -> bool:
        return self._tuned_on > 0

    def learn(self, record: Record) -> None:
        values = filled(record.values)
        places, points = np.unique(record.places, axis=0, return_inverse=True)
        counts = np.bincount(points)
        means = np.transpose([np.bincount(points, column) / counts for column in values.T])
        if len(places) > MOST_POINTS:
            kept = self._worth_keeping(means)
            is_kept = np.isin(points, kept)
            self.learn(record.only(is_kept))
            return
        overlap = overlap_of(points, record.blocks)
        n_results = record.n_added
        tunes = n_results >= _RETUNE * self._tuned_on
        for model, column in zip(self.models, means.T, strict=True):
            model.fit(Data(*self._split(places), column, counts, overlap), tunes)
        if tunes:
            self._tuned_on = n_results
        self.seen = self.beliefs(places)

    def beliefs(self, places: np.ndarray) -> Beliefs:
        means, errors = np.transpose(
            [each.predict(*self._split(places)) for each in self.models], (1, 2, 0)
        )
        return Beliefs(places, means, errors)

    def covariance(self, places: np.ndarray) -> np.ndarray:
        """That of the first goal's true means."""
        return self.models[0].covariance(*self._split(places))

    def log_chances(self, beliefs: Beliefs) -> np.ndarray:
        """The logarithm of the chance that each place meets all the limits."""
        margins = beliefs.means[:, self.n_goals :] / beliefs.errors[:, self.n_goals :]
        return special.log_ndtr(margins).sum(axis=1)

    def search(self, merit: Callable[[Beliefs], np.ndarray], reach: float = np.inf) -> Beliefs:
        """Distinct places that may be simulated, in falling order of their merit.

        Each is drawn in to within about `reach` of the best place that was observed.
        """
        found = self.widened(self.seen)
        for _ in range(_REFINEMENTS):
            parents = found.places[np.argsort(-merit(found))[:_PARENTS]]
            found = self.refined(found, parents, _NEARBY)
        if reach < 1:
            found = self.beliefs(np.unique(self._drawn_in(found.places, reach), axis=0))
        return found.rows(np.argsort(-merit(found), kind="stable"))

    def widened(self, beliefs: Beliefs) -> Beliefs:
        """These, and places from all over the space."""
        spread_out = self._allowed(self.cube.scatter(_SPREAD_OUT, self._rng))
        return _joined(beliefs, self.beliefs(spread_out))

    def refined(self, beliefs: Beliefs, parents: np.ndarray, count: int) -> Beliefs:
        """These, and places near the parents."""
        return _joined(beliefs, self.beliefs(self._near(parents, count)))

    def best_seen(self) -> np.ndarray:
        return self.rivals(1)[0]

    def rivals(self, count: int) -> np.ndarray:
        """The best places that were observed, beginning with those that should meet the limits."""
        is_unlikely = self.log_chances(self.seen) < np.log(0.5)
        return self.seen.places[np.lexsort((-self.seen.means[:, 0], is_unlikely))[:count]]

    def _near(self, parents: np.ndarray, count: int) -> np.ndarray:
        """Places that differ from a parent in a few variables or in all, by a little or a lot."""
        cube = self.cube
        rng = self._rng
        places = parents[rng.integers(len(parents), size=count)]
        size = places.shape[1]
        moves = rng.random((count, size)) < rng.uniform(1 / size, 1, (count, 1))
        moves[np.arange(count), rng.integers(size, size=count)] = True
        widths = np.exp(rng.uniform(np.log(_LEAST_MOVE), np.log(_MOST_MOVE), (count, 1)))
        widths = np.maximum(widths, 0.6 * cube.steps(parents[0]))
        steps = widths * rng.standard_normal((count, len(cube.numbers)))
        places[:, cube.numbers] += np.where(moves[:, cube.numbers], steps, 0)
        changes = moves[:, cube.choices] & (rng.random((count, len(cube.choices))) < 0.3)
        others = rng.integers(cube.levels, size=changes.shape)
        places[:, cube.choices] = np.where(changes, others, places[:, cube.choices])
        return self._allowed(places)

    def _drawn_in(self, places: np.ndarray, reach: float) -> np.ndarray:
        numbers = self.cube.numbers
        best = self.best_seen()
        reaches = np.maximum(reach, self.cube.steps(best))  # An integer can always move by one.
        places = places.copy()
        places[:, numbers] = places[:, numbers].clip(
            best[numbers] - reaches, best[numbers] + reaches
        )
        return self._allowed(places)

    def _allowed(self, places: np.ndarray) -> np.ndarray:
        return self.cube.inward(self.cube.outward(places))

    def _split(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return places[:, self.cube.numbers], places[:, self.cube.choices]

    def _worth_keeping(self, means: np.ndarray) -> np.ndarray:
        """The best half of what fits, by any goal, and a random sample of the rest."""
        ranks = (-means[:, : self.n_goals]).argsort(axis=0).argsort(axis=0).min(axis=1)
        order = ranks.argsort(kind="stable")
        half = MOST_POINTS // 2
        return np.append(order[:half], self._rng.choice(order[half:], half, replace=False))


def _joined(first: Beliefs, second: Beliefs) -> Beliefs:
    both = Beliefs(*map(np.vstack, zip(first, second, strict=True)))
    firsts = {place.tobytes(): row for row, place in reversed(list(enumerate(both.places)))}
    return both.rows(np.sort(list(firsts.values())))
