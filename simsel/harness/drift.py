"""Looks for means that drift in an environment that does not declare them."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from simsel.core.simulation.streams import Purpose, child_seed
from simsel.harness.entries import AnyEnv

_PROBES = 3
_LONGEST_PROBE = 20_000  # In steps.
_FALSE_ALARM = 1e-6  # So that a stationary problem all but never loses its regret.
_SHORTEST_BLOCK = 3


def seems_to_drift(twins: Iterator[AnyEnv], steps: int, seed: int) -> bool:
    """Take the arms in turn for a run's length, and test whether their rewards depend on the time.

    The test is Kruskal and Wallis's, on each arm's rewards in 4 blocks, in 16, in 64, and so on.
    """
    series = []
    for probe in range(_PROBES):
        probe_seed = child_seed(seed, Purpose.SCORING, probe + 1)
        series += _rewards_in_turn(next(twins), min(steps, _LONGEST_PROBE), probe_seed)
    ranks = [_standard_ranks(rewards) for rewards in series if len(set(rewards)) > 1]
    if not ranks:
        return False
    shortest = min(map(len, ranks))
    divisions = [n for n in (2, 4, 16, 64, 256, 1024) if shortest >= n * _SHORTEST_BLOCK]
    for n_blocks in divisions:
        blocks = [block for each in ranks for block in np.array_split(each, n_blocks)]
        statistic = sum(block.sum() ** 2 / len(block) for block in blocks)
        if special.chdtrc(len(ranks) * (n_blocks - 1), statistic) < _FALSE_ALARM / len(divisions):
            return True
    return False


def _rewards_in_turn(env: AnyEnv, steps: int, seed: int) -> list[list[float]]:
    space = env.action_space
    n_arms, first = int(space.n), int(space.start)  # type: ignore[attr-defined]
    rewards: list[list[float]] = [[] for _ in range(n_arms)]
    env.reset(seed=seed)
    for step in range(steps):
        _, reward, terminated, truncated, _ = env.step(first + step % n_arms)
        rewards[step % n_arms].append(float(reward))
        if terminated:
            env.reset()
        elif truncated:
            break
    return rewards


def _standard_ranks(values: list[float]) -> np.ndarray:
    """With a mean of 0 and a variance of 1. Ties share their mean rank."""
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, side="right")
    return (ranks - ranks.mean()) / ranks.std(ddof=1)
