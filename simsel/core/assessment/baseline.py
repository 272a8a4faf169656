"""Every system against the status quo."""

from typing import NamedTuple

import numpy as np

from simsel.core.assessment.claims import Claims, claims_against
from simsel.core.assessment.intervals import differences_from
from simsel.stats.bounds.base import Bounds


class AgainstBaseline(NamedTuple):
    """The report's columns for one goal, in the user's units, and a claim for each system."""

    columns: dict[str, np.ndarray]
    claims: Claims


def against_baseline(
    bounds: Bounds, baseline: int, alpha: float, delta: float = 0.0
) -> AgainstBaseline:
    """Each must be shown to be better or worse, or else be known to within `delta`."""
    differences = differences_from(baseline, bounds, alpha, delta)
    gaps, below, above, longer = differences
    changes, lows, highs = differences.intervals(bounds.reward_of_one)
    verdicts = np.select([gaps > below, gaps < -above], ["better", "worse"], "undecided")
    verdicts[baseline] = "baseline"
    columns = {
        "vs_baseline": changes,
        "vs_baseline_low": lows,
        "vs_baseline_high": highs,
        "vs_baseline_percent": 100 * changes / (abs(bounds.centres[baseline]) or np.nan),
        "vs_baseline_verdict": verdicts,
    }
    # Every difference is shown, so one that has not varied yet is worth its runs to be believed.
    longer = longer._replace(arms=np.where(longer.is_provisional, np.inf, longer.arms))
    return AgainstBaseline(columns, claims_against(baseline, np.maximum(abs(gaps), delta), longer))
