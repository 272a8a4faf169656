"""From series of values to the noise that their bounds allow for. See `allowances`."""

import math
from typing import Any, NamedTuple

import numpy as np

from simsel._jit import compiled, kernel, plain_at_first
from simsel.stats.allowances import (
    PEER_DISTANCE,
    Peers,
    arm,
    cautious_skew,
    cautious_variance,
    freedom_of,
    level_over_looks,
    mostly_ties,
    squared_critical,
)

# Values tie if they differ by less than this share of the outputs' size: a few hundred roundings.
ROUNDING = 1e-13
_PEERS_ON_A_SIDE = 16  # Enough to pool, and it keeps the work in proportion to the systems.


class Shapes(NamedTuple):
    """What each of several series has shown. A mean needs one value, and a variance two.

    Attributes:
        cubes: The sums of cubed deviations.
        departures: How many values differ from one that most share. Without one, the count.
    """

    counts: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    cubes: np.ndarray
    departures: np.ndarray


class Noise(NamedTuple):
    """What the bounds of each series allow for.

    Attributes:
        freedoms: The degrees of freedom of the variances; 0 for a series that has not varied.
        skews_up, skews_down: The skewness that lengthens the upper arm, and the lower one.
    """

    counts: np.ndarray
    variances: np.ndarray
    freedoms: np.ndarray
    skews_up: np.ndarray
    skews_down: np.ndarray


@compiled
def shapes_of(ends: Any, values: Any, tolerances: Any) -> Shapes:
    """Summarise series that follow each other in `values`, up to their `ends`. NaN is a gap."""
    shapes = empty_shapes(len(ends))
    start = 0
    for row, end in enumerate(ends):
        summarise(values[start:end], tolerances[row], shapes, row)
        start = end
    return shapes


@compiled
def empty_shapes(size: int) -> Shapes:
    counts = np.zeros(size, dtype=np.int64)
    unknown = np.full(size, np.nan)
    return Shapes(counts, unknown, unknown.copy(), np.zeros(size), counts.copy())


@kernel
def vote(commonest: float, votes: int, value: float, tolerance: float) -> tuple[float, int]:
    """One step of Boyer and Moore's vote, which ends on the majority's value if there is one."""
    if votes == 0:
        return value, 1
    if abs(value - commonest) <= tolerance:
        return commonest, votes + 1
    return commonest, votes - 1


@kernel
def summarise(values: Any, tolerance: float, shapes: Shapes, row: int) -> None:
    """Write one series into a row of `shapes`."""
    count = votes = 0
    commonest = total = 0.0
    for value in values:
        if not math.isnan(value):
            count += 1
            total += value
            commonest, votes = vote(commonest, votes, value, tolerance)
    if count == 0:
        return

    mean = total / count
    squares = cubes = 0.0
    departures = 0
    for value in values:
        if not math.isnan(value):
            square = (value - mean) * (value - mean)
            squares += square
            cubes += square * (value - mean)
            departures += abs(value - commonest) > tolerance
    if departures == 0:  # Whatever rounding has left.
        mean = commonest
        squares = cubes = 0.0
    shapes.counts[row] = count
    shapes.means[row] = mean
    shapes.variances[row] = squares / (count - 1) if count > 1 else math.nan
    shapes.cubes[row] = cubes
    shapes.departures[row] = departures if 2 * departures < count else count


@kernel
def _pooled(shapes: Shapes, rows: Any, centre: int) -> Peers:
    """Pool those of `rows` that cannot be told from the series `centre`; all, if that is -1."""
    counts, means, variances, cubes, departures = shapes
    squares = third = scale = noise = 0.0
    freedom = jumps = runs = events = 0
    centre_error = variances[centre] / counts[centre] if counts[centre] > 1 else 0.0
    for row in rows:
        n = counts[row]
        if n < 2:
            continue
        runs += n
        if mostly_ties(n, departures[row]):
            events += departures[row]
        reach = PEER_DISTANCE**2 * (variances[row] / n + centre_error)
        if centre >= 0 and (means[row] - means[centre]) ** 2 > reach:
            continue
        squares += (n - 1) * variances[row]
        freedom += n - 1
        jumps += departures[row]
        if n > 2:
            cubed_std = variances[row] * math.sqrt(variances[row])
            third += cubes[row] * n / (n - 1) * n / (n - 2)
            scale += n * cubed_std
            noise += 6 * n * (n + 3) / (n - 2) * cubed_std * cubed_std
    if squares == 0:
        return Peers(0.0, 0.0, 0.0, runs, events)
    skew = 0.0
    if 0 < noise < math.inf:  # Otherwise the scale is too extreme to tell.
        skew = math.copysign(max(abs(third) - math.sqrt(noise), 0.0), third) / scale
    return Peers(squares / freedom, skew, squares / max(jumps, 1), runs, events)


