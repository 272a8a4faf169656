"""Whether a figure is known as closely as was asked."""

from typing import NamedTuple

import numpy as np

from simsel.core.assessment.claims import Claims, claims_against, claims_alone
from simsel.core.assessment.intervals import differences_from
from simsel.core.assessment.question import Precision, Question
from simsel.stats.bounds.base import Bounds, Risk

# A mean is told from 0 only by a wide margin, since a chance result would ask for endless runs.
_ZERO_ERROR = 1 / 100  # As a share of alpha.


class Closeness(NamedTuple):
    """A claim for each system, and whether it asks for a share of a figure that may be 0."""

    claims: Claims
    may_be_zero: np.ndarray


def closeness_of(bounds: Bounds, precision: Precision, question: Question) -> Closeness:
    size = len(bounds.centres)
    if question.baseline is None:
        estimates = bounds.centres
        arms = np.maximum(*bounds.arms(Risk(question.alpha / (2 * size))))
        claims = claims_alone(_wanted(estimates, precision), arms)
        below, above = bounds.arms(Risk(_ZERO_ERROR * question.alpha))
    else:
        estimates, _, _, longer = differences_from(question.baseline, bounds, question.alpha)
        claims = claims_against(question.baseline, _wanted(estimates, precision), longer)
        _, below, above, _ = differences_from(
            question.baseline, bounds, _ZERO_ERROR * question.alpha
        )
    may_be_zero = (estimates <= below) & (-estimates <= above)
    return Closeness(claims, may_be_zero & (precision.absolute is None))


def _wanted(estimates: np.ndarray, precision: Precision) -> np.ndarray:
    return np.maximum((precision.relative or 0) * abs(estimates), precision.absolute or 0)
