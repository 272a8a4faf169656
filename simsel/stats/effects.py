"""The main effect of a setting, from noisy estimates of the systems' means."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simsel.stats.samples import Sample

# Variation within this many standard errors of what noise alone gives is taken to be noise.
_NOISE_MARGIN = 2.0
_ROUNDING = 1e-12  # As a share of the total sum of squares.
_SWEEPS = 50  # Each leaves the squared correlation of two settings of the error.


class Effect(NamedTuple):
    """A setting's share of the variance of the true means, and the range of its levels' means."""

    share: float
    spread: float


_NONE = Effect(0.0, 0.0)


def main_effects(
    groupings: Sequence[np.ndarray], values: np.ndarray, noises: np.ndarray, is_a_sample: bool
) -> list[Effect]:
    """Return the effect of each setting, by an analysis of variance with the noise taken off.

    Args:
        groupings: For each setting, the level of each system, numbered from 0 without gaps.
        noises: The variance of each value's error, which may be unknown (not finite).
        is_a_sample: Whether the systems are scattered points, as a search leaves them. Their
            settings then go together, by chance or by design, and are fitted together.
    """
    size = len(values)
    if size < 2:
        return [_NONE] * len(groupings)
    is_known = np.isfinite(noises)
    noises = np.where(is_known, noises, noises[is_known].mean() if is_known.any() else 0.0)
    deviations = values - values.mean()
    fits = [_level_means(groups, deviations) for groups in groupings]
    if is_a_sample:
        fits = _fitted_together(groupings, deviations)
        residuals = deviations - np.sum(fits, axis=0)
        freedom = size - 1 - sum(groups.max() for groups in groupings)
        unexplained = residuals @ residuals / freedom if freedom > 0 else noises.mean()

    true_total = deviations @ deviations - noises.sum() * (1 - 1 / size)
    shows_variation = true_total > _NOISE_MARGIN * np.sqrt(2 * noises @ noises)
    explained = []  # Each setting's sum of squares, less what chance adds to it.
    for groups, fit in zip(groupings, fits, strict=True):
        n_contrasts = groups.max()
        by_chance = noises @ (1 / np.bincount(groups)[groups] - 1 / size)
        if is_a_sample:
            by_chance = n_contrasts * unexplained
        least = _ROUNDING * (deviations @ deviations)
        if not shows_variation:
            least += _NOISE_MARGIN * by_chance * np.sqrt(2 / max(n_contrasts, 1))
        explained.append(fit @ fit - by_chance if fit @ fit - by_chance > least else 0.0)

    whole = max(true_total, sum(explained) if is_a_sample else max(explained))
    effects = []
    for part, fit in zip(explained, fits, strict=True):
        if part:
            spread = np.ptp(fit) * np.sqrt(part / (fit @ fit))
            effects.append(Effect(float(part / whole), float(spread)))
        else:
            effects.append(_NONE)
    return effects


def _level_means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return, for each system, the mean of all at its level."""
    return (np.bincount(groups, values) / np.bincount(groups))[groups]


def _fitted_together(groupings: Sequence[np.ndarray], deviations: np.ndarray) -> list[np.ndarray]:
    """Return each setting's part of the additive model of least squares, found by backfitting."""
    fits = [np.zeros(len(deviations)) for _ in groupings]
    residuals = deviations.copy()
    for _ in range(_SWEEPS):
        for groups, fit in zip(groupings, fits, strict=True):
            step = _level_means(groups, residuals)
            fit += step
            residuals -= step
    return fits


def without_common_noise(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return each system's mean, and the variance of that part of its error which is its own.

    Under common random numbers they rest on the replications that all systems share, since one
    that had further, luckier days would otherwise seem to differ.
    """
    n_systems = np.count_nonzero(sample.counts)
    if sample.pairs is not None and n_systems > 1:
        _, days, n_present = np.unique(sample.pairs, return_inverse=True, return_counts=True)
        is_shared = n_present[days] == n_systems
        if np.count_nonzero(n_present == n_systems) > 1:
            day_means = np.bincount(days, sample.values) / n_present
            own = (sample.values - day_means[days])[is_shared]
            shared = Sample(sample.rows[is_shared], own, len(sample.counts))
            variances = shared.variances * n_systems / (n_systems - 1)
            return shared.means, variances / np.maximum(shared.counts, 1)
    variances = sample.variances
    has_variance = sample.counts > 1
    if has_variance.any():  # A point that was tried once is taken to be as noisy as the others.
        variances = np.where(has_variance, variances, variances[has_variance].mean())
    return sample.means, variances / np.maximum(sample.counts, 1)
