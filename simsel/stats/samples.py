"""The replications of one output, for many systems."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from simsel.stats.shapes import ROUNDING, Shapes, shapes_of

_MOST_CELLS = 100_000_000


class Sample:
    """Each of `values` has the row of its system. A mean needs one value, and a variance two.

    Values with the same number in `pairs` used common random numbers. If a replication gave an
    array, that is among `parts`, and its value is the array's mean.
    """

    def __init__(
        self,
        rows: np.ndarray,
        values: np.ndarray,
        size: int,
        pairs: np.ndarray | None = None,
        parts: Sequence[np.ndarray] | None = None,
    ) -> None:
        self.rows, self.values, self.pairs, self.parts = rows, values, pairs, parts
        self.counts = np.bincount(rows, minlength=size)
        # Measured from one of its own values, a constant system has exactly no variance.
        origins = np.zeros(size)
        origins[rows] = values
        offsets = values - origins[rows]
        centres = np.bincount(rows, offsets, size) / np.where(self.counts, self.counts, np.nan)
        self.deviations = offsets - centres[rows]
        squares = np.bincount(rows, self.deviations**2, size)
        self.means = origins + centres
        self.variances = squares / np.where(self.counts > 1, self.counts - 1, np.nan)

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """The deviations, with a column for each pair's number; and 1 where there is one."""
        assert self.pairs is not None
        numbers, columns = np.unique(self.pairs, return_inverse=True)
        if len(self.counts) * len(numbers) > _MOST_CELLS:
            raise ValueError(
                f"{len(self.counts):,} systems with {len(numbers):,} replications are too many to "
                "pair. Use fewer systems, a larger delta, or no common random numbers."
            )
        deviations, present = np.zeros((2, len(self.counts), len(numbers)))
        deviations[self.rows, columns], present[self.rows, columns] = self.deviations, 1
        return deviations, present

    @cached_property
    def shapes(self) -> Shapes:
        """What each system's values have shown."""
        values = self.values[self._by_system]
        return shapes_of(self.counts.cumsum(), values, self._roundings)

    def paired_shapes(self, other: int) -> Shapes:
        """What each system less `other` has shown, in the replications that both have."""
        places, values = self._places_and_values
        ends = self.counts.cumsum()
        own = slice(ends[other] - self.counts[other], ends[other])
        subtracted = np.full(places.max(initial=0) + 1, np.nan)
        subtracted[places[own]] = values[own]
        tolerances = np.maximum(self._roundings, self._roundings[other])
        shapes = shapes_of(ends, values - subtracted[places], tolerances)
        shapes.counts[other] = 0  # Its differences from itself are evidence of nothing.
        return shapes

    @cached_property
    def _by_system(self) -> np.ndarray:
        return np.argsort(self.rows, kind="stable")

    @cached_property
    def _roundings(self) -> np.ndarray:
        return ROUNDING * (abs(self.means) + np.sqrt(np.nan_to_num(self.variances)))

    @cached_property
    def _places_and_values(self) -> tuple[np.ndarray, np.ndarray]:
        """System by system: the pairs' numbers, made small enough to index with, and the values."""
        assert self.pairs is not None
        places = self.pairs
        if len(places) and places.max() > len(places):
            places = np.unique(places, return_inverse=True)[1]
        return places[self._by_system], self.values[self._by_system]

    def like_with_like(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Means as if every system had run on all the days of the most sampled one.

        A system with fewer is regressed on that one, so what the days share cancels, and an output
        that is the same for all comes out the same. Gives counts, means and variances for a t
        interval.
        """
        if self.pairs is None or len(self.values) == 0:
            return self.counts, self.means, self.variances
        (own, has), most = self._grid, self.counts.argmax()
        both, guide, total = has * has[most], own[most], self.counts[most]
        n = both.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            luck, drift = both @ guide / n, (own * both).sum(axis=1) / n
            spread = both @ guide**2 - n * luck**2
            slope = (own @ guide - n * luck * drift) / spread
            rest = (own**2 * both).sum(axis=1) - n * drift**2 - slope**2 * spread
            rest = np.maximum(rest, 0) / (n - 2)
            error = rest * (1 / n + luck**2 / spread) + slope**2 * self.variances[most] / total
        usable = (n >= 5) & (n < total) & (spread > 1e-9 * (both @ guide**2))
        counts = np.where(usable, n - 1, self.counts).astype(int)
        means = np.where(usable, self.means + drift - slope * luck, self.means)
        differences = self.paired_shapes(int(most))
        is_copy = usable & (differences.departures == 0) & (differences.means == 0)
        means[is_copy] = self.means[most]  # To the last digit.
        return counts, means, np.where(usable, error * counts, self.variances)
