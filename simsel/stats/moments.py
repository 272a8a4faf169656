"""Running counts, means, variances and third moments."""

import math
from typing import Any

import numpy as np

from simsel._jit import kernel, plain_at_first, summing


@plain_at_first
@kernel
def record(counts: Any, means: Any, variances: Any, cubes: Any, row: int, value: float) -> None:
    """Welford's update. Every path uses this one, so all agree to the last bit."""
    n = counts[row] + 1
    counts[row] = n
    if n == 1:
        means[row] = value
        return
    deviation = value - means[row]
    move = deviation / n
    means[row] += move
    earlier = variances[row] * (n - 2) / (n - 1) if n > 2 else 0.0
    variances[row] = earlier + deviation * deviation / n
    cubes[row] += move * (n - 1) * (deviation * move * (n - 2) - 3 * earlier)


@kernel
def _record_many(
    counts: Any, means: Any, variances: Any, cubes: Any, row: int, values: Any
) -> None:
    for value in values:
        record(counts, means, variances, cubes, row, value)


@plain_at_first
@kernel
def _record_each(
    counts: Any, means: Any, variances: Any, cubes: Any, rows: Any, values: Any
) -> None:
    for place in range(len(rows)):
        if not math.isnan(values[place]):  # A gap counts for nothing.
            record(counts, means, variances, cubes, rows[place], values[place])


@plain_at_first
@kernel
def pooled_skew(counts: Any, variances: Any, cubes: Any, among: Any) -> tuple[float, float]:
    """The size of the skewness of those `among`, and its standard error for normal outputs."""
    third = scale = noise = 0.0
    for row in range(len(counts)):
        n = counts[row]
        if among[row] and n > 2:
            cubed_std = variances[row] * math.sqrt(variances[row])
            third += cubes[row] * n / (n - 1) * n / (n - 2)
            scale += n * cubed_std
            noise += 6 * n * (n + 3) / (n - 2) * cubed_std**2
    if not 0 < noise < math.inf:  # No variance, or too extreme a scale to tell.
        return 0.0, 0.0
    return abs(third) / scale, math.sqrt(noise) / scale


@summing
def sums_of_squares(counts: Any, variances: Any) -> tuple[float, int]:
    squares, freedom = 0.0, 0
    for row in range(len(counts)):
        squares += (counts[row] - 1) * variances[row] if counts[row] > 1 else 0.0
        freedom += max(counts[row] - 1, 0)
    return squares, freedom


@kernel
def pooled_variance(counts: Any, means: Any, variances: Any) -> float:
    """The variance within systems or, until there is any, the variance between them."""
    squares, freedom = sums_of_squares(counts, variances)
    if squares > 0:
        return squares / freedom
    low, high = np.inf, -np.inf
    for row in range(len(counts)):
        if counts[row] > 0:
            low, high = min(low, means[row]), max(high, means[row])
    return (high - low) ** 2 / 4


@kernel
def fallback_variance(counts: Any, means: Any, variances: Any) -> float:
    """What stands for a variance of 0: the pooled one, or 1 if all values are equal.

    A system with no spread yet would otherwise pass for certain, and never be sampled again.
    When no variance is 0 this is 0, which spares a rule the pooling.
    """
    return (pooled_variance(counts, means, variances) or 1.0) if min(variances) == 0 else 0.0


def nonzero_variances(counts: Any, means: Any, variances: Any) -> np.ndarray:
    """The variances, with the pooled one (or 1, if all values are equal) for each that is 0."""
    if variances.all():
        return variances
    return np.where(variances == 0, pooled_variance(counts, means, variances) or 1.0, variances)


class Moments:
    """One row per system. A mean is NaN before the first value, a variance before the second.

    `cubes` holds the sums of cubed deviations.
    """

    def __init__(self, rows: int) -> None:
        self.counts = np.zeros(rows, dtype=np.int64)
        self.means = np.empty(rows)
        self.means.fill(np.nan)
        self.variances = self.means.copy()
        self.cubes = np.zeros(rows)
        self.arrays = self.counts, self.means, self.variances, self.cubes

    @classmethod
    def of(cls, arrays: tuple[np.ndarray, ...]) -> "Moments":
        """From the `arrays` of another."""
        moments = cls(0)
        moments.counts, moments.means, moments.variances, moments.cubes = arrays
        moments.arrays = moments.counts, moments.means, moments.variances, moments.cubes
        return moments

    def add(self, row: int, value: float) -> None:
        record(self.counts, self.means, self.variances, self.cubes, row, value)

    def add_many(self, row: int, values: np.ndarray) -> None:
        _record_many(*self.arrays, row, values)

    def add_each(self, rows: np.ndarray, values: np.ndarray) -> None:
        _record_each(*self.arrays, rows, values)

    def clear(self, row: int) -> None:
        self.counts[row], self.cubes[row] = 0, 0.0
        self.means[row] = self.variances[row] = np.nan

    def grow(self, rows: int) -> None:
        grown = Moments(rows)
        for old, new in zip(self.arrays, grown.arrays, strict=True):
            new[: len(old)] = old
        self.counts, self.means, self.variances, self.cubes = self.arrays = grown.arrays