@kernel
def _own_skew(shapes: Shapes, row: int) -> float:
    n = shapes.counts[row]
    cubed_std = shapes.variances[row] * math.sqrt(shapes.variances[row])
    if n < 3 or not 0 < cubed_std < math.inf:
        return 0.0
    return shapes.cubes[row] * n / ((n - 1) * (n - 2) * cubed_std)


@kernel
def _allow(shapes: Shapes, row: int, peers: Peers, noise: Noise) -> None:
    n = shapes.counts[row]
    if n < 2:
        noise.variances[row] = peers.variance
        return
    departures = shapes.departures[row]
    skew = _own_skew(shapes, row)
    noise.variances[row] = cautious_variance(shapes.variances[row], n, departures, peers)
    noise.freedoms[row] = freedom_of(n, departures)
    noise.skews_up[row] = cautious_skew(skew, n, departures, peers, 1)
    noise.skews_down[row] = cautious_skew(skew, n, departures, peers, -1)


@compiled
def no_noise(counts: Any) -> Noise:
    size = len(counts)
    return Noise(counts, np.zeros(size), np.zeros_like(counts), np.zeros(size), np.zeros(size))


@compiled
def noise_among_neighbours(shapes: Shapes) -> Noise:
    """Return each series' noise. Its peers are the nearest in mean that cannot be told from it.

    A system that is far away is often far noisier, and would raise the cost for nothing. It counts
    only if no peer has varied.
    """
    noise = no_noise(shapes.counts)
    rows = np.argsort(shapes.means, kind="mergesort")
    everyone = _pooled(shapes, rows, -1)
    for place, row in enumerate(rows):
        neighbours = rows[max(place - _PEERS_ON_A_SIDE, 0) : place + _PEERS_ON_A_SIDE + 1]
        peers = _pooled(shapes, neighbours, row)
        _allow(shapes, row, peers if peers.variance > 0 else everyone, noise)
    return noise


@plain_at_first
@compiled
def noise_around(rows: Any, shapes: Shapes, centre: int) -> Noise:
    """Return the noise of `rows`, with the peers of the series `centre` as those of all.

    This is for a race, where only the systems near the leader matter and there may be very many.
    """
    peers = _pooled(shapes, rows, centre)
    if peers.variance == 0:
        peers = _pooled(shapes, rows, -1)
    noise = no_noise(shapes.counts)
    for row in rows:
        _allow(shapes, row, peers, noise)
    return noise


@kernel
def allow_for_twins(paired: Noise, differences: Shapes, own: Noise) -> None:
    """Give one jump to each pair that has always been equal, if no other pair shows its size.

    It is the jump of an output with two values, whose square is the variance times 4 + skew².
    """
    for row, n in enumerate(paired.counts):
        if n > 1 and paired.variances[row] == 0 and differences.means[row] == 0:
            skew = max(own.skews_up[row], own.skews_down[row])
            paired.variances[row] = own.variances[row] * (4 + skew**2) / n


@kernel
def sequential_arm(
    noise: Noise, row: int, skew: float, level: float, aim: float, least: float
) -> float:
    """Return the arm of a series that is looked at after every round.

    `least` is the level of a leader among many, which pays for its looks as far as it goes.
    A series that has not varied must have had its `runs_to_show`, which the caller sees to.
    """
    n = noise.counts[row]
    if n < 2:
        return math.inf
    variance = noise.variances[row]
    level = max(level_over_looks(level, variance, n, aim), least)
    return arm(variance, n, squared_critical(level, noise.freedoms[row] or n - 1), skew, level)


@compiled
def sequential_arms(noise: Noise, skews: Any, level: float, aim: float, least: float) -> np.ndarray:
    arms = np.empty(len(skews))
    for row, skew in enumerate(skews):
        arms[row] = sequential_arm(noise, row, skew, level, aim, least)
    return arms


@compiled
def single_look_arms(noise: Noise, skews: Any, criticals: Any, level: float) -> np.ndarray:
    """Return the arms for Student's own critical values."""
    arms = np.full(len(skews), np.inf)
    for row, n in enumerate(noise.counts):
        if n > 1:
            arms[row] = arm(noise.variances[row], n, criticals[row] ** 2, skews[row], level)
    return arms
