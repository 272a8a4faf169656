"""Whether a fixed set of replications gives reason to doubt Student's bounds."""

import math

import numpy as np

from simsel.stats.moments import pooled_skew
from simsel.stats.samples import Sample
from simsel.stats.shapes import Shapes

_SIGNIFICANT = 2.5  # In standard errors, which normal outputs pass about once in 100 times.


def looks_normal(sample: Sample) -> bool:
    """Return whether neither the outputs nor their paired differences show ties or skew."""
    if not _is_plain(sample.shapes, _SIGNIFICANT):
        return False
    if sample.pairs is None or len(sample.values) == 0:
        return True
    # The differences from one system all share its noise, so together they may say no more than
    # one of them does. Those from the lowest and from the highest mean stand for all pairs.
    bar = _SIGNIFICANT * math.sqrt(len(sample.counts) - 1)
    ends = {int(np.nanargmin(sample.means)), int(np.nanargmax(sample.means))}
    return all(_is_plain(sample.paired_shapes(other), bar) for other in ends)


def _is_plain(shapes: Shapes, bar: float) -> bool:
    mostly_ties = (shapes.counts > 1) & (2 * shapes.departures < shapes.counts)
    skew, error = pooled_skew(shapes.counts, shapes.variances, shapes.cubes, shapes.counts > 0)
    return bool(skew <= bar * error and not mostly_ties.any())
