"""The search by a surrogate: each batch goes where the model expects to learn or gain the most."""

from functools import partial

import numpy as np
from scipy import special

from simsel.agents.search._frontier import frontier_batch
from simsel.agents.search._probe import WORKERS, Probe
from simsel.agents.search._surrogate import Beliefs, Surrogate
from simsel.core.method.request import Steps

# The shares and sizes here were set on the smooth and the rough problems of the benchmarks.
_SURVEY_SHARE = 0.2
_LEAST_SURVEYED = 0.6  # The share of each range that a survey covers, before the reach is added.
_REACH_PER_RESULT = 0.007  # How far a run may be from the best so far, as a share of each range.
_TINY_BATCH = 2
_TINY_UNTIL = 28  # With fewer results in all, batches of 4 would leave too few chances to learn.
_SMALL_BATCH = 4
_SMALL_UNTIL = 96  # The results after which a batch fills all workers.
_SHORTLIST = 150
_CAUTION = 0.5  # The standard errors that are taken off a place's mean when it is recommended.
_DRAWS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(8)  # For a mean over a normal variable.


def model_search(
    surrogate: Surrogate, probe: Probe, rng: np.random.Generator, until: int
) -> Steps[None]:
    """Survey the space unless enough is known, and then improve until `until` are spent."""
    cube = surrogate.cube
    affordable = int((until - probe.spent) * probe.success_rate)
    in_all = affordable + probe.record.n_places
    # The fewer the runs, the less of the space they can cover, so the search stays nearer home.
    reach = _REACH_PER_RESULT * in_all
    step = _TINY_BATCH if in_all < _TINY_UNTIL else _SMALL_BATCH

    wanted = max(_SURVEY_SHARE * affordable, len(cube.start) + 2) - probe.record.n_places
    size = min(step * round(wanted / step), affordable // 2)
    if size > 0 or not probe.record.n_places:
        places = cube.survey(max(size, 1), rng, share=min(_LEAST_SURVEYED + reach, 1))
        places[0] = cube.start
        yield from probe.observe(places, np.zeros(len(places), dtype=int))
    surrogate.learn(probe.record)

    while (left := int((until - probe.spent) * probe.success_rate)) > 0:
        size = min(step if probe.spent * probe.success_rate < _SMALL_UNTIL else WORKERS, left)
        if surrogate.n_goals > 1:
            places = frontier_batch(surrogate, size)
        else:
            places = _batch(surrogate, size, reach, looks_ahead=in_all >= _TINY_UNTIL)
        yield from probe.observe(places, np.zeros(len(places), dtype=int))
        surrogate.learn(probe.record)


def favourite(surrogate: Surrogate, margin: float, checks: float = np.inf) -> np.ndarray:
    """The best place that should meet each limit by `margin` standard errors, or the nearest.

    Args:
        checks: The results that will check the place, whose own error is then allowed for too.
    """
    floor = surrogate.seen.means[:, 0].min()
    spread = float(np.ptp(surrogate.seen.means[:, 0])) or 1.0
    units = surrogate.seen.means[:, 1:].std(axis=0).clip(1e-300)
    check_errors = np.sqrt([model.noise / checks for model in surrogate.models[1:]])

    def merit(beliefs: Beliefs) -> np.ndarray:
        values = beliefs.means[:, 0] - _CAUTION * beliefs.errors[:, 0]
        errors = np.hypot(beliefs.errors[:, 1:], check_errors)
        shortfalls = (margin * errors - beliefs.means[:, 1:]).clip(0) / units
        breach = shortfalls.sum(axis=1)
        return np.where(breach > 0, floor - spread * (10 + breach), values)

    return surrogate.search(merit).places[0]


def _batch(surrogate: Surrogate, size: int, reach: float, looks_ahead: bool) -> np.ndarray:
    """Choose a place, lower the errors as if it had been observed, and choose the next.

    Args:
        reach: How far each number may be from that of the best place so far.
        looks_ahead: Whether there are runs enough to make some only for what they will teach.
    """
    seen = surrogate.seen
    is_likely = surrogate.log_chances(seen) > np.log(0.5)
    to_beat = seen.means[is_likely, 0].max() if is_likely.any() else seen.means[:, 0].min()
    noise = surrogate.models[0].noise
    has_limits = len(surrogate.models) > 1

    beliefs = _shortlist(surrogate.search(partial(_log_gains, surrogate, to_beat), reach))
    covariance = surrogate.covariance(beliefs.places)
    chosen = []
    for turn in range(size):
        # The knowledge gradient does best under noise, but knows nothing of limits.
        if has_limits or not looks_ahead or turn % _SMALL_BATCH == 1:
            row = int(_log_gains(surrogate, to_beat, beliefs).argmax())
        else:
            row = int(_knowledge_gradients(beliefs.means[:, 0], covariance, noise).argmax())
        chosen.append(row)
        column = covariance[row].copy()
        covariance -= np.outer(column, column) / (max(column[row], 0) + noise)
        beliefs.errors[:, 0] = np.sqrt(np.maximum(covariance.diagonal(), 1e-9 * noise))
        if not has_limits or surrogate.log_chances(beliefs)[row] > np.log(0.5):
            to_beat = max(to_beat, beliefs.means[row, 0])
    return beliefs.places[chosen]


def _shortlist(ranked: Beliefs) -> Beliefs:
    """The first places and ever fewer of the later ones, and those that may well be the best."""
    means = ranked.means[:, 0]
    thinned = np.geomspace(1, len(means), _SHORTLIST).astype(int) - 1
    highest = np.argsort(-means)[:20]
    hopeful = np.argsort(-means - 2 * ranked.errors[:, 0])[:30]
    return ranked.rows(np.unique(np.concatenate([thinned, highest, hopeful])))


def _knowledge_gradients(means: np.ndarray, covariance: np.ndarray, noise: float) -> np.ndarray:
    """For each place, the highest mean to be expected after one more run there, up to a factor."""
    slopes = covariance / np.sqrt(covariance.diagonal().clip(0) + noise)[:, None]
    tops = [(means - means.max() + draw * slopes).max(axis=1) for draw in _DRAWS]
    return _WEIGHTS @ tops


def _log_gains(surrogate: Surrogate, to_beat: float, beliefs: Beliefs) -> np.ndarray:
    """The logarithm of the expected improvement, times the chance of meeting the limits."""
    errors = beliefs.errors[:, 0]
    leads = beliefs.means[:, 0] - to_beat
    z = np.clip(leads / errors, -1e3, 25)  # Beyond these, the next line would lose its digits.
    over_density = 1 + z * np.sqrt(np.pi / 2) * special.erfcx(-z / np.sqrt(2))
    improvements = np.log(np.maximum(errors, leads / 25) * over_density) - z * z / 2

    # Huang and others (2006): a run says little of a mean that is known better than its noise.
    noises = np.array([model.noise for model in surrogate.models])
    worths = 1 - np.sqrt(noises / (noises + beliefs.errors**2))
    return improvements + np.log(worths.max(axis=1).clip(1e-300)) + surrogate.log_chances(beliefs)
