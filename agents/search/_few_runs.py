"""The search for a small budget: each batch goes where the surrogate expects to gain the most."""

import numpy as np
from scipy import special

from simsel.agents.search._probe import WORKERS, Probe
from simsel.agents.search._surrogate import Beliefs, Surrogate
from simsel.core.method.request import Steps

_SURVEY_SHARE = 0.2
_SMALL_BATCH = 4
_SMALL_UNTIL = 96  # The observations after which a batch fills all workers.
_SHORTLIST = 150
KG=0
BOLD=1
AUG=1
_CAUTION = 0.5  # The standard errors that are taken off a place's mean when it is recommended.
_SAFE = np.log(0.9)  # The chance of meeting the limits from which a place may be recommended.


def model_search(
    surrogate: Surrogate, probe: Probe, rng: np.random.Generator, until: int
) -> Steps[None]:
    """Survey the space unless enough is known, and then improve until `until` are spent."""
    cube = surrogate.cube
    wanted = max(_SURVEY_SHARE * (until - probe.spent), len(cube.start) + 2) - probe.record.n_places
    size = min(_SMALL_BATCH * round(wanted / _SMALL_BATCH), (until - probe.spent) // 2)
    if size > 0 or not probe.record.n_places:
        places = cube.survey(max(size, 1), rng)
        places[0] = cube.start
        yield from probe.observe(places, np.zeros(len(places), dtype=int))
    surrogate.learn(probe.record)
    while (left := int((until - probe.spent) * probe.success_rate)) > 0:
        size = min(_SMALL_BATCH if probe.spent < _SMALL_UNTIL else WORKERS, left)
        yield from probe.observe(_batch(surrogate, size), np.zeros(size, dtype=int))
        surrogate.learn(probe.record)


def favourites(surrogate: Surrogate) -> Beliefs:
    """Places in the order in which to recommend them: first those that should meet the limits."""
    scale = np.ptp(surrogate.seen.means[:, 0]) or 1.0

    def merit(beliefs: Beliefs) -> np.ndarray:
        risk = np.maximum(_SAFE - surrogate.log_chances(beliefs), 0)
        value = beliefs.means[:, 0] - _CAUTION * beliefs.errors[:, 0]
        return np.where(risk > 0, -3 * scale - risk * scale + surrogate.seen.means[:, 0].min(), value)

    return surrogate.search(merit)


def _batch(surrogate: Surrogate, size: int) -> np.ndarray:
    """The place of the highest expected improvement, and the next as if that had been observed."""
    seen = surrogate.seen
    is_likely = surrogate.log_chances(seen) > np.log(0.5)
    to_beat = seen.means[is_likely, 0].max() if is_likely.any() else seen.means[:, 0].min()
    noise = surrogate.models[0].noise

    def merit(beliefs: Beliefs) -> np.ndarray:
        means, errors = beliefs.means[:, 0], beliefs.errors[:, 0]
        # Huang and others (2006): a run says little of a mean that is known better than its noise.
        worth = 1 - np.sqrt(noise / (noise + errors**2))
        gain = _log_improvement(means - to_beat, BOLD*errors) + AUG*np.log(np.maximum(worth, 1e-300))
        return gain + surrogate.log_chances(beliefs)

    beliefs = surrogate.search(merit)
    n = len(beliefs.places)
    if KG:
        keep = np.unique(np.r_[np.geomspace(1, n, _SHORTLIST).astype(int) - 1, np.argsort(-beliefs.means[:, 0])[:20], np.argsort(-beliefs.means[:, 0]-2*beliefs.errors[:,0])[:30]])
        beliefs = beliefs.rows(keep)
    else:
        beliefs = beliefs.rows(np.s_[:_SHORTLIST])
    covariance = surrogate.covariance(beliefs.places)
    chosen = []
    for turn in range(size):
        row = int(merit(beliefs).argmax())
        if KG and KG[turn % len(KG)]:
            slopes = covariance / np.sqrt(covariance.diagonal().clip(0) + noise)[:, None]
            z, w = np.polynomial.hermite_e.hermegauss(8)
            gains = sum(wk * (beliefs.means[:, 0] + zk * slopes).max(axis=1) for zk, wk in zip(z, w))
            row = int(gains.argmax())
        chosen.append(row)
        column = covariance[row].copy()
        covariance -= np.outer(column, column) / (max(column[row], 0) + noise)
        beliefs.errors[:, 0] = np.sqrt(np.maximum(covariance.diagonal(), 1e-9 * noise))
        if not surrogate.models[1:]:
            to_beat = max(to_beat, beliefs.means[row, 0])
    return beliefs.places[chosen]


def _log_improvement(leads: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The logarithm of the mean of max(0, X), for a normal X, without underflow in its far tail."""
    z = np.clip(leads / errors, -1e3, 25)
    over_density = 1 + z * np.sqrt(np.pi / 2) * special.erfcx(-z / np.sqrt(2))
    return np.log(np.maximum(errors, leads / 25) * over_density) - z * z / 2
