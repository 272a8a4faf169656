"""The main effect of a setting, from noisy estimates of the systems' means."""

from typing import NamedTuple

import numpy as np

from simsel.stats.samples import Sample

# Variation within this many standard errors of what noise alone gives is taken to be noise.
_NOISE_MARGIN = 2.0


class Effect(NamedTuple):
    """A setting's share of the variance of the true means, and the range of its levels' means."""

    share: float
    spread: float


def effect_of(
    groups: np.ndarray, values: np.ndarray, noises: np.ndarray, is_a_sample: bool
) -> Effect:
    """Return the effect of the setting that puts the systems into `groups`, numbered from 0.

    It is a one-way analysis of variance, with what noise adds taken off both sums of squares.

    Args:
        noises: The variance of each value's error, which may be unknown (not finite).
        is_a_sample: Whether the systems are scattered points. The other settings then differ
            between the groups by chance, which is taken off as noise is.
    """
    size = len(values)
    if size < 2 or groups.max() == 0:
        return Effect(0.0, 0.0)
    is_known = np.isfinite(noises)
    noises = np.where(is_known, noises, noises[is_known].mean() if is_known.any() else 0.0)
    sizes = np.bincount(groups)
    deviations = values - values.mean()
    level_means = np.bincount(groups, deviations) / sizes
    total = deviations @ deviations
    between = sizes @ level_means**2

    total_noise = noises.sum() * (1 - 1 / size)
    between_noise = noises @ (1 / sizes[groups] - 1 / size)
    if is_a_sample and size > len(sizes):
        between_noise = (len(sizes) - 1) * (total - between) / (size - len(sizes))
    true_total = total - total_noise
    true_between = between - between_noise
    if true_total <= _NOISE_MARGIN * np.sqrt(2 * noises @ noises) and (
        true_between <= _NOISE_MARGIN * between_noise * np.sqrt(2 / (len(sizes) - 1))
    ):
        return Effect(0.0, 0.0)
    if true_between <= 1e-12 * total:  # Rounding.
        return Effect(0.0, 0.0)
    share = true_between / max(true_total, true_between)
    return Effect(float(share), float(np.ptp(level_means) * np.sqrt(true_between / between)))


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
