"""Who leads `AutoSelect`'s race, and how uncertain each rival is. Higher means are better."""

import math
from typing import Any, NamedTuple

import numpy as np

from simsel._jit import compiled, kernel, plain_at_first
from simsel.agents.selection._common_noise import Chain, regress
from simsel.agents.selection._history import History
from simsel.stats.allowances import Peers, cautious_variance
from simsel.stats.shapes import (
    ROUNDING,
    Noise,
    Shapes,
    allow_for_twins,
    empty_shapes,
    noise_around,
    summarise,
)

# The head of a chain got there partly by luck in the first replications, which passes for common
# noise and marks the others down. Among more than `_FEW`, they get back up to `_LUCK` standard
# errors for each √log of their number. Both were set by simulation, on normal outputs.
_LUCK = 0.9
_FEW = 7
_MOST_LEFT = 0.72  # If more of the variance is left than this, correcting costs more than it saves.
_AS_GOOD_PAIRED = 1.5  # Unpaired, the leader's noise adds about half to a rival's variance.


class Standings(NamedTuple):
    """The leader, and the noise of every system.

    Attributes:
        paired_leads, paired: The mean and the noise of each system less the leader, over the
            replications that both have. They are empty without common random numbers.
    """

    leader: int
    own: Noise
    paired_leads: np.ndarray
    paired: Noise


def standings_of(
    shapes: Shapes, order: np.ndarray, history: History | None, leader: int
) -> Standings:
    own = noise_around(order, shapes, leader)
    if history is None:
        return Standings(leader, own, own.variances[:0], Noise(*(part[:0] for part in own)))
    differences = differences_from(leader, shapes, history)
    paired = noise_around(order, differences, leader)
    allow_for_twins(paired, differences, own)
    return Standings(leader, own, differences.means, paired)


def differences_from(leader: int, shapes: Shapes, history: History) -> Shapes:
    return _differences(leader, shapes, history.lengths, history.values, history.starts)


def budget_standings(
    shapes: Shapes, order: np.ndarray, history: History | None, last_leader: int | None
) -> Standings:
    """Under common random numbers, the last leader stays until a rival beats it day by day."""
    if history is None or last_leader is None:
        last_leader = _front(order, shapes)
    standings = standings_of(shapes, order, history, last_leader)
    if history is None:
        return standings
    errors = np.sqrt(standings.paired.variances / shapes.counts)
    edges = standings.paired_leads - errors * (shapes.counts < shapes.counts[last_leader])
    challenger = int(order[edges[order].argmax()])
    return standings_of(shapes, order, history, challenger) if edges[challenger] > 0 else standings


def race_standings(
    shapes: Shapes, order: np.ndarray, history: History | None, last_leader: int | None
) -> tuple[Standings, Chain]:
    """As `budget_standings`, but a rival takes the lead by whichever comparison suits it."""
    if history is None or last_leader is None:
        last_leader = _front(order, shapes)
    standings = standings_of(shapes, order, history, last_leader)
    if history is None:
        return standings, unchained(order, shapes.means, standings)

    counts = shapes.counts
    chain = _chained(shapes, order, history, standings)
    leader = _challenger(counts, standings, chain)
    if leader != standings.leader:
        standings = standings_of(shapes, order, history, leader)
        chain = _chained(shapes, order, history, standings)
    if len(order) > _FEW and chain.slopes.any():
        luck = _LUCK * math.sqrt(math.log(len(order) / _FEW)) * (1 - counts / counts.max())
        chain.means[:] += (chain.slopes > 0) * luck * np.sqrt(chain.variances / counts)
    return standings, chain


def unchained(order: np.ndarray, means: np.ndarray, standings: Standings) -> Chain:
    """Return the chain of systems that share no noise."""
    none = np.zeros(len(order))
    return Chain(order, means, standings.own.variances, none, none)


def _chained(shapes: Shapes, order: np.ndarray, history: History, standings: Standings) -> Chain:
    """Return the means without their common noise, and cautious variances of what is left."""
    counts, means, variances, _, _ = shapes
    paired = standings.paired
    rivals = order[order != standings.leader]
    # A regression would take the ties of two systems for an exact relation between them.
    if (paired.freedoms[rivals] < paired.counts[rivals] - 1).any():
        return unchained(order, means, standings)

    rows = order[np.argsort(-2 * counts[order] - (order == standings.leader), kind="stable")]
    chain = Chain(rows, *regress(rows, counts, means, variances, history.values, history.starts))
    varied = rows[1:][variances[rows[1:]] > 0]
    if (chain.variances[varied] / variances[varied]).sum() >= _MOST_LEFT * len(varied):
        return unchained(order, means, standings)
    is_near = -standings.paired_leads <= 3 * np.sqrt(paired.variances / counts)
    # The head of the chain keeps all its noise, so a pooled variance would be far too high.
    usual = np.sort(chain.variances[is_near])[np.count_nonzero(is_near) // 2]
    peers = Peers(float(usual), skew=0.0, squared_jump=0.0, runs=0, events=0)
    _take_care(chain, standings.own, peers)
    return chain


@kernel
def _take_care(chain: Chain, own: Noise, peers: Peers) -> None:
    for row, n in enumerate(own.counts):
        if chain.slopes[row]:
            chain.variances[row] = cautious_variance(chain.variances[row], n, n, peers)
        else:
            chain.variances[row] = own.variances[row]


@plain_at_first
@kernel
def _front(order: Any, shapes: Shapes) -> int:
    """Return the best mean less a standard error, so that a little luck does not take the lead."""
    leader = order[0]
    bar = -math.inf
    for row in order:
        if shapes.means[row] > bar:
            n = shapes.counts[row]
            score = shapes.means[row] - (math.sqrt(shapes.variances[row] / n) if n > 1 else 0.0)
            if score > bar:
                leader = row
                bar = score
    return leader


@compiled
def _challenger(counts: Any, standings: Standings, chain: Chain) -> int:
    leader = challenger = standings.leader
    leader_error = math.sqrt(chain.variances[leader] / counts[leader])
    best_edge = 0.0
    for row in chain.rows:
        n = counts[row]
        # Only a rival is marked down for being less certain. The head of a chain keeps all the
        # common noise, and would otherwise lose the lead each time that it had gained it.
        handicap = max(math.sqrt(chain.variances[row] / n) - leader_error, 0.0)
        edge = chain.means[row] - chain.means[leader] - handicap
        if standings.paired.variances[row] <= _AS_GOOD_PAIRED * chain.variances[row]:
            edge = standings.paired_leads[row]
            if n < counts[leader]:
                edge -= math.sqrt(standings.paired.variances[row] / n)
        if edge > best_edge and row != leader:
            challenger = row
            best_edge = edge
    return challenger


@compiled
def _differences(leader: int, shapes: Shapes, lengths: Any, values: Any, starts: Any) -> Shapes:
    differences = empty_shapes(len(lengths))
    buffer = np.empty(lengths[leader])
    for row, length in enumerate(lengths):
        n = min(length, lengths[leader])
        for place in range(n):
            buffer[place] = values[starts[row] + place] - values[starts[leader] + place]
        size = max(_size(shapes, row), _size(shapes, leader))
        summarise(buffer[:n], ROUNDING * size, differences, row)
    differences.counts[leader] = 0  # Its differences from itself are evidence of nothing.
    return differences


@kernel
def _size(shapes: Shapes, row: int) -> float:
    spread = math.sqrt(shapes.variances[row]) if shapes.counts[row] > 1 else 0.0
    return abs(shapes.means[row]) + spread
