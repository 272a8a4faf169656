"""`AutoSelect`'s rounds when it has a `delta`: who is still in doubt, and what they get.

The bounds are made of the same allowances as those of `assess`. What is its own here is the chain,
which takes common noise out of the means, and that it needs only running moments without one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simsel._jit import compiled, kernel, plain_at_first
from simsel.agents.selection._allotting import allot
from simsel.agents.selection._common_noise import Chain, reliance, split_errors
from simsel.agents.selection._leader import Standings
from simsel.stats.allowances import (
    PAID_FOR,
    arm,
    choice_levels,
    level_over_looks,
    runs_to_show,
    squared_critical,
)
from simsel.stats.shapes import Noise, sequential_arm

_TABLED = 16  # Among many systems, nearly all have fewer observations than this.


class UpperBounds(NamedTuple):
    """How far each system may be ahead of the leader.

    Attributes:
        leads: The bounds. One that is surely below `delta` may be given as minus infinity.
        by_pairs: Whether a bound is from paired differences.
        own_parts: Each rival's own part of its squared arm.
        parts: Each system's squared arm where it is a part of the others'.
        due: The count that a system must reach before a series that has not varied is trusted.
    """

    leads: np.ndarray
    by_pairs: np.ndarray
    own_parts: np.ndarray
    parts: np.ndarray
    due: np.ndarray


@plain_at_first
@compiled
def race_round(
    counts: Any, standings: Standings, chain: Chain, delta: float, alpha: float, growth: float
) -> np.ndarray:
    """Return what each system gets next. A doubt is by how much a bound passes `delta`."""
    leader = standings.leader
    bounds = upper_bounds(counts, standings, chain, delta, alpha)
    if (bounds.due > counts).any():  # No bound is worth refining while these may overturn it.
        return np.minimum(np.maximum(bounds.due - counts, 0), counts)

    doubts = bounds.leads - delta
    weights = np.zeros(len(counts))  # The observations that narrow a rival's bound by one unit.
    for row, n in enumerate(counts):
        if doubts[row] > 0 and not bounds.by_pairs[row]:
            weights[row] = n / (bounds.own_parts[row] + (1e-9 * delta) ** 2)
    worths = reliance(chain, leader, weights) * bounds.parts / counts
    # A system at the head of the chain is leaned on because it is there, and would stay for ever.
    # Once it is level with the leader, the leader gets what it is worth, and takes its place.
    for row, n in enumerate(counts):
        if row != leader and n >= counts[leader]:
            worths[leader] += worths[row]
            worths[row] = 0.0
    return allot(leader, counts, doubts, bounds.by_pairs, worths, growth)


@plain_at_first
@compiled
def upper_bounds(
    counts: Any, standings: Standings, chain: Chain, delta: float, alpha: float
) -> UpperBounds:
    """With a `delta` of 0 they are for one look, at the end of a budget."""
    aim = delta or PAID_FOR
    leader, own, paired_leads, paired = standings
    size = len(counts)
    is_paired = len(paired_leads) > 0
    rival_level, leader_level, pair_level = choice_levels(alpha, size - 1)
    noise = _noise_left(standings, chain)

    parts = np.zeros(size)
    for row in range(size):
        if row == leader:
            skew = noise.skews_down[row]
            parts[row] = sequential_arm(noise, row, skew, rival_level, aim, leader_level)
        elif chain.gains[row]:
            parts[row] = sequential_arm(noise, row, 0.0, pair_level, PAID_FOR, 0.0)
    parts *= parts
    own_parts, other_parts = split_errors(chain, leader, parts)
    shares, others = split_errors(chain, leader, chain.variances) if is_paired else (parts, parts)

    leads = np.zeros(size)
    by_pairs = np.zeros(size, dtype=np.bool_)
    due = np.zeros(size, dtype=np.int64)
    ceilings = _ceilings(noise.variances, rival_level, aim)
    for row in range(size):
        if row == leader:
            continue
        gap = chain.means[row] - chain.means[leader]
        is_unsure = _wait_for(due, own, row, rival_level) | _wait_for(
            due, own, leader, leader_level
        )
        if not (is_paired or is_unsure):
            most = _longest_arm(noise, row, ceilings) ** 2 + other_parts[row]
            if most < max(delta - gap, 0.0) ** 2:
                leads[row] = -np.inf
                continue

        own_arm = sequential_arm(noise, row, noise.skews_up[row], rival_level, aim, 0.0)
        own_parts[row] *= own_arm**2
        squared_arm = own_parts[row] + other_parts[row]
        leads[row] = math.inf if is_unsure else gap + math.sqrt(squared_arm)
        if not is_paired or is_unsure:
            continue

        # A pair may differ by more than one common factor explains, and even be opposed.
        explained = shares[row] * chain.variances[row] + others[row]
        excess = max(paired.variances[row] - explained, 0.0)
        squared_arm += excess * pair_level / max(counts[row], counts[leader])
        leads[row] = gap + math.sqrt(squared_arm)
        # Unpaired, the leader's runs serve all its rivals, and its noise counts for that much less.
        unpaired_std = math.sqrt(chain.variances[row]) * (1 + 1 / math.sqrt(size))
        by_pairs[row] = paired.variances[row] * pair_level / rival_level <= unpaired_std**2
        # More runs of the rival do nothing for the excess until it has as many as the leader.
        by_pairs[row] |= excess > explained
        is_early = paired.freedoms[row] == 0 and paired.counts[row] < _runs_at(pair_level)
        if by_pairs[row] and not is_early:
            paired_arm = sequential_arm(paired, row, paired.skews_up[row], pair_level, aim, 0.0)
            leads[row] = paired_leads[row] + paired_arm
    return UpperBounds(leads, by_pairs, own_parts, parts, due)


@kernel
def _runs_at(level: float) -> int:
    return runs_to_show(math.exp(-level / 2))


@kernel
def _wait_for(due: Any, own: Noise, row: int, level: float) -> bool:
    """Return whether a system that has not varied needs more runs, and note how many."""
    if own.freedoms[row] > 0 or own.counts[row] >= _runs_at(level):
        return False
    due[row] = _runs_at(level)
    return True


@compiled
def _noise_left(standings: Standings, chain: Chain) -> Noise:
    """Return the noise of the chain's means. What a regression leaves is skewed as a pair is."""
    own = standings.own
    skews_up = own.skews_up
    if chain.slopes.any():
        skews_up = np.where(chain.slopes > 0, standings.paired.skews_up, skews_up)
    return Noise(own.counts, chain.variances, own.freedoms, skews_up, own.skews_down)


@compiled
def _ceilings(variances: Any, level: float, aim: float) -> np.ndarray:
    """Return, by count, the highest level that a rival can have, and its squared critical value.

    The level is highest at the least or the greatest variance. Most rivals are far enough behind
    to be cleared by this, which spares each of them several logarithms in every round.
    """
    ceilings = np.full((_TABLED, 2), np.inf)
    if len(variances) <= 2 * _TABLED or not variances.all():
        return ceilings
    least = variances.min()
    most = variances.max()
    for n in range(2, _TABLED):
        highest = level_over_looks(level, least, n, aim)
        ceilings[n, 0] = max(highest, level_over_looks(level, most, n, aim))
        ceilings[n, 1] = squared_critical(ceilings[n, 0], n - 1)
    return ceilings


@kernel
def _longest_arm(noise: Noise, row: int, ceilings: Any) -> float:
    n = noise.counts[row]
    if n >= _TABLED or noise.freedoms[row] < n - 1 or ceilings[n, 0] == math.inf:
        return math.inf
    return arm(noise.variances[row], n, ceilings[n, 1], noise.skews_up[row], ceilings[n, 0])
