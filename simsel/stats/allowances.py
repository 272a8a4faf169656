"""What every default's confidence bounds allow for. Each allowance stands here and nowhere else.

A *series* is one system's values, or the paired differences of two systems. An *arm* is the
distance from its mean to one of its bounds. A *level* is a squared normal critical value.

| Allowed for | By |
|---|---|
| many systems | `choice_levels` |
| repeated looks | `level_over_looks` |
| an estimated variance | `squared_critical`, and `cautious_variance` |
| skew | `cautious_skew`, and `arm` |
| ties | `freedom_of` |
| events that have not shown | `runs_to_show`, and `cautious_variance` |

The functions take numbers and are compiled, so that `AutoSelect`'s race can call them as well.
"""

import math
from typing import NamedTuple

from simsel._jit import kernel

# The rarest event that is sure to be allowed for in an output that otherwise takes one value.
RAREST_SHARE = 1 / 25
# While all systems have given one and the same value, there is nothing to choose by. So many runs
# in all miss an event with a chance of 1 in 200 less than once in 100 times.
RUNS_WHILE_ALL_ALIKE = 1000
# Systems whose means are within so many standard errors are evidence about each other's noise.
PEER_DISTANCE = 5.0
# As an aim, this says that a level already pays for repeated looks.
PAID_FOR = -1.0

# The next five were set by simulation, on normal outputs with gaps of exactly delta.
_TIGHTEST_AT = 1.2  # The arm, as a multiple of its aim, at which looking again costs nothing.
_MOST_FOR_LOOKS = 3.0  # What Wald's line may add to a level before a logarithm takes over.
_WITHOUT_AN_AIM = 2.0  # What repeated looks add to a level if no count is favoured.
_LEADER_SLOPE = 2.5  # Bonferroni's inequality gives 2, and the leader is picked for its luck.
_PAIR_SLOPE = 1.25  # Below 2, since a wrong leader must get past the other rivals as well.

# The peers' variance counts as so many runs, as many as a first stage has.
_PRIOR_RUNS = 10.0
# A sample that has missed a long tail understates its skew, and a run that looks again and again
# stops on just such samples. Both allowances fade as the evidence grows. They were set on the first
# five of the audit's models, and on exponential and lognormal outputs that are mostly 0.
_SKEW_MARGIN = 18.0  # Over the root of the evidence: the share added to a measured skewness.
_UNSEEN_SKEW = 40.0  # Over the runs: the skewness that so few may hide altogether.
_LARGEST_EXPONENT = 200.0  # Keeps a critical value within a float's range.


class Peers(NamedTuple):
    """What similar series have shown together.

    Attributes:
        variance: Their pooled variance.
        skew: Their pooled skewness, moved towards 0 by its standard error.
        squared_jump: The mean square of the departures from their commonest values.
        runs: The number of their values, and of their farther neighbours'.
        events: The departures of those among all these that mostly tie.
    """

    variance: float
    skew: float
    squared_jump: float
    runs: int
    events: int


@kernel
def choice_levels(error: float, n_rivals: int) -> tuple[float, float, float]:
    """Return the levels of a rival, of the leader and of a pair, for a choice of the best.

    By Ville's inequality, a normal sum ever crosses the line that touches z standard errors with
    a chance of exp(-z² / 2). So one comparison has the level -2 log(error). A wrong choice needs
    the true best to look bad, and there is only one of it. But any of the others may be the lucky
    leader, so it is mostly the leader's level that grows with their number.
    """
    alone = -2 * math.log(error)
    crowd = math.log(max(n_rivals, 1))
    return alone + min(crowd / 2, 1.0), alone + _LEADER_SLOPE * crowd, alone + _PAIR_SLOPE * crowd


@kernel
def level_over_looks(level: float, variance: float, count: int, aim: float) -> float:
    """Return the level, raised to pay for looking again and again.

    `aim` is about the arm at which a close question is settled, or 0 if there is none. Near that
    count the boundary is Wald's straight line, which costs least there. Far from it, the level
    grows only as the law of the iterated logarithm demands.
    """
    if variance == 0 or aim == PAID_FOR:
        return level
    ratio = count * (_TIGHTEST_AT * aim) ** 2 / (level * variance)
    if ratio == 0:
        return level + _WITHOUT_AN_AIM
    on_the_line = level * (ratio + 1 / ratio - 2) / 4
    if on_the_line < _MOST_FOR_LOOKS:
        return level + on_the_line
    return level + min(on_the_line, _MOST_FOR_LOOKS + 2 * math.log1p(abs(math.log(ratio))))


@kernel
def mostly_ties(count: int, departures: int) -> bool:
    return 2 * departures < count


@kernel
def freedom_of(count: int, departures: int) -> int:
    """Return the degrees of freedom of a variance. They are 0 if the series has not varied.

    If most values tie, the variance rests on the few departures from them. Satterthwaite's rule
    gives two degrees for each, and one goes to the mean.
    """
    return max(min(count, 2 * departures) - 1, 0)


@kernel
def squared_critical(level: float, freedom: int) -> float:
    """Return the level widened as Student's t widens it, by the likelihood ratio of a t test."""
    return freedom * math.expm1(min(level / freedom, _LARGEST_EXPONENT))


@kernel
def runs_to_show(error: float) -> int:
    """Return the runs after which a series that has not varied may be taken for a constant.

    They miss an event of `RAREST_SHARE` with half the chance `error`: 91 runs for 0.05.
    """
    return math.ceil(math.log(error / 2) / math.log1p(-RAREST_SHARE))


@kernel
def cautious_variance(variance: float, count: int, departures: int, peers: Peers) -> float:
    """Return a series' variance, raised by what its peers have shown and it has not yet.

    A few values often understate a variance. Skewed ones do so for longer: the variance of a
    sample variance is 1 + skew² / 2 times the normal one at least. A series that mostly ties is
    also given one more departure.
    """
    prior = _PRIOR_RUNS * (1 + peers.skew**2 / 2)
    raised = variance + prior / (prior + count - 1) * max(peers.variance - variance, 0.0)
    if mostly_ties(count, departures):
        return raised + peers.squared_jump / count
    return raised


@kernel
def cautious_skew(skew: float, count: int, departures: int, peers: Peers, side: int) -> float:
    """Return the skewness to allow for in an upper bound, or with a `side` of -1 in a lower one."""
    runs = max(peers.runs, count)
    # Where peers give most of the evidence, a series' own skew counts only beyond its noise.
    own = side * skew - (1 - count / runs) * math.sqrt(6 / count)
    measured = max(own, side * peers.skew, 0.0)
    # If most values tie, only departures speak of the tail, with two degrees of freedom each.
    evidence = 2 * max(peers.events, departures, 1) if mostly_ties(count, departures) else runs
    margin = _SKEW_MARGIN / math.sqrt(evidence)
    return measured * (1 + margin) + _UNSEEN_SKEW / runs


@kernel
def arm(variance: float, count: int, critical_squared: float, skew: float, level: float) -> float:
    """Return how far the true mean may be beyond the sample's, on the side of a long tail.

    A sample that is short of large values has both too low a mean and too low a variance. So, as
    in Wilson's interval, the variance is taken to grow with the mean that is tested. For many
    values this adds skew z² / (3 √n) standard errors, the Cornish-Fisher term of a t statistic.
    """
    shift = skew * level / (3 * math.sqrt(count))
    return (shift + math.sqrt(shift**2 + critical_squared)) * math.sqrt(variance / count)
