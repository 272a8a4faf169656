"""Whether a fixed set of replications gives reason to doubt Student's bounds."""

import numpy as np

from simsel.stats.moments import pooled_skew
from simsel.stats.samples import Sample
from simsel.stats.shapes import Shapes

_SIGNIFICANT = 2.5  # In standard errors, which normal outputs pass about once in 100 times.


def looks_normal(sample: Sample) -> bool:
    """Whether neither the outputs nor their paired differences show ties or skew."""
    if not _is_plain(sample.shapes):
        return False
    if sample.pairs is None or len(sample.values) == 0:
        return True
    # What the differences from one system share would be pooled many times over, so they are
    # judged one by one. Those of the lowest and the highest mean stand for all.
    for other in {int(np.nanargmin(sample.means)), int(np.nanargmax(sample.means))}:
        differences = sample.paired_shapes(other)
        differences.counts[other] = 0
        if _mostly_ties(differences) or _has_a_skewed_series(differences):
            return False
    return True


def _is_plain(shapes: Shapes) -> bool:
    skew, error = pooled_skew(shapes.counts, shapes.variances, shapes.cubes, shapes.counts > 0)
    is_skewed = skew > _SIGNIFICANT * error or _has_a_skewed_series(shapes)
    return not (is_skewed or _mostly_ties(shapes))


def _mostly_ties(shapes: Shapes) -> bool:
    return bool(((shapes.counts > 1) & (2 * shapes.departures < shapes.counts)).any())


def _has_a_skewed_series(shapes: Shapes) -> bool:
    """The bar rises with the number of series, as the largest of so many normal values does."""
    is_usable = (shapes.counts > 2) & (shapes.variances > 0)
    n = shapes.counts[is_usable].astype(float)
    with np.errstate(all="ignore"):
        skews = shapes.cubes[is_usable] * n / ((n - 1) * (n - 2))
        skews /= shapes.variances[is_usable] ** 1.5
    variances = 6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3))
    bar = _SIGNIFICANT**2 + 3 * np.log(max(len(n), 1))
    return bool((skews**2 > bar * variances).any())
