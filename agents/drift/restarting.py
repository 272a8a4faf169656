"""Upper confidence bounds that start again when a test finds a change."""

import math

import numpy as np

from simsel._jit import part
from simsel.agents.drift._recent import STEPS, DriftingUCB, add_latest, highest_bound, memory_of
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Rule
from simsel.rules import State, kernel

# How often an arm's rewards can be split, and how often the splits are tested, as in the source.
_SPLIT_EVERY = 5
_TEST_EVERY = 10
_MOST_SPLITS = 32  # For each arm, so that the time and memory of a test do not grow.

# The method's own memory begins with these numbers.
_HORIZON = 0  # The budget, or 0 if there is none.
_RESTARTS = 1
_OTHER_VALUE = 2  # The only reward besides the first, 0 while there is none, and NaN after a third.
_HEADER = 3
# Each arm then has its sum of squares, its number of splits, and the count and sum at each split.
_SQUARES = 0
_N_SPLITS = 1
_PER_ARM = 2 + 2 * (_MOST_SPLITS + 1)


@kernel
def _watch_and_choose(state: State, rng: np.random.Generator) -> int:
    counts, sums, _, memory = memory_of(state)
    n_arms = len(counts)
    step = state.settings[STEPS] + 1 + (state.row >= 0)
    horizon = max(memory[_HORIZON] or step, 2.0)
    if state.row >= 0 and _shows_a_change(state, add_latest(state), horizon):
        memory[_RESTARTS] += 1
        memory[_HEADER:] = 0.0
        counts[:] = 0.0
        sums[:] = 0.0

    # A change in an arm that is never taken would go unseen, so a share of the steps is forced.
    forced_share = math.sqrt((memory[_RESTARTS] + 1) * math.log(horizon) / horizon)
    turn = int(step) % max(int(n_arms / forced_share), n_arms + 1)
    state.queue[0] = turn - 1 if 1 <= turn <= n_arms else highest_bound(state, rng)
    return 1


@part
def _shows_a_change(state: State, reward: float, horizon: float) -> bool:
    """Note the latest reward, and test whether its arm's mean has changed since the restart."""
    counts, sums, _, memory = memory_of(state)
    if reward != 0 and reward != memory[_OTHER_VALUE]:
        memory[_OTHER_VALUE] = reward if memory[_OTHER_VALUE] == 0 else np.nan
    arm = memory[_HEADER + state.row * _PER_ARM : _HEADER + (state.row + 1) * _PER_ARM]
    arm[_SQUARES] += reward * reward
    count = counts[state.row]
    total = sums[state.row]

    has_changed = False
    if int(count) % _TEST_EVERY == 0:
        threshold = math.log(count * math.sqrt(count * horizon))
        if math.isnan(memory[_OTHER_VALUE]):
            has_changed = _normal_ratio(arm, count, total) >= threshold
        else:
            has_changed = _bernoulli_ratio(arm, count, total, memory[_OTHER_VALUE]) >= threshold
    if int(count) % _SPLIT_EVERY == 0:
        _add_split(arm, count, total)
    return has_changed


@part
def _splits(arm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The arm's count and sum at each split, with room for one more."""
    return arm[2 : 3 + _MOST_SPLITS], arm[3 + _MOST_SPLITS :]


@part
def _add_split(arm: np.ndarray, count: float, total: float) -> None:
    """When there are too many, the one goes that leaves the smallest gap for its age."""
    counts, sums = _splits(arm)
    last = int(arm[_N_SPLITS])
    counts[last] = count
    sums[last] = total
    if last < _MOST_SPLITS:
        arm[_N_SPLITS] += 1
        return
    gone = 1
    least = np.inf
    for split in range(1, last):
        gap = (counts[split + 1] - counts[split - 1]) / (count - counts[split])
        if gap < least:
            gone = split
            least = gap
    for split in range(gone, last):
        counts[split] = counts[split + 1]
        sums[split] = sums[split + 1]


@part
def _likeliest_split(arm: np.ndarray, count: float, total: float) -> tuple[int, float]:
    """The split whose two means explain the most of the sum of squares, and how much."""
    counts, sums = _splits(arm)
    best = 0
    most = 0.0
    for split in range(int(arm[_N_SPLITS])):
        excess = sums[split] * count - total * counts[split]
        explained = excess * excess / (count * counts[split] * (count - counts[split]))
        if explained > most:
            best = split
            most = explained
    return best, most


@part
def _normal_ratio(arm: np.ndarray, count: float, total: float) -> float:
    """The log of the likelihood ratio of one change to none, with the variance unknown."""
    explained = _likeliest_split(arm, count, total)[1]
    squares = arm[_SQUARES] - total * total / count
    if squares <= 1e-12 * arm[_SQUARES]:  # The rewards differ only by rounding.
        return 0.0
    return -(count - 2) / 2 * math.log(max(1 - explained / squares, 1e-300))


@part
def _bernoulli_ratio(arm: np.ndarray, count: float, total: float, unit: float) -> float:
    """The same for rewards that are 0 or `unit`."""
    split, explained = _likeliest_split(arm, count, total)
    if explained <= 1e-12 * unit * unit:
        return 0.0
    counts, sums = _splits(arm)
    before = _log_likelihood(sums[split] / unit, counts[split])
    after = _log_likelihood((total - sums[split]) / unit, count - counts[split])
    return before + after - _log_likelihood(total / unit, count)


@part
def _log_likelihood(successes: float, count: float) -> float:
    share = successes / count
    if not 0 < share < 1:
        return 0.0
    return count * (share * math.log(share) + (1 - share) * math.log(1 - share))


class RestartingUCB(DriftingUCB):
    """`UCB` that forgets everything when a likelihood-ratio test finds a change.

    After every tenth reward of an arm, it asks whether two means, one before and one after some
    point, explain that arm's n rewards better than one. If the log of the ratio reaches
    log(n^1.5 sqrt(T)), for a budget of T, all arms start again. After k - 1 restarts, a share
    sqrt(k log(T) / T) of the steps goes to all arms in turn. It needs no window or discount, and
    suits changes that are few and large. The report gives the `restarts`.

    Source: Besson, Kaufmann, Maillard and Seznec (2022). Unlike theirs, the index is that of `UCB`.
    The test is their Bernoulli one while the rewards have taken only two values, and a normal one
    from then on. It looks at 32 points, most of them recent, and takes the one at which the means
    differ most clearly, so that its time and memory do not grow.

    Args:
        exploration: The weight of the uncertainty against the mean.
        noise: The rewards' standard deviation for the index, or None to estimate one for all arms.

    >>> from simsel.agents import RestartingUCB
    >>> from simsel.envs import PiecewiseEnv
    >>> env = PiecewiseEnv([[0.9, 0.1], [0.1, 0.9]], changes=[800])
    >>> report = RestartingUCB().fit(env, budget=1000, seed=1).report()
    >>> report.best, report.details["restarts"]
    (1, 1)
    """

    def __init__(self, exploration: float = 2.0, noise: float | None = None) -> None:
        self.exploration = exploration
        self.noise = noise

    def make_rule(self) -> Rule:
        own = np.zeros(_HEADER + self.n_systems_ * _PER_ARM)
        own[_HORIZON] = self.budget_ or 0
        return Rule(_watch_and_choose, self._new_memory(own), n0=0)

    def conclude(self, answer: Answer) -> None:
        super().conclude(answer)
        own = self._memory[-(_HEADER + self.n_systems_ * _PER_ARM) :]
        answer.details["restarts"] = int(own[_RESTARTS])
