"""Bounds on the means of outputs that stay within a range, proved for any distribution."""

import numpy as np

from simsel.stats.bounded import BoundedMeans, selection_errors
from simsel.stats.bounds.base import Arms, Bounds, Leads, Risk
from simsel.stats.samples import Sample


class RangeBounds(Bounds):
    """Confidence sequences by betting. They hold at all counts at once, so looks cost nothing."""

    def __init__(
        self, sample: Sample, reward_of_one: float, output_range: tuple[float, float]
    ) -> None:
        super().__init__(sample, reward_of_one, looks=None)
        self.centres = reward_of_one * sample.means
        low, high = sorted(reward_of_one * end for end in output_range)
        self._seen = BoundedMeans(sample.counts, self.centres, sample.variances, low, high)
        self._known_arms: dict[tuple[float, float], Arms] = {}

    def arms(self, risk: Risk) -> Arms:
        return self._arms_at(risk.error, risk.error)

    def leads(self, other: int, risk: Risk, side: int = 1) -> Leads:
        """The two arms are added, since nothing is assumed of how the systems depend."""
        own, theirs = self._arms_to_compare(risk, side)
        gaps = side * (self.centres - self.centres[other])
        counts = np.maximum(self.sample.counts, 1)
        other_gains = np.full(len(gaps), theirs[other] / counts[other])
        none = np.zeros(len(gaps), dtype=bool)
        return Leads(gaps, own + theirs[other], own / counts, other_gains, none, none)

    def _arms_to_compare(self, risk: Risk, side: int) -> tuple[np.ndarray, np.ndarray]:
        of_leader, of_rival = selection_errors(risk.error, risk.n_rivals + 1)
        if side > 0:
            arms = self._arms_at(of_leader, of_rival)
            return arms.above, arms.below
        arms = self._arms_at(of_rival, of_leader)
        return arms.below, arms.above

    def _arms_at(self, below: float, above: float) -> Arms:
        if (below, above) not in self._known_arms:
            lows, highs = self._seen.limits(below, above)
            self._known_arms[below, above] = Arms(self.centres - lows, highs - self.centres)
        return self._known_arms[below, above]
