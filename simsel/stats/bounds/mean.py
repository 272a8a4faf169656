"""Bounds on means and on their paired differences, with the allowances of `allowances`."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from simsel.stats.allowances import RUNS_WHILE_ALL_ALIKE, runs_to_show
from simsel.stats.bounds.base import Arms, Bounds, Leads, Risk, levels_of
from simsel.stats.intervals import t_upper
from simsel.stats.samples import Sample
from simsel.stats.shapes import (
    Noise,
    Shapes,
    allow_for_twins,
    noise_among_neighbours,
    sequential_arms,
    single_look_arms,
)


class MeanBounds(Bounds):
    """For the means of systems that do not share random numbers.

    Args:
        is_normal: Whether to take the outputs for normal, which leaves Student's plain bounds.
        price_error: Given for an output that may be a list of prices: see `_unsure_constants`.
    """

    def __init__(
        self,
        sample: Sample,
        reward_of_one: float,
        looks: int | None,
        is_normal: bool = False,
        price_error: float | None = None,
    ) -> None:
        super().__init__(sample, reward_of_one, looks)
        self.centres = reward_of_one * sample.means
        self._is_normal = is_normal
        self._price_error = price_error
        self._known_arms: dict[tuple[float, float, int, float], np.ndarray] = {}

    def arms(self, risk: Risk) -> Arms:
        level = levels_of(risk, self.looks).rival
        return Arms(self._own_arms(level, risk.aim, -1), self._own_arms(level, risk.aim, 1))

    def scores(self, rows: np.ndarray, is_wary: bool) -> np.ndarray:
        if not is_wary:
            return self.centres[rows]
        errors = np.sqrt(self.sample.variances[rows] / self.sample.counts[rows])
        return self.centres[rows] - np.nan_to_num(errors)

    def _arms_to_compare(self, risk: Risk, side: int) -> tuple[np.ndarray, np.ndarray]:
        levels = levels_of(risk, self.looks)
        if self._is_all_alike:
            unknown = np.full(len(self.centres), np.inf)
            return unknown, unknown
        own = self._own_arms(levels.rival, risk.aim, side)
        return own, self._own_arms(levels.rival, risk.aim, -side, levels.leader)

    def _own_arms(self, level: float, aim: float, side: int, least: float = 0.0) -> np.ndarray:
        key = level, aim, side, least
        if key not in self._known_arms:
            arms = self._arms_of(self._noise, level, aim, side, least)
            arms[self._unsure_constants(max(level, least), side)] = np.inf
            self._known_arms[key] = arms
        return self._known_arms[key]

    def _arms_of(
        self, noise: Noise, level: float, aim: float, side: int, least: float = 0.0
    ) -> np.ndarray:
        skews = noise.skews_up if side * self.reward_of_one > 0 else noise.skews_down
        if self.looks is None:
            return sequential_arms(noise, skews, level, float(aim), least)
        freedoms = np.where(noise.freedoms > 0, noise.freedoms, np.maximum(noise.counts - 1, 1))
        distinct, places = np.unique(freedoms, return_inverse=True)
        criticals = t_upper(special.ndtr(-math.sqrt(level)), distinct)[places]
        return single_look_arms(noise, skews, criticals, level)

    def _noise_of(self, shapes: Shapes) -> Noise:
        if not self._is_normal:
            return noise_among_neighbours(shapes)
        no_skew = np.zeros(len(shapes.counts))
        return Noise(shapes.counts, shapes.variances, shapes.counts - 1, no_skew, no_skew)

    @cached_property
    def _noise(self) -> Noise:
        return self._noise_of(self.sample.shapes)

    @cached_property
    def _has_varied(self) -> bool:
        return bool(self.sample.shapes.departures.any())

    @cached_property
    def _is_all_alike(self) -> bool:
        """Whether it is too early to say that systems which have all given one value are equal."""
        if self._is_normal or self._has_varied or self._price_error:
            return False
        means = self.centres[self.sample.counts > 0]
        return len(self.sample.values) < RUNS_WHILE_ALL_ALIKE and len(set(means)) == 1

    def _unsure_constants(self, level: float, side: int) -> np.ndarray:
        """Return which systems have not varied, and have had too few runs for that to count.

        Beside other outputs, one that has varied in no system is most often a price. A price is not
        expected to turn out better than it seems, unless it is 0, and one surprise in any system
        would show that the output is no price. That spares dearer plans all further runs.
        """
        counts = self.sample.counts
        is_constant = self._noise.freedoms == 0
        if self._price_error is None or self._has_varied:
            return is_constant & (counts < self._runs_to_show(level))
        is_early = is_constant & (counts < runs_to_show(self._price_error))
        return is_early & (self.centres == 0) if side > 0 else is_early

    def _runs_to_show(self, level: float) -> int:
        if self.looks is None:
            return runs_to_show(math.exp(-level / 2))
        return runs_to_show(self.looks * special.ndtr(-math.sqrt(level)))


class PairedBounds(MeanBounds):
    """For means under common random numbers, where differences are compared day by day.

    The differences have a shape of their own. They are often far more skewed than the outputs, or
    mostly 0 where the outputs never are.
    """

    _last_pairs: tuple[int, Shapes, Noise] | None = None

    def scores(self, rows: np.ndarray, is_wary: bool) -> np.ndarray:
        """The lead over the most sampled of `rows`, on the days that they share."""
        guide = rows[self.sample.counts[rows].argmax()]
        shapes, _ = self._pairs(guide)
        leads = self.reward_of_one * shapes.means[rows]
        if is_wary:
            errors = np.nan_to_num(np.sqrt(shapes.variances[rows] / shapes.counts[rows].clip(1)))
            leads = leads - errors * (shapes.counts[rows] < self.sample.counts[guide])
        return np.where(np.isnan(leads), self.centres[rows] - self.centres[guide], leads)

    def leads(self, other: int, risk: Risk, side: int = 1) -> Leads:
        apart = super().leads(other, risk, side)
        if not self._has_varied:
            return apart
        shapes, noise = self._pairs(other)
        levels = levels_of(risk, self.looks)
        arms = self._arms_of(noise, levels.pair, risk.aim, side)
        arms[(noise.freedoms == 0) & (noise.counts < self._runs_to_show(levels.pair))] = np.inf

        # Two systems may even be opposed, which the bound for independent ones must allow for.
        counts = self.sample.counts
        variances = self._noise.variances
        excess = np.fmax(shapes.variances - variances - variances[other], 0)
        widening = excess * levels.pair / np.maximum(counts, counts[other]).clip(1)
        apart_arms = np.sqrt(apart.arms**2 + widening)

        # Unpaired, the leader's runs serve all its rivals, and its noise counts for that much less.
        unpaired_stds = np.sqrt(variances) + math.sqrt(variances[other] / risk.n_rivals)
        is_paired = np.sqrt(noise.variances * levels.pair / levels.rival) <= unpaired_stds
        is_paired = (is_paired | (risk.n_rivals == 1)) & (shapes.counts > 1)
        gaps = np.where(is_paired, side * self.reward_of_one * shapes.means, apart.gaps)
        # Until a difference has varied, the two outputs by themselves may already settle it.
        reach_apart = np.maximum(apart.gaps + apart_arms - gaps, 0)
        is_provisional = is_paired & np.isinf(arms)
        arms = np.where(is_paired & ~is_provisional, arms, reach_apart)
        own_gains = np.where(is_paired, counts <= counts[other], apart.own_gains)
        other_gains = np.where(is_paired, counts >= counts[other], apart.other_gains)
        return Leads(gaps, arms, own_gains, other_gains, is_paired, is_provisional)

    def _pairs(self, other: int) -> tuple[Shapes, Noise]:
        if self._last_pairs is None or self._last_pairs[0] != other:
            shapes = self.sample.paired_shapes(other)
            noise = self._noise_of(shapes)
            if not self._is_normal:
                allow_for_twins(noise, shapes, self._noise)
            self._last_pairs = other, shapes, noise
        return self._last_pairs[1:]
