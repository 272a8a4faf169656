"""Which distribution the outputs have, for rules whose formulas depend on it.

Such a rule's settings begin with those of `family_settings`, and its own start at `OWN`.
"""

import math

import numpy as np

from simsel import _checks as checks
from simsel._jit import part
from simsel.agents.bandits._noise import noise_setting
from simsel.core.method.run_view import RunView
from simsel.rules import State, kernel

AUTO, BERNOULLI, NORMAL, REFUSED = range(4)
FAMILY, NOISE, _SHIFT, _ROW, _REWARD, OWN = range(6)
_NAMES = "auto", "bernoulli", "normal"


def check_family(family: str, noise: float | None) -> None:
    checks.one_of("family", family, _NAMES)
    if noise_setting(noise) and family == "bernoulli":
        raise ValueError(f"noise={noise!r} has no use with family='bernoulli'. Leave it out.")


def family_settings(run: RunView, family: str, noise: float | None, own: int = 0) -> np.ndarray:
    """The settings of a new run, with room for `own` more."""
    settings = np.zeros(OWN + own)
    settings[FAMILY], settings[NOISE] = NORMAL if noise else _NAMES.index(family), noise or 0
    settings[_SHIFT] = run.problem.minimize  # A cost of 1 or 0 arrives as -1 or 0.
    return settings


def raise_if_refused(run: RunView, settings: np.ndarray) -> None:
    if settings[FAMILY] == REFUSED:
        output = run.problem.output(settings[_REWARD])
        fault = "an output is out of range" if math.isnan(output) else f"the output is {output:g}"
        raise run.error(
            f"{fault}, but family='bernoulli' needs outputs from 0 to 1. Use family='normal'.",
            run.actions[int(settings[_ROW])],
        )


@part
def _judge(settings: np.ndarray, row: int, reward: float) -> None:
    value = reward + settings[_SHIFT]
    if settings[FAMILY] == AUTO and value != 0 and value != 1:
        settings[FAMILY] = NORMAL
    elif settings[FAMILY] == BERNOULLI and not -1e-9 < value < 1 + 1e-9:
        settings[FAMILY], settings[_ROW], settings[_REWARD] = REFUSED, row, reward


@part
def family_so_far(state: State) -> int:
    """BERNOULLI, NORMAL or REFUSED, given the observations since the last call."""
    settings = state.settings
    if settings[FAMILY] != NORMAL:
        _judge(settings, state.row, state.reward)
        # A rule is shown only the last reward of a batch. The others show in the moments.
        for row in range(len(state.counts)):
            n, chance = state.counts[row], state.means[row] + settings[_SHIFT]
            # The mean of x (x - 1): 0 if all are 0 or 1, and never more if all lie between.
            excess = state.variances[row] * (n - 1) / n - chance * (1 - chance)
            if n == 1:
                _judge(settings, row, state.means[row])
            elif settings[FAMILY] == AUTO and abs(excess) > 1e-9:
                settings[FAMILY] = NORMAL
            elif settings[FAMILY] == BERNOULLI and excess > 1e-9:
                settings[FAMILY], settings[_ROW], settings[_REWARD] = REFUSED, row, math.nan
    return BERNOULLI if settings[FAMILY] == AUTO else int(settings[FAMILY])


@part
def success_rate(state: State, row: int) -> float:
    return min(max(state.means[row] + state.settings[_SHIFT], 0.0), 1.0)


@kernel
def divergence(p: float, q: float) -> float:
    """Kullback and Leibler's, between Bernoulli distributions with these means."""
    ones = p * math.log(p / q) if p > 0 else 0.0
    return ones + ((1 - p) * math.log((1 - p) / (1 - q)) if p < 1 else 0.0)


@kernel
def highest_mean_within(p: float, limit: float) -> float:
    """The highest q whose divergence from p is at most `limit`."""
    if p == 1 or limit == 0:
        return p
    # Both starts lie above q, from where Newton's steps fall to it, as the divergence is convex.
    entropy_of_ones = p * math.log(p) if p > 0 else 0.0
    q = min(p + math.sqrt(limit / 2), 1 - (1 - p) * math.exp((entropy_of_ones - limit) / (1 - p)))
    step = 1.0
    while q < 1 and step > 1e-7 * (q - p):
        step = (divergence(p, q) - limit) * q * (1 - q) / (q - p)
        q -= step
    return q
